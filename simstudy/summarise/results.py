"""A results folder, opened for reading. Nothing that it names is imported or run."""

import json
import math
import os
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simstudy.config.study import Cell
from simstudy.config.values import to_text
from simstudy.errors import InputError
from simstudy.measures.catalogue import Request
from simstudy.measures.cells import MeasuredCell
from simstudy.measures.outputs import Output
from simstudy.measures.targets import TruthResolver
from simstudy.store.folder import Store, refuse_newer, replacing
from simstudy.store.manifest import EXCLUDED, Manifest
from simstudy.store.truths import ComputedTruth
from simstudy.summarise.completeness import LOST, is_whole
from simstudy.summarise.measuring import CellOpener, Measured, measure_store
from simstudy.summarise.messages import Message
from simstudy.summarise.summary import Summary, summarise

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from simstudy.summarise.replicates import Replicates

__all__ = ["Message", "Results", "publish"]


class Results:
    """The results of a study, finished or not.

    Parameters
    ----------
    path
        The folder of a run, or one that holds only its ``cube.zarr``.

    Attributes
    ----------
    path : pathlib.Path
    cube : xarray.Dataset
        ``rejection_rate`` and ``mcse`` over the axes, ``test`` and ``alpha``, and ``n_valid`` and
        ``n_failed`` over the axes and ``test``. It counts the replicates stored so far.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        if self.path.name == "cube.zarr":
            self.path = self.path.parent
        if len(shards := Store(self.path).shards()) == 1 and not any(self.path.glob("*.json")):
            self.path = shards[0].path
        self._store = Store(self.path.absolute())
        if not self.path.is_dir():
            raise InputError(f"{self.path} is not a folder of results: there is no such folder")
        self.has_replicates = self._store.has_replicates
        if self.has_replicates or not self._store.cube_path.exists():
            self._manifest = Store(self.path).manifest()
        self.cube = self._corrected(self._read_cube()) or self._derive_cube()
        if self.complete and self.has_replicates and not is_whole(self._store, self._manifest):
            self.cube, self._notes = self._derive_cube(), _notes_of(self._summary)
            warnings.warn(f"{self.path} is {LOST}", stacklevel=3)

    def _read_cube(self) -> "xr.Dataset | None":
        from simstudy.summarise.cube_file import read_cube

        path = self._store.cube_path
        try:
            cube = read_cube(path)
            version = cube.attrs["format_version"]
        except Exception as error:
            if self.has_replicates:
                return None
            raise InputError(f"{path} cannot be read as a cube: {error}") from error
        refuse_newer(version, path)
        return cube

    def _corrected(self, cube: "xr.Dataset | None") -> "xr.Dataset | None":
        """Derive a cube of format 2 again, since that release got some measures wrong."""
        if cube is not None and self.has_replicates and self._manifest.format_version == 2:
            with suppress(InputError):
                if is_whole(self._store, self._manifest):
                    return self._derive_cube()
        return cube

    def _derive_cube(self) -> "xr.Dataset":
        from simstudy.summarise.cube import build_cube

        return build_cube(self._store, self._manifest, self._summary)

    @cached_property
    def _summary(self) -> Summary:
        return summarise(self._store, self._manifest)

    @cached_property
    def _notes(self) -> dict[str, Any]:
        with suppress(OSError, ValueError):
            return json.loads(self._store.summary_path.read_bytes())
        return _notes_of(self._summary) if self.has_replicates else {"messages": [], "timing": {}}

    @property
    def name(self) -> str:
        return self.cube.attrs["name"]

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the grid's axes."""
        return tuple(str(dim) for dim in self.cube["n_valid"].dims[:-1])

    @cached_property
    def config(self) -> dict[str, Any]:
        """The resolved config."""
        return json.loads(self.cube.attrs["config"])

    @property
    def versions(self) -> dict[str, str]:
        return json.loads(self.cube.attrs["versions"])

    @property
    def reused(self) -> list[str]:
        """Which replicates were kept across a change of code, and what the change was."""
        return json.loads(self.cube.attrs.get("reused", "[]"))

    @property
    def unreproducible(self) -> list[str]:
        """Which methods gave other results when replicates were repeated, and an example."""
        return json.loads(self.cube.attrs.get("unreproducible", "[]"))

    @property
    def unreproducible_sentences(self) -> list[str]:
        return [f"{note[0].upper()}{note[1:]}." for note in self.unreproducible]

    @property
    def complete(self) -> bool:
        """Whether every cell has all of its replicates."""
        return bool(self.cube.attrs["complete"])

    @property
    def n_missing(self) -> "xr.DataArray":
        """The replicates still to compute, over the axes and ``test``, as far as is known yet."""
        computed = (self.cube["n_valid"] + self.cube["n_failed"]).rename("n_missing")
        if self.complete:
            return 0 * computed
        if "n_missing" in self.cube.data_vars:
            return self.cube["n_missing"]
        if not self.has_replicates:
            return self.config["replicates"] - computed
        return computed.copy(data=self._summary.n_missing.reshape(computed.shape))

    @cached_property
    def outputs(self) -> list[Output]:
        """What each entry of ``test`` is: its method, and its fields and metrics."""
        if "outputs" in self.cube.attrs:
            return [Output(**output) for output in json.loads(self.cube.attrs["outputs"])]
        if self.has_replicates:
            return self._summary.outputs
        # A cube of format 1 tells only which of them have rates.
        rated = self.cube["rejection_rate"].notnull().any([*self.axes, "alpha"]).values
        heard = self.cube["n_valid"].any(self.axes).values
        return [
            Output(test, "", ["pvalue"] if has_rate else ["estimate"] * bool(is_heard))
            for test, has_rate, is_heard in zip(self.cube["test"].values, rated, heard, strict=True)
        ]

    @cached_property
    def _truths(self) -> dict[str, Any]:
        return json.loads(self.cube.attrs.get("truths", "{}"))

    @property
    def truth_repeats(self) -> int:
        """The calls of which the computed truth is the mean, or 0 if the study has none."""
        return self._truths.get("repeats", 0)

    def computed_truth(self, index: int) -> dict[str, ComputedTruth]:
        """Give the computed truth and its error by term, for the cell at a flat position."""
        values = self._truths["values"][self._truths["cells"][index]] if self._truths else {}
        return {term: ComputedTruth(*pair) for term, pair in values.items()}

    @cached_property
    def truth_groups(self) -> list[int]:
        """Number the cells, with one number for those that share a computed truth."""
        return self._truths.get("cells") or [*range(math.prod(self.cube["n_valid"].shape[:-1]))]

    @cached_property
    def stream_groups(self) -> list[int]:
        """Number the cells, with one number for those that may share their random numbers."""
        n_cells = len(self.truth_groups)
        common = self.config.get("common_random_numbers")
        if self.config["generator"].get("name") == "imported" or (
            common and not self.has_replicates
        ):
            return [0] * n_cells
        if not self.has_replicates:
            return [*range(n_cells)]
        keys = map(_stream_of, self._manifest.study().cells()) if common else self._manifest.cells
        firsts: dict[str, int] = {}
        return [i if k == EXCLUDED else firsts.setdefault(k, i) for i, k in enumerate(keys)]

    def measured(
        self, targets: TruthResolver, requests: Sequence[Request]
    ) -> dict[Request, Measured]:
        """Compute measures from the replicates, in one pass."""
        return measure_store(self._store, self._manifest, targets, requests)

    def cell(self, targets: TruthResolver, index: int) -> MeasuredCell:
        """Open the cell at a flat position of the grid."""
        return self._cells(targets, index)

    @cached_property
    def _cells(self) -> CellOpener:
        return CellOpener(self._store, self._manifest)

    @property
    def messages(self) -> list[Message]:
        """Errors and then warnings, the most frequent first."""
        return [Message(**message) for message in self._notes["messages"]]

    @property
    def timing(self) -> dict[str, Any]:
        """Seconds of work: ``total``, ``generator``, ``steps``, ``preparation`` and ``methods``."""
        return self._notes["timing"]

    @cached_property
    def replicates(self) -> "xr.Dataset":
        """Every replicate, lazily, over the axes, ``test`` and ``replicate``.

        ``status`` is 0 where not computed, 1 where valid, 2 where failed and 3 where the cell has
        no such output. There is a variable for ``pvalue``, and for each other field and metric that
        any method gives. Fields are NaN except where valid.
        """
        return self._replicates.lazy()

    def step(self, name: str, /, replicate: int, **chosen: Any) -> Any:
        """Load what a step with ``store: true`` returned on one data set.

        This unpickles the output, which can run code, so use it only on a folder that you trust.

        Parameters
        ----------
        name
            The step's name.
        replicate
            The number of the replicate, from 0.
        **chosen
            Enough parameters to pick one cell, and the values of the step's varied options.
        """
        from simstudy.summarise.steps import load_step

        if not self.has_replicates:
            raise InputError(f"{self.path} holds the cube only, without the outputs of steps")
        return load_step(self._store, self._manifest, name, replicate, chosen)

    def to_frame(self) -> "pd.DataFrame":
        """Give a row for each replicate and result, with a column for each field and metric."""
        return self._replicates.frame()

    @cached_property
    def _replicates(self) -> "Replicates":
        from simstudy.summarise.replicates import Replicates

        if not self.has_replicates:
            raise InputError(f"{self.path} holds the cube only, without the replicates")
        return Replicates(self._store, self._manifest, self._summary)

    @property
    def pvalues(self) -> "xr.DataArray":
        """Every p-value, lazily, over the axes, ``test`` and ``replicate``."""
        return self.replicates["pvalue"]

    def __repr__(self) -> str:
        sizes = ", ".join(f"{dim}: {size}" for dim, size in self.cube["mcse"].sizes.items())
        return f"<Results {self.name} ({sizes}){'' if self.complete else ', unfinished'}>"


def _stream_of(cell: Cell) -> str:
    """What a cell's random numbers derive from."""
    own = {k: v for k, v in {**cell, "name": cell.generator}.items() if k not in cell.common}
    return EXCLUDED if cell.is_excluded else to_text(dict(sorted(own.items())))


def _notes_of(summary: Summary) -> dict[str, Any]:
    return {"messages": [asdict(m) for m in summary.messages], "timing": summary.timing}


def publish(store: Store, manifest: Manifest) -> Summary:
    """Derive a folder's cube and summary from its replicates. The caller holds its lock."""
    from simstudy.summarise.cube import build_cube
    from simstudy.summarise.cube_file import write_cube

    summary = summarise(store, manifest)
    with store.writing():
        with replacing(store.summary_path) as file:
            file.write(json.dumps(_notes_of(summary), indent=1).encode())
        write_cube(build_cube(store, manifest, summary), store.cube_path)
    return summary
