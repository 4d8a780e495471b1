"""Present the stored replicates as a lazy Dataset."""

import uuid
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from simstudy.store.folder import Store
from simstudy.store.manifest import Manifest
from simstudy.summarise.cube import coordinates
from simstudy.summarise.summary import Summary

NOT_COMPUTED, VALID, FAILED = 0, 1, 2
_CHUNK_VALUES = 1 << 22


def valid(replicates: xr.Dataset, field: str) -> xr.DataArray:
    """A field of the replicates, NaN where one failed or is not computed."""
    return replicates[field].where(replicates["status"] == VALID)


def lazy_replicates(store: Store, manifest: Manifest, summary: Summary) -> xr.Dataset:
    n_tests, n = len(summary.tests), int(summary.goals.max())
    shape = (*manifest.shape, n_tests, n)
    chunks = da.core.normalize_chunks(
        (*(1 for _ in manifest.shape), n_tests, max(1, _CHUNK_VALUES // n_tests)), shape
    )
    dims = (*(axis["name"] for axis in manifest.axes), "test", "replicate")

    def variable(field: str, dtype: type) -> tuple[tuple[str, ...], da.Array]:
        reader = partial(_read_chunk, store, manifest, summary, field)
        meta: np.ndarray = np.empty((0,) * len(shape), dtype=dtype)
        name = f"{field}-{uuid.uuid4().hex}"
        return dims, da.map_blocks(reader, chunks=chunks, dtype=dtype, meta=meta, name=name)

    variables = {field: variable(field, np.float64) for field in summary.fields}
    return xr.Dataset(
        variables | {"status": variable("status", np.uint8)},
        coordinates(manifest, summary) | {"replicate": range(n)},
    )


def _read_chunk(
    store: Store, manifest: Manifest, summary: Summary, field: str, block_info: dict
) -> np.ndarray:
    *place, _, (start, stop) = block_info[None]["array-location"]
    index = int(np.ravel_multi_index([i for i, _ in place], manifest.shape)) if place else 0
    cell = store.cell(manifest.cells[index])
    shape = len(summary.tests), stop - start
    chunk = np.full(shape, NOT_COMPUTED, np.uint8) if field == "status" else np.full(shape, np.nan)
    size = max(min(stop, summary.goals[index]) - start, 0)
    for label, method in manifest.methods.items():
        outputs = {row: o for row, (m, o) in enumerate(summary.tests.values()) if m == label}
        fields = ("pvalue", "estimate") if field == "status" else (field,)
        columns = [(output, name) for output in outputs.values() for name in fields]
        window = cell.read(method, start, start + size, columns)
        for row, output in outputs.items():
            if field == "status":
                chunk[row, :size] = window.computed * np.where(window.valid(output), VALID, FAILED)
            else:
                chunk[row, :size] = window.values[output, field]
    return chunk.reshape(block_info[None]["chunk-shape"])
