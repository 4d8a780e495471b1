"""The paper's tables in the paper's layout, filled with our rates."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from simstudy.errors import InputError
from simstudy.measures.targets import RATE
from simstudy.paper.audit import axis_label, row_label
from simstudy.paper.layouts import ALPHA, Layout, reference_notes
from simstudy.report import tidy
from simstudy.report.audit.comparing import DIFFERS, KNOWN, Z_LIMIT
from simstudy.report.table import (
    NO_VALUE,
    Entry,
    Table,
    replicate_count,
    shortfall_marks,
    shortfall_notes,
)
from simstudy.report.view import View
from simstudy.summarise.results import Results

MARKS = {KNOWN: "§", DIFFERS: "*"}
_BEYOND = f"More than {Z_LIMIT} standard errors from the published rate"
_MARK_NOTES = {
    KNOWN: f"{_BEYOND}, in a row with a known difference; see the audit.",
    DIFFERS: f"{_BEYOND}, with no known cause.",
}


class Rates:
    """A table's study at the paper's level, to be looked up by test and column."""

    def __init__(self, layout: Layout, results: Results) -> None:
        self.layout = layout
        self.view = View(results, {"alpha": ALPHA, "tests": None, "where": None})
        check_axes(layout, results.axes)
        frame = tidy(self.view.measure(RATE))
        if layout.axis not in frame:
            frame[layout.axis] = results.config["generator"][layout.axis]
        self.columns = frame[layout.axis].unique().tolist()
        self._rates = {(r["test"], r[layout.axis]): r for r in frame.to_dict("records")}

    def get(self, test: str | None, column: float) -> Mapping[Any, Any] | None:
        """The rate and counts. A method that has returned nothing has them under its label."""
        method = (test or "").partition(".")[0]
        unanswered = self._rates.get((method, column))
        fallback = unanswered if unanswered and not unanswered["n_valid"] else None
        return self._rates.get((test, column), fallback)


def check_axes(layout: Layout, axes: Sequence[str]) -> None:
    if extra := [axis for axis in axes if axis != layout.axis]:
        raise InputError(
            f"Table {layout.number} has one axis, {layout.axis}, and no room for {extra[0]}; "
            f"`simstudy run {layout.name}` takes any grid"
        )


def regenerated(rates: Rates, cells: pd.DataFrame) -> Table:
    """The table, with marks where the audit ``cells`` found a difference."""
    layout, config = rates.layout, rates.view.results.config
    cells = cells[(cells["table"] == layout.number) & cells["z"].notna()]
    verdicts = cells.groupby(["row", cells["column"].astype(float)])["verdict"].agg(set).to_dict()
    shown: list[Mapping[str, Any]] = []
    entries: list[list[Entry]] = []
    for row, tests in layout.rows.items():
        entries.append([])
        for column in rates.columns:
            found = [rates.get(test, column) for test in tests.values()]
            first, *others = (_rate(result, layout.percent) for result in found)
            counted = [result for result in found if result]
            marks = _verdict_marks(verdicts.get((row, column), set())) + shortfall_marks(
                sum(result["n_failed"] for result in counted),
                sum(result["n_missing"] for result in counted),
            )
            entries[-1].append(Entry(first + "".join(f" ({text})" for text in others), marks))
            shown += counted
    generator = {"n": "?", "p": "?", **config["generator"]}
    done = replicate_count([result["n_valid"] + result["n_failed"] for result in shown])
    return Table(
        number=layout.number,
        caption=f"{layout.caption.format(**generator)}; α = {ALPHA}, {done}.",
        stub=(axis_label(layout),),
        rows=[(row_label(row),) for row in layout.rows],
        columns=[(f"{column:g}",) for column in rates.columns],
        entries=entries,
        notes=[
            *_layout_notes(rates),
            *_verdict_notes(cells),
            *shortfall_notes(*([result[n] for result in shown] for n in ("n_failed", "n_missing"))),
        ],
    )


def side_by_side(rates: Rates, cells: pd.DataFrame) -> Table:
    """Every audited cell of a table, published against reproduced."""
    cells = cells[cells["table"] == rates.layout.number]
    entries: dict[str, dict[str, Entry]] = {}
    for cell in cells.to_dict("records"):
        ours = NO_VALUE if math.isnan(cell["reproduced"]) else f"{cell['reproduced']:.3f}"
        marks = "" if math.isnan(cell["z"]) else _verdict_marks({cell["verdict"]})
        row = entries.setdefault(row_label(cell["row"], cell["calibration"]), {})
        row[cell["column"]] = Entry(f"{cell['published']:.3f} / {ours}", marks)
    columns = cells["column"].unique().tolist()
    return Table(
        caption="Each cell as published / as reproduced.",
        stub=(axis_label(rates.layout),),
        rows=[(row,) for row in entries],
        columns=[(column,) for column in columns],
        entries=[[row.get(column, Entry()) for column in columns] for row in entries.values()],
        notes=_verdict_notes(cells[cells["z"].notna()]),
    )


def _rate(result: Mapping[str, Any] | None, percent: bool) -> str:
    if result is None or not result["n_valid"]:
        return NO_VALUE
    rate = result["rejection_rate"]
    return f"{100 * rate:.1f}".replace("100.0", "100") if percent else f"{rate:.3f}"


def _verdict_marks(verdicts: set[str]) -> str:
    return "".join(mark for verdict, mark in MARKS.items() if verdict in verdicts)


def _verdict_notes(cells: pd.DataFrame) -> list[str]:
    found = set(cells["verdict"])
    return [f"{mark} {_MARK_NOTES[verdict]}" for verdict, mark in MARKS.items() if verdict in found]


def _layout_notes(rates: Rates) -> list[str]:
    layout = rates.layout
    notes = list(layout.notes)
    if any(len(tests) > 1 for tests in layout.rows.values()):
        notes.append("Rates by permutation, and in brackets by the asymptotic distribution.")
    reference = (rates.view.results.config.get("vars") or {}).get("reference")
    if reference in reference_notes():
        notes.append(reference_notes()[reference])
    if absent := [row for row, tests in layout.rows.items() if None in tests.values()]:
        notes.append(f"{' and '.join(absent)} are not implemented.")
    return notes
