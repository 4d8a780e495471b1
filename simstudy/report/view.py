"""Results seen through a ``report:`` block: its measures, for its tests, cells and levels."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.config.suggest import unknown
from simstudy.errors import InputError
from simstudy.report.grid import Grid, tidy
from simstudy.report.options import MEASURES, is_output, read_options
from simstudy.summarise import comparisons, estimation, intervals
from simstudy.summarise.cube import rejection_rates
from simstudy.summarise.results import Results


class View:
    """What tables, plots and pages read. ``changes`` replace keys of the study's block."""

    def __init__(self, results: Results, changes: Mapping[str, Any] | None = None) -> None:
        self.results = results
        self.cube = results.cube
        self.grid = Grid.of_cube(self.cube)
        self.options = read_options(results.config, self.grid, changes)
        self.alpha = list(self.options.alpha or self.cube["alpha"].values.tolist())
        self.tests = self.outputs(self.options.tests or self.cube["test"].values.tolist())
        self._measures: dict[str, xr.Dataset] = {}

    def outputs(self, names: Sequence[str]) -> list[str]:
        """The tests that these labels stand for. A method that never ran has only its own."""
        stored = self.cube["test"].values.tolist()
        related = (
            test
            for name in names
            for test in ([name] if name in stored else stored)
            if is_output(test, name) or (test in self._silent and is_output(name, test))
        )
        return list(dict.fromkeys(related))

    @cached_property
    def _silent(self) -> set[str]:
        n_valid = self.cube["n_valid"]
        total = n_valid.sum([dim for dim in n_valid.dims if dim != "test"])
        return set(total["test"].values[total.values == 0])

    @cached_property
    def fields(self) -> set[str]:
        """What is stored of each replicate: nothing, in a folder that holds only a cube."""
        if not self.results.has_replicates:
            return set()
        return set(map(str, self.results.replicates.data_vars))

    @cached_property
    def counts(self) -> xr.Dataset:
        """The valid, failed and missing replicates of each cell and test."""
        return self.cube[["n_valid", "n_failed"]].assign(n_missing=self.results.n_missing)

    @cached_property
    def is_null(self) -> xr.DataArray:
        """Whether the null hypothesis is declared to hold in each cell."""
        null_cell = self.options.null_cell
        holds = xr.DataArray(null_cell is not None)
        for axis, matches in self.grid.nulls(null_cell or {}).items():
            holds = holds & xr.DataArray(np.equal(matches, range(len(matches))), dims=axis)
        return holds

    def obstacle(self, measure: str) -> str | None:
        """Why these results cannot give a measure, if they cannot."""
        options = self.options
        if reason := options.lacks(MEASURES[measure].needs):
            return reason
        if measure in self.grid.names:
            return "is also the name of a parameter; rename that to see it"
        if measure == "rejection_rate":
            return None
        if not self.fields:
            return "needs the stored replicates, and this folder has only a cube"
        if measure == "adjusted_power" and (self.is_null.all() or not self.is_null.any()):
            return "needs cells both at report.null_cell and away from it"
        if measure == "paired_difference":
            stored = self.cube["test"].values.tolist()
            if options.baseline not in stored:
                return f"has an {unknown('test', options.baseline, stored, 'as baseline')}"
            if not set(self.tests) - {options.baseline}:
                return "needs a test other than the baseline"
        elif measure == "coverage" and not {"ci_low", "ci_high"} <= self.fields:
            return "needs a method that returns ci_low and ci_high"
        elif not MEASURES[measure].is_share and "estimate" not in self.fields:
            return "needs a method that returns an estimate"
        return None

    def measures(self) -> list[str]:
        """The measures asked for; by default, all that have something to show."""
        if self.options.measures:
            return list(self.options.measures)
        # Many tests return an estimate in passing. A declared truth says that it matters.
        only_estimates = self.frame("rejection_rate").empty
        estimating = self.options.truth is not None or only_estimates
        names = [name for name in MEASURES if estimating or name != "empirical_se"]
        shown = [name for name in names if not self.obstacle(name) and len(self.frame(name))]
        return shown or ["rejection_rate"]

    def measure(self, name: str) -> xr.Dataset:
        if name not in MEASURES:
            raise InputError(unknown("measure", name, MEASURES))
        if reason := self.obstacle(name):
            raise InputError(f"{name} {reason}")
        if name not in self._measures:
            measure = self._compute(name)
            measure = measure.assign(self.counts[["n_failed", "n_missing"]].sel(test=measure.test))
            order = [dim for dim in self.cube["rejection_rate"].dims if dim in measure.dims]
            tests = [test for test in self.tests if test in measure["test"].values]
            self._measures[name] = measure.sel(test=tests).transpose(*order)
        return self._measures[name]

    def _compute(self, name: str) -> xr.Dataset:
        if name == "rejection_rate":
            return self._rates()
        replicates, options = self.results.replicates, self.options
        if name == "adjusted_power":
            nulls = self.grid.nulls(options.null_cell or {})
            return comparisons.adjusted_power(replicates, self.alpha, nulls)
        if name == "paired_difference":
            return comparisons.paired_difference(replicates, self.alpha, str(options.baseline))
        if name == "empirical_se":
            return estimation.empirical_se(replicates)
        return getattr(estimation, name)(replicates, self._truth())

    def _rates(self) -> xr.Dataset:
        if set(self.alpha) <= set(self.cube["alpha"].values):
            rates = self.cube[["rejection_rate", "mcse"]].sel(alpha=self.alpha)
        else:
            rates = rejection_rates(self.results.replicates, self.alpha)
        rates = rates.compute(scheduler="synchronous").assign(n_valid=self.cube["n_valid"])
        rates["wilson_low"], rates["wilson_high"] = intervals.wilson_interval(rates)
        if self.options.null_cell is not None:
            rates["size_flag"] = intervals.size_flag(rates) * self.is_null
        return rates[[*(name for name in rates if name != "n_valid"), "n_valid"]].drop_attrs()

    def _truth(self) -> xr.DataArray:
        def values(truth: Any) -> xr.DataArray:
            if isinstance(truth, str):
                return xr.DataArray(list(self.grid.values(truth)), dims=self.grid.axis_of(truth))
            return xr.DataArray(truth)

        declared = self.options.truth
        if not isinstance(declared, Mapping):
            return values(declared)
        truth = xr.full_like(self.cube["test"], np.nan, dtype=float)
        # Longer labels come last, so that one output's truth overrides its method's.
        for name in sorted(declared, key=len):
            truth = truth.where(~truth["test"].isin(self.outputs([name])), values(declared[name]))
        return truth

    def frame(self, name: str) -> pd.DataFrame:
        """A measure as tidy rows, less the tests that it does not apply to."""
        frame = self.select(tidy(self.measure(name)))
        # In the cube, n_valid also counts results that have an estimate and no p-value.
        applies = frame[name].notna() if name == "rejection_rate" else frame["n_valid"] > 0
        kept = set(frame["test"][applies])
        # A method with no valid result yet is presumed to be a test, and keeps its marked row.
        kept |= self._silent if "alpha" in frame else set()
        return frame[frame["test"].isin(kept)]

    def select(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The rows in the cells that ``where`` asks for."""
        for name, values in self.options.where.items():
            frame = frame[frame[name].isin(values)]
        return frame.reset_index(drop=True)

    def cells(self, only_null: bool = False) -> pd.DataFrame:
        """One row for each chosen cell."""
        one_test = self.cube[["n_valid"]].isel(test=[0])
        is_null = (xr.ones_like(one_test["n_valid"], bool) & self.is_null).values.ravel()
        cells = tidy(one_test)[self.grid.names]
        return self.select(cells[is_null] if only_null else cells)

    def x(self) -> str | None:
        """The parameter along which results are best read."""
        if self.options.x:
            return self.options.x
        grid, null_cell = self.grid, self.options.null_cell or {}
        panels = [part for name in self.options.panels for part in grid.expand(name)]
        return max(
            (name for name in grid.unplaced([]) if name not in panels),
            key=lambda name: (
                name in null_cell,
                grid.is_numeric(name),
                len(set(map(str, grid.values(name)))),
            ),
            default=None,
        )
