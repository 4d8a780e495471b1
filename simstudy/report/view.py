"""Results seen through a ``report:`` block: its measures, for its tests, cells and levels."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from simstudy.config.suggest import unknown
from simstudy.config.values import is_number, normalise, to_text
from simstudy.errors import InputError
from simstudy.measures.aims import read_aims, read_requests, refuse_idle_arguments
from simstudy.measures.block import plain_block
from simstudy.measures.catalogue import Request
from simstudy.measures.grid import ABSENT, Grid, is_absent
from simstudy.measures.outputs import Output, is_output
from simstudy.measures.targets import RATE, TruthResolver
from simstudy.report import choice
from simstudy.report.options import SECONDS, baseline_off_grid, read_options, varied_options
from simstudy.summarise import intervals
from simstudy.summarise.cube import TERM, free_name, measure_in, term_coordinate
from simstudy.summarise.measuring import Measured
from simstudy.summarise.results import Results
from simstudy.summarise.tidy import tidy

SHORTFALLS = ("n_valid", "n_failed", "n_missing", "n_dropped", "n_warned", "n_wild")
CELL_COUNTS = ("n_cells", "n_cells_absent")
"""The cells that a margin averages, and those that it lacks."""
_FEWEST_BATCHES, _MOST_BATCHES, _MOST_BATCHED = 32, 128, 1 << 23


class View:
    """What tables, plots and pages read. ``changes`` replace keys of the study's block.

    It has the study's own cells, whatever the block says of ``over``: see `margins.as_shown`.
    """

    averaged_over: Sequence[str] = ()

    def __init__(self, results: Results, changes: Mapping[str, Any] | None = None) -> None:
        self.results, changes = results, plain_block(changes or {})
        self.cube, self.of_cells = results.cube, self
        self.grid = Grid.of_cube(self.cube)
        self.aims, self.options = read_options(results.config, self.grid, changes)
        self.targets = TruthResolver(self.aims, results.outputs)
        if problem := self.targets.unknown_keep():
            raise InputError(problem)
        self.alpha = list(self.aims.alpha)
        self.tests = self.outputs(self.options.tests or self.cube["test"].values.tolist())
        self._terms: dict[str, str] = {}
        unvaried = ["test", "method"]
        if TERM not in [*self.grid.names, *varied_options(results.config)]:
            self._add_terms(results.outputs)
            # Terms stay in the tests' names, until the block places or chooses them.
            unvaried += [TERM] * (TERM not in self.options.parameters)
        self.of_tests = [str(name) for name in self.cube["test"].coords]
        self.varied = [name for name in self.of_tests if name not in unvaried]
        self._taken = {"alpha", *self.cube["n_valid"].coords}
        self.is_against_time = self.options.x == SECONDS and SECONDS not in self._taken
        self.chosen = self.targets.chosen = self._chosen_tests()
        stored = results.config.get("report") or {}
        self._block = {**stored, **changes}
        self._changes = {key: value for key, value in changes.items() if value != stored.get(key)}
        self._frames: dict[tuple[Request, bool], pd.DataFrame] = {}
        self._measured: dict[Request, Measured | None] = {}
        self._check_changes(stored.get("where") or {})

    def _add_terms(self, outputs: Sequence[Output]) -> None:
        """Give ``term`` to a cube of an earlier release, or of a study with no results yet."""
        self._terms = {output.test: output.term for output in outputs if output.term is not None}
        if TERM in self.cube.coords:
            return
        coordinate = term_coordinate(self.results.config, (), outputs)
        if not coordinate and TERM in self.options.parameters:
            if not any(output.is_silent for output in outputs):
                raise InputError("report: no method returned terms, so there is no parameter term")
            coordinate = {TERM: ("test", np.full(len(outputs), np.nan))}
        self.cube = self.cube.assign_coords(coordinate)

    def _chosen_tests(self) -> set[str]:
        """The tests that both ``tests`` and ``where`` ask for."""
        chosen = set(self.tests)
        for name in self.options.where.keys() & self.varied:
            values = self.cube[name].to_series()
            chosen &= set(values.index[self.is_chosen(name, values)])
        return chosen

    def _check_changes(self, stored_where: Mapping[str, Any]) -> None:
        """Refuse to pick what is not there. The study's own block may outlive an axis."""
        if "baseline" in self._changes and (problem := baseline_off_grid(self.aims, self.grid)):
            raise InputError(f"the report {problem}")
        fixed = self.results.config["generator"]
        for name, wanted in (self._changes.get("where") or {}).items():
            if name not in self.grid.names and wanted != stored_where.get(name):
                known = (
                    self.cube[name].values.tolist() if name in self.varied else [fixed.get(name)]
                )
                values = wanted if isinstance(wanted, list) else [wanted]
                if wanted not in known and not any(value in known for value in values):
                    texts = dict.fromkeys(to_text(v) for v in known if not is_absent(v))
                    raise InputError(unknown("value", wanted, texts, f"in report.where.{name}"))

    def refuse_idle(self, requests: Sequence[Request]) -> None:
        """Refuse a change of ``metric``, ``q`` or ``of`` that none of these measures takes."""
        refuse_idle_arguments(self._changes, requests)

    def changed(self, **changes: Any) -> "View":
        return View(self.results, self._block | changes)

    def outputs(self, names: Sequence[str]) -> list[str]:
        """The tests that these labels stand for. A method that never ran has only its own."""
        stored = {output.test: output for output in self.results.outputs}
        related = (
            output.test
            for name in names
            for output in ([stored[name]] if name in stored else stored.values())
            if output.is_selected_by(name) or (output.is_silent and is_output(name, output.test))
        )
        return list(dict.fromkeys(related))

    def column(self, name: str) -> str:
        """The name that a measure or a count has beside the parameters."""
        return free_name(name, self._taken)

    def dimension(self, request: Request) -> str | None:
        """The name of a measure's dimension beyond cells and tests: alpha, level or label."""
        name, _ = self.targets.dimension(request) or (None, ())
        return self.column(name) if name and not request.by_alpha else name

    def spanned(self, request: Request) -> list[str]:
        """That dimension, if a table or a plot must find a place for it."""
        name, values = self.targets.dimension(request) or (None, ())
        return [str(self.dimension(request))] * (len(values) > 1 or name == "label")

    def members(self, request: Request, frame: pd.DataFrame) -> list[Output]:
        """The outputs that stand behind the rows of a measure."""
        tests = set(frame["test"])
        if not request.is_joint:
            return [output for output in self.results.outputs if output.test in tests]
        return [
            o
            for family in self.targets.families(request)
            for o in family
            if o.family_label in tests
        ]

    def noun(self, request: Request) -> str:
        """What to call a result: an estimator is no test."""
        is_test = request.by_alpha and any(o.decides or o.is_silent for o in self.results.outputs)
        return self.options.labels.get("test", "test" if is_test else "method")

    @cached_property
    def counts(self) -> xr.Dataset:
        """The valid, failed and missing replicates of each cell and test."""
        return self.cube[["n_valid", "n_failed"]].assign(n_missing=self.results.n_missing)

    def is_at(self, values: Mapping[str, Any] | None) -> xr.DataArray:
        """Whether each cell is one that has these values."""
        holds = xr.DataArray(values is not None)
        for axis, matches in self.grid.nulls(values or {}).items():
            holds = holds & xr.DataArray(np.equal(matches, range(len(matches))), dims=axis)
        return holds

    def over_cells(self, array: xr.DataArray) -> NDArray:
        """Spread an array along some of the axes over the whole grid."""
        return array.variable.set_dims(
            dict(zip(self.grid.axes, self.grid.shape, strict=True))
        ).values

    @cached_property
    def is_cell_chosen(self) -> NDArray:
        """Whether ``where`` asks for each flat cell."""
        holds = xr.DataArray(True)
        for name in self.options.where.keys() & self.grid.names:
            chosen = self.is_chosen(name, pd.Series(self.grid.values(name)))
            holds = holds & xr.DataArray(chosen.to_numpy(), dims=self.grid.axis_of(name))
        return self.over_cells(holds).ravel()

    def requests(self, name: str | Mapping[str, Any]) -> list[Request]:
        """What a measure's name stands for, with the block's ``metric``, ``q`` and ``of``."""
        return [
            r for asked in read_requests(name, self._block) for r in self.targets.completed(asked)
        ]

    def obstacle(self, request: Request) -> str | None:
        """Why these results cannot give a measure, if they cannot."""
        if request == RATE and self._in_cube(request):
            return None
        if not self.results.has_replicates and not self._in_cube(request):
            return "needs the stored replicates, and this folder has only a cube"
        if request != RATE and (reason := self.targets.obstacle(request)):
            return reason
        if "baseline" in request.needs and (reason := baseline_off_grid(self.aims, self.grid)):
            return reason
        if request.subject == "time" and self.results.config["generator"].get("name") == "imported":
            return "needs replicates that were timed; for a column of times, use mean"
        if request.name == "adjusted_power":
            is_null = self.is_at(self.aims.null_cell)
            if is_null.all() or not is_null.any():
                return "needs cells both at report.null_cell and away from it"
        return None

    def _in_cube(self, request: Request) -> Measured | None:
        if request not in self._measured:
            stored = read_aims(self.results.config, self.grid)
            agrees = self.aims.agrees(stored, request)
            self._measured[request] = (
                measure_in(self.cube, self.targets, request) if agrees else None
            )
        return self._measured[request]

    def candidates(self, extent: choice.Extent = "report") -> list[Request]:
        """The measures that `measures` would compute."""
        is_declared = bool(self.aims.measures)
        asked = self.targets.leading() if is_declared else choice.candidates(self.targets, extent)
        return [request for request in asked if not self.obstacle(request)]

    def measures(self, extent: choice.Extent = "report") -> list[Request]:
        """The measures asked for; by default, those that have something to show."""
        if self.aims.measures:
            return self.targets.leading()
        self.compute(possible := self.candidates(extent))
        return [request for request in possible if len(self.frame(request))] or [RATE]

    def compute(self, requests: Sequence[Request], batched: Sequence[Request] = ()) -> None:
        """Compute whichever of these the cube lacks, in one pass over the replicates.

        Those in ``batched`` also have their errors split among batches, which no cube has.
        """
        for request in (*requests, *batched):
            if reason := self.obstacle(request):
                raise InputError(f"{request.name} {reason}")
        unsplit = [r for r in batched if "by_batch" not in (self._in_cube(r) or ())]
        if lacking := [*dict.fromkeys([*(r for r in requests if not self._in_cube(r)), *unsplit])]:
            targets = copy(self.targets)
            targets.aims = replace(self.aims, n_batches=self._n_batches if unsplit else 0)
            self._measured.update(self.results.measured(targets, lacking))

    @property
    def _n_batches(self) -> int:
        affordable = max(_MOST_BATCHED // self.cube["mcse"].size, _FEWEST_BATCHES)
        most = int((self.cube["n_valid"] + self.cube["n_failed"]).max())
        return max(min(affordable, _MOST_BATCHES, most), 1)

    def batched(self, request: Request) -> Measured:
        self.compute([], [request])
        return self._in_cube(request) or {}

    def arrays(self, request: Request) -> Measured:
        """A measure's value, errors and counts, over the axes and all the outputs."""
        self.compute([request])
        measured, dims = self._in_cube(request) or {}, self.cube["n_valid"].dims
        applies = [self.targets.applies(request, output) for output in self.results.outputs]
        found = {**measured, "n_missing": self.results.n_missing.transpose(*dims).values * applies}
        return {n: found[n] for n in ("value", "mcse", "truth_mcse", *SHORTFALLS) if n in found}

    def measure(self, request: Request) -> xr.Dataset:
        arrays = {request.name if k == "value" else k: v for k, v in self.arrays(request).items()}
        dims = (*self.cube["n_valid"].dims, self.dimension(request))
        measure = xr.Dataset(
            {self.column(name): (dims[: array.ndim], array) for name, array in arrays.items()},
            self.cube["n_valid"].coords,
        )
        if dimension := self.targets.dimension(request):
            kind = object if dimension[0] == "label" else float
            measure = measure.assign_coords({dims[-1]: np.array(dimension[1], dtype=kind)})
        if request.is_joint:
            return self._by_family(request, measure)
        if request == RATE:
            measure = self._with_intervals(measure)
        is_own = request.name == "paired_difference" and isinstance(self.aims.baseline, str)
        base = {o.test for o in self.results.outputs if is_own and self.targets.partner(o) is o}
        return measure.sel(test=[test for test in self.tests if test not in base])

    def _by_family(self, request: Request, measure: xr.Dataset) -> xr.Dataset:
        """Keep one entry for all the terms of a method, under the label that they share."""
        order = {test: position for position, test in enumerate(self.tests)}
        firsts = sorted((f[0] for f in self.targets.families(request)), key=lambda o: order[o.test])
        measure = measure.sel(test=[output.test for output in firsts])
        if self._terms and TERM in measure.coords:
            absent = ABSENT if measure[TERM].dtype == object else np.nan
            terms = np.full(len(firsts), absent, dtype=object if absent == ABSENT else float)
            measure = measure.assign_coords({TERM: ("test", terms)})
        return measure.assign_coords(test=np.array([o.family_label for o in firsts], dtype=object))

    def _with_intervals(self, rates: xr.Dataset) -> xr.Dataset:
        counts = [
            name
            for name in map(self.column, (*SHORTFALLS, *CELL_COUNTS))
            if name in rates.data_vars
        ]
        rates["wilson_low"], rates["wilson_high"] = intervals.wilson_interval(rates)
        if self.aims.null_cell is not None:
            # A decision does not say at which level it was made.
            is_leveled = ["pvalue" in o.columns or not o.decides for o in self.results.outputs]
            is_judged = xr.DataArray(is_leveled, dims="test") | (len(self.alpha) == 1)
            flags = intervals.size_flag(rates) * self.is_at(self.aims.null_cell) * is_judged
            rates["size_flag"] = flags
        return rates[[*(name for name in rates if name not in counts), *counts]]

    def frame(self, request: Request = RATE, *, telling: bool = False) -> pd.DataFrame:
        """A measure as tidy rows, less those where there is no such thing.

        With ``telling``, also less those whose value is fixed by construction.
        """
        if (request, telling) not in self._frames:
            measure = self.measure(request)
            counted = sum(measure[self.column(name)] for name in SHORTFALLS[:4])
            is_shown = (counted > 0) & (~self.is_fixed(request, measure) if telling else True)
            frame = tidy(measure.assign(_is_shown=is_shown))
            self._frames[request, telling] = self.select(frame[frame.pop("_is_shown")])
        return self._frames[request, telling].copy()

    def is_fixed(self, request: Request, measure: xr.Dataset) -> xr.DataArray:
        """Mark the entries whose value follows from the measure's definition."""
        baseline = self.aims.baseline
        if request.name == "adjusted_power":
            return self.is_at(self.aims.null_cell)
        if request.name == "relative_bias" and self.column("n_dropped") in measure:
            return (measure["n_valid"] == 0) & (measure[self.column("n_dropped")] > 0)
        if "baseline" not in request.needs:
            return xr.DataArray(False)
        if isinstance(baseline, Mapping):
            return self.is_at(baseline)
        return measure["test"].isin(
            [o.test for o in self.results.outputs if self.targets.partner(o) is o]
        )

    def marked(self, table: pd.DataFrame) -> pd.DataFrame:
        """Add ``unfinished`` and ``not_reproducible`` to a table without notes, where they hold."""
        marks = {"unfinished": not self.results.complete}
        marks["not_reproducible"] = bool(self.results.unreproducible)
        return table.assign(**{free_name(k, table.columns): True for k, v in marks.items() if v})

    def by_method(self, request: Request, frame: pd.DataFrame) -> pd.DataFrame:
        """Leave the terms out of a measure that is the same for all of them."""
        if request.subject == "time":
            methods = {output.test: output.method for output in self.results.outputs}
            frame = frame.assign(test=frame["test"].map(methods))
            frame = frame.drop_duplicates([*self.grid.axes, "test"], ignore_index=True)
        is_whole = request.is_joint or request.subject == "time"
        return frame.drop(columns=TERM, errors="ignore") if is_whole and self._terms else frame

    def select(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The rows that ``where`` asks for."""
        for name in self.options.where:
            if name in frame:
                frame = frame[self.is_chosen(name, frame[name])]
        return frame.reset_index(drop=True)

    def is_chosen(self, name: str, values: pd.Series) -> pd.Series:
        """Whether ``where`` asks for each value. A method without a varied option stays."""
        is_free = values.map(is_absent) & (name in self.varied)
        return values.isin(self.options.where[name]) | is_free

    def along(self, frame: pd.DataFrame, placed: Sequence[str]) -> pd.DataFrame:
        """Make terms and varied options axes, by taking them out of the tests' names."""
        tests = frame["test"]
        if TERM in placed and self._terms:
            tests = tests.map(lambda t: t[: -len(self._terms[t]) - 1] if t in self._terms else t)
        for name in (name for name in self.varied if name in placed):
            pairs = zip(tests, frame[name], strict=True)
            tests = pd.Series(
                [without_option(t, f"{name}={to_text(normalise(v))}") for t, v in pairs]
            )
        return frame.assign(test=tests.to_numpy())

    def cells(self, only_null: bool = False) -> pd.DataFrame:
        """One row for each chosen cell that is not excluded."""
        total = self.counts.to_dataarray().sum(["variable", "test"])
        is_chosen = (total > 0) & (self.is_at(self.aims.null_cell) if only_null else True)
        cells = tidy(self.cube[["n_valid"]].isel(test=[0]))[self.grid.names]
        return self.select(cells[is_chosen.transpose(*total.dims).values.ravel()])

    def positions(self, cells: pd.DataFrame) -> list[int]:
        """The flat position in the grid of each row's cell."""
        flat = np.zeros(len(cells), dtype=int)
        for axis, along in self.grid.axes.items():
            index = {value: position for position, value in enumerate(along[axis])}
            flat = flat * len(index) + np.array([index[v] for v in cells[axis].tolist()], dtype=int)
        return flat.tolist()

    def x(self, frame: pd.DataFrame | None = None) -> str | None:
        """The parameter or varied option along which results, or these rows, are best read."""
        varied = [name for name in self.varied if frame is None or name in frame]
        if self.options.x in [*self.grid.names, *varied]:
            return self.options.x
        grid, null_cell = self.grid, self.aims.null_cell or {}
        panels = [part for name in self.options.panels for part in grid.expand(name)]
        values = {name: grid.values(name) for name in grid.unplaced([])}
        values = values or {name: self.cube[name].values.tolist() for name in varied}
        return max(
            (name for name in values if name not in panels),
            key=lambda name: (
                name in null_cell,
                all(map(is_number, values[name])),
                len(set(map(str, values[name]))),
            ),
            default=None,
        )


def without_option(test: str, option: str) -> str:
    for old, new in (
        (f"[{option}]", ""),
        (f"[{option},", "["),
        (f",{option},", ","),
        (f",{option}]", "]"),
    ):
        if old in test:
            return test.replace(old, new, 1)
    return test
