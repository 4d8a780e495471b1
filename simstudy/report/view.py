"""Results seen through a ``report:`` block: its measures, for its tests, cells and levels."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.config.suggest import unknown
from simstudy.config.values import from_text, is_number, normalise, to_text
from simstudy.errors import InputError
from simstudy.measures.aims import read_aims, read_requests, refuse_idle_arguments
from simstudy.measures.block import plain_block
from simstudy.measures.catalogue import Request
from simstudy.measures.grid import ABSENT, Grid, is_absent
from simstudy.measures.outputs import Output, is_output
from simstudy.measures.targets import RATE, TruthResolver
from simstudy.report import choice
from simstudy.report.options import TERM, baseline_off_grid, read_options
from simstudy.summarise import intervals
from simstudy.summarise.cube import free_name, measure_in
from simstudy.summarise.measuring import COUNTS, Measured
from simstudy.summarise.results import Results
from simstudy.summarise.tidy import tidy

SHORTFALLS = ("n_valid", "n_failed", "n_missing", "n_dropped", "n_warned", "n_wild")


class View:
    """What tables, plots and pages read. ``changes`` replace keys of the study's block."""

    def __init__(self, results: Results, changes: Mapping[str, Any] | None = None) -> None:
        self.results, changes = results, plain_block(changes or {})
        self.cube = results.cube
        self.grid = Grid.of_cube(self.cube)
        self.aims, self.options = read_options(results.config, self.grid, changes)
        self.targets = TruthResolver(self.aims, results.outputs)
        if problem := self.targets.unknown_keep():
            raise InputError(problem)
        self.alpha = list(self.aims.alpha)
        self.tests = self.outputs(self.options.tests or self.cube["test"].values.tolist())
        self._terms: dict[str, str] = {}
        if TERM in self.options.parameters and TERM not in self.cube.coords:
            self._add_terms(results.outputs)
        self.varied = [str(n) for n in self.cube["test"].coords if n not in ("test", "method")]
        stored = results.config.get("report") or {}
        self._block = {**stored, **changes}
        self._changes = {key: value for key, value in changes.items() if value != stored.get(key)}
        self._measured: dict[Request, Measured | None] = {}
        self._check_changes(stored.get("where") or {})

    def _add_terms(self, outputs: Sequence[Output]) -> None:
        """Make ``term`` a coordinate along ``test``, numeric if every term is a number."""
        self._terms = {output.test: output.term for output in outputs if output.term is not None}
        if not self._terms and not any(output.is_silent for output in outputs):
            raise InputError("report: no method returned terms, so there is no parameter term")
        numbers = {test: from_text(term) for test, term in self._terms.items()}
        if all(map(is_number, numbers.values())):
            values = np.array([numbers.get(output.test, np.nan) for output in outputs])
        else:
            values = np.array([self._terms.get(o.test, ABSENT) for o in outputs], dtype=object)
        self.cube = self.cube.assign_coords({TERM: ("test", values)})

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
        return free_name(name, self.cube.coords)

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
        is_null = self.is_at(self.aims.null_cell)
        if request.name == "adjusted_power" and (is_null.all() or not is_null.any()):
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

    def measures(self, extent: choice.Extent = "report") -> list[Request]:
        """The measures asked for; by default, those that have something to show."""
        if self.aims.measures:
            return self.targets.leading()
        possible = [r for r in choice.candidates(self.targets, extent) if not self.obstacle(r)]
        self.compute(possible)
        return [request for request in possible if len(self.frame(request))] or [RATE]

    def compute(self, requests: Sequence[Request]) -> None:
        """Compute whichever of these the cube lacks, in one pass over the replicates."""
        for request in requests:
            if reason := self.obstacle(request):
                raise InputError(f"{request.name} {reason}")
        if lacking := [request for request in requests if not self._in_cube(request)]:
            self._measured.update(self.results.measured(self.targets, lacking))

    def measure(self, request: Request) -> xr.Dataset:
        self.compute([request])
        measured, dims = self._in_cube(request) or {}, self.cube["mcse"].dims
        applies = [self.targets.applies(request, output) for output in self.results.outputs]
        arrays = {request.name: measured["value"], "mcse": measured["mcse"]}
        counts = {name: measured[name] for name in COUNTS}
        counts["n_missing"] = self.results.n_missing.transpose(*dims[:-1]).values * applies
        arrays |= {name: counts[name] for name in SHORTFALLS}
        measure = xr.Dataset(
            {self.column(name): (dims[: array.ndim], array) for name, array in arrays.items()},
            self.cube["n_valid"].coords,
        )
        if request.by_alpha:
            measure = measure.assign_coords(alpha=self.alpha)
        if request == RATE:
            measure = self._with_intervals(measure)
        is_own = request.name == "paired_difference" and isinstance(self.aims.baseline, str)
        base = {o.test for o in self.results.outputs if is_own and self.targets.partner(o) is o}
        return measure.sel(test=[test for test in self.tests if test not in base])

    def _with_intervals(self, rates: xr.Dataset) -> xr.Dataset:
        counts = [self.column(name) for name in SHORTFALLS]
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
        measure = self.measure(request)
        counted = sum(measure[self.column(name)] for name in SHORTFALLS[:4])
        is_shown = (counted > 0) & (~self._is_fixed(request, measure) if telling else True)
        frame = tidy(measure.assign(_is_shown=is_shown))
        return self.select(frame[frame.pop("_is_shown")])

    def _is_fixed(self, request: Request, measure: xr.Dataset) -> xr.DataArray:
        baseline = self.aims.baseline
        if request.name == "adjusted_power":
            return self.is_at(self.aims.null_cell)
        if request.name == "relative_bias":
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

    def x(self) -> str | None:
        """The parameter or varied option along which results are best read."""
        if self.options.x:
            return self.options.x
        grid, null_cell = self.grid, self.aims.null_cell or {}
        panels = [part for name in self.options.panels for part in grid.expand(name)]
        values = {name: grid.values(name) for name in grid.unplaced([])}
        values = values or {name: self.cube[name].values.tolist() for name in self.varied}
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
