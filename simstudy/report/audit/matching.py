"""Find our number for a published one."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from typing import Any

from simstudy.config.suggest import unknown
from simstudy.config.values import to_text
from simstudy.errors import InputError
from simstudy.measures.catalogue import Request
from simstudy.report.audit.methods import TestNames
from simstudy.report.audit.names import value_key
from simstudy.report.audit.rows import ANY_TEST, requests_of
from simstudy.report.audit.vocabulary import cell_parameters, whole_study
from simstudy.report.view import View

Row = Mapping[Any, Any]


class Unmatched(Exception):
    """The results have nothing to compare a row with."""


class Matcher:
    """Looks up the cell, the test and the measure of published rows."""

    def __init__(self, view: View) -> None:
        self._terms, view = view.options.tests, whole_study(view)
        self._view, self._tests, self._cells = view, TestNames(view), cell_parameters(view)
        self._is_used = view.counts.to_dataarray().sum(["variable", "test"]).values.ravel() > 0
        self._outputs = {output.test: output for output in view.results.outputs}
        self._index = cache(self._cells_by)
        self._measure = cache(self._measured)

    def _cells_by(self, names: tuple[str, ...]) -> dict[tuple[str, ...], list[int]]:
        index = defaultdict(list)
        for position, cell in enumerate(self._cells):
            if self._is_used[position]:
                index[tuple(value_key(cell.get(name)) for name in names)].append(position)
        return index

    def cell(self, row: Row) -> int:
        given = {name: v for name, v in row["cell"].items() if name not in self._view.varied}
        found = self._index(tuple(given)).get(tuple(map(value_key, given.values())), [])
        if not found:
            setting = ", ".join(f"{name}={to_text(value)}" for name, value in given.items())
            raise Unmatched(f"no cell has {setting}")
        if len(found) > 1:
            first, second = (self._cells[index] for index in found[:2])
            names = self._view.grid.unplaced(list(given))
            name = next(n for n in names if value_key(first[n]) != value_key(second[n]))
            raise InputError(
                f"the published table needs a column {name}, which the study varies; if it has "
                f"one by another name, say so with labels.{name}=HEADING"
            )
        return found[0]

    def ours(self, row: Row, index: int, name: str) -> dict[str, Any]:
        """Our ``value``, ``mcse`` and ``n_valid`` in a cell, and the ``test`` that they are of."""
        request, *others = requests_of(self._view, row)
        if others:
            raise InputError(f"the published table needs a column metric for its {row['measure']}")
        level = self._level(row, request)
        measured = self._measure(request, level)
        test = self._test(row, name, request, measured)
        output = self._outputs.get(test)
        is_own = request.subject == "interval" and output and output.has_own_interval
        if is_own and level not in self._view.aims.levels:
            raise Unmatched(
                f"{test} gives its own intervals, which are not known to have the level {level:g}; "
                f"if they have, add level={level:g}"
            )
        cell = tuple(value_key(self._cells[index][axis]) for axis in self._view.grid.axes)
        if request.subject == "label" and not row["label"]:
            raise InputError(f"the published table needs a column label for its {request.key}")
        found = measured[test].get((cell, row["label"] if request.subject == "label" else None))
        if found is None:
            raise Unmatched(f"{test} has no {row['measure']} in that cell")
        return found | {"test": test}

    def _test(self, row: Row, name: str, request: Request, measured: Mapping[str, Any]) -> str:
        options = {key: value for key, value in row["cell"].items() if key in self._view.varied}
        tests = self._tests.find(None if name == ANY_TEST else name, options, measured)
        # A call's time is that of each of its outputs.
        is_one = request.subject == "time" and len({self._outputs[t].method for t in tests}) == 1
        if len(tests) == 1 or is_one:
            return tests[0]
        if name == ANY_TEST and tests:
            raise InputError(
                f"the published table does not say whether it is of {tests[0]} or {tests[1]}; it "
                "needs a column test, or labels for the names that it has"
            )
        if tests:
            raise Unmatched(f"{name} may be {tests[0]} or {tests[1]}")
        if name != ANY_TEST and not self._tests.groups(name):
            raise Unmatched(unknown("test", name, self._outputs))
        setting = "".join(f", {key}={to_text(value)}" for key, value in options.items())
        raise Unmatched(f"there is no {row['measure']} of {name}{setting}")

    def _level(self, row: Row, request: Request) -> float | None:
        """The α of a test, or the confidence level of an interval."""
        view, level = self._view, row.get("level", math.nan)
        if request.takes_level:
            if math.isnan(level) and len(view.aims.levels) > 1:
                raise InputError("the study has several levels; give a column level, or level=0.95")
            return view.aims.level if math.isnan(level) else level
        if not request.by_alpha:
            return None
        # Authors call α the level too.
        alpha = level if math.isnan(row["alpha"]) and level < 0.5 else row["alpha"]
        if math.isnan(alpha) and len(view.alpha) > 1:
            raise InputError("the study has several levels; give a column alpha, or alpha=0.05")
        return view.alpha[0] if math.isnan(alpha) else alpha

    def _measured(self, request: Request, level: float | None) -> dict[str, dict[Any, Any]]:
        """A measure by test and cell, wherever some replicate has been computed."""
        view = self._view.changed(tests=[*self._terms] or None) if request.is_joint else self._view
        if level is not None:
            view = view.changed(**{"alpha" if request.by_alpha else "level": level})
        frame, found = view.frame(request), defaultdict[str, dict[Any, Any]](dict)
        for row in frame.to_dict("records"):
            if row["n_valid"] + row["n_failed"] + row[view.column("n_dropped")]:
                cell = tuple(value_key(row[axis]) for axis in view.grid.axes)
                value = row[view.column(request.name)]
                found[row["test"]][cell, row.get(view.column("label"))] = {
                    "value": value,
                    "mcse": row["mcse"],
                    "n_valid": row["n_valid"],
                }
        return found
