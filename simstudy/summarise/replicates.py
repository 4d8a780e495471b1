"""Present the stored replicates as a lazy Dataset, or as a table."""

import uuid
from collections.abc import Collection
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from simstudy.contract.outputs.labels import code_of
from simstudy.contract.outputs.result import FIELDS, LABEL, TRUTH
from simstudy.measures.outputs import in_order
from simstudy.store.folder import Store
from simstudy.store.manifest import Manifest
from simstudy.summarise.cube import TERM, coordinates, free_name
from simstudy.summarise.summary import Summary

NOT_COMPUTED, VALID, FAILED, ABSENT = 0, 1, 2, 3
_CHUNK_VALUES = 1 << 22


class Replicates:
    """Reads a folder's replicates into a lazy Dataset or a DataFrame.

    ``names`` gives the name of the variable for each field, metric and label, and for the truth.
    """

    def __init__(self, store: Store, manifest: Manifest, summary: Summary) -> None:
        self._store, self._manifest, self._summary = store, manifest, summary
        self._coords = coordinates(manifest, summary.outputs)
        stored = {name for output in summary.outputs for name in output.columns} | {"pvalue"}
        metrics = [name for output in summary.outputs for name in output.metrics]
        if TERM in metrics and self._coords.get(TERM, [""])[0] == "test":
            del self._coords[TERM]
        taken = {*self._coords, "replicate", "status", "warned"}
        shown = [*(name for name in (*FIELDS, TRUTH) if name in stored), *metrics]
        self.names = {name: free_name(name, taken) for name in shown}
        self._texts: dict[str, list[str]] = {}
        for output in summary.outputs:
            for name, texts in output.texts.items():
                self._texts[LABEL + name] = in_order([*self._texts.get(LABEL + name, ()), *texts])
        for column in self._texts:
            name = column.removeprefix(LABEL)
            self.names[column] = free_name(name, {*taken, *self.names.values()})

    def _labels(self, column: str, codes: np.ndarray) -> pd.Categorical:
        texts = self._texts[column]
        positions = pd.Index([code_of(text) for text in texts]).get_indexer(pd.Index(codes.ravel()))
        return pd.Categorical.from_codes(positions, pd.Index(texts))

    def lazy(self) -> xr.Dataset:
        manifest, n_tests = self._manifest, len(self._summary.outputs)
        n = int(self._summary.goals.max())
        shape = (*manifest.shape, n_tests, n)
        chunks = da.core.normalize_chunks(
            (*(1 for _ in manifest.shape), n_tests, max(1, _CHUNK_VALUES // n_tests)), shape
        )
        dims = (*(axis["name"] for axis in manifest.axes), "test", "replicate")

        def variable(name: str | None, dtype: type) -> tuple[tuple[str, ...], da.Array]:
            meta: np.ndarray = np.empty((0,) * len(shape), dtype=dtype)
            reader, key = partial(self._read_chunk, name), f"replicates-{uuid.uuid4().hex}"
            return dims, da.map_blocks(reader, chunks=chunks, dtype=dtype, meta=meta, name=key)

        variables = {
            shown: variable(name, object if name in self._texts else np.float64)
            for name, shown in self.names.items()
        }
        return xr.Dataset(
            variables | {"status": variable(None, np.uint8)}, self._coords | {"replicate": range(n)}
        )

    def _read_chunk(self, name: str | None, block_info: dict) -> np.ndarray:
        *place, _, (start, stop) = block_info[None]["array-location"]
        shape = self._manifest.shape
        index = int(np.ravel_multi_index([i for i, _ in place], shape)) if place else 0
        values, status, _ = self._read(index, start, stop, [name] if name else [], not name)
        if name in self._texts:
            values[name] = np.asarray(self._labels(name, values[name]), dtype=object)
        return (status if name is None else values[name]).reshape(block_info[None]["chunk-shape"])

    def _read(
        self, index: int, start: int, stop: int, names: Collection[str], needs_status: bool = True
    ) -> tuple[dict[str, np.ndarray], np.ndarray, np.ndarray]:
        """The named values, the status and the warnings, over outputs and replicates.

        Without ``needs_status`` only the named columns are read, and the status means nothing.
        """
        cell, summary = self._store.cell(self._manifest.cells[index]), self._summary
        shape = len(summary.outputs), stop - start
        values = {name: np.full(shape, np.nan) for name in names}
        status, warned = np.full(shape, NOT_COMPUTED, np.uint8), np.zeros(shape, dtype=bool)
        size = max(min(stop, summary.goals[index]) - start, 0)
        for label, method in self._manifest.methods_in(cell.key).items():
            outputs = {row: o for row, o in enumerate(summary.outputs) if o.method == label}
            columns = [
                (output.name, column)
                for output in outputs.values()
                for column in (output.columns if needs_status else map(output.column_of, names))
                if column
            ]
            window = cell.read(method, start, start + size, columns)
            noted = [
                r - start for n in window.notes if n["kind"] == "warning" for r in n["replicates"]
            ]
            for row, output in outputs.items():
                status[row, :size] = window.computed * np.where(
                    window.valid(output.name), VALID, FAILED
                )
                warned[row, noted] = True
                for name in names:
                    if column := output.column_of(name):
                        values[name][row, :size] = window.values[output.name, column]
        status[summary.is_absent[index]] = ABSENT
        return values, status, warned

    def frame(self) -> pd.DataFrame:
        """A row for each result that has been computed."""
        manifest, parts = self._manifest, []
        has_pvalues = any("pvalue" in output.columns for output in self._summary.outputs)
        names = [name for name in self.names if name != "pvalue" or has_pvalues]
        for index, goal in enumerate(self._summary.goals.tolist()):
            values, status, warned = self._read(index, 0, goal, names)
            rows, replicates = at = np.nonzero((status == VALID) | (status == FAILED))
            axes = [axis["name"] for axis in manifest.axes]
            place: dict[str, Any] = dict(
                zip(axes, np.unravel_index(index, manifest.shape or 1), strict=False)
            )
            place = {axis: np.full(len(rows), position) for axis, position in place.items()}
            labels = sorted(
                self._coords.items(), key=lambda item: [*axes, "test"].index(item[1][0])
            )
            columns = {name: along[(place | {"test": rows})[dim]] for name, (dim, along) in labels}
            columns["replicate"] = replicates
            columns |= {self.names[name]: values[name][at] for name in names}
            columns |= {self.names[c]: self._labels(c, values[c][at]) for c in self._texts}
            parts.append(pd.DataFrame(columns | {"status": status[at], "warned": warned[at]}))
        return pd.concat(parts, ignore_index=True)
