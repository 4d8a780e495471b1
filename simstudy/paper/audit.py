"""Compare regenerated rates with the published ones, cell by cell."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from simstudy.errors import InputError
from simstudy.measures.targets import RATE
from simstudy.paper.layouts import (
    ALPHA,
    PUBLISHED_REPLICATES,
    KnownDifference,
    Layout,
    known_differences,
    layouts,
    published,
)
from simstudy.report import tidy
from simstudy.report.table import NO_VALUE, Entry, Table
from simstudy.report.view import View
from simstudy.summarise.results import Results

Z_LIMIT = 3
VERDICTS = AGREES, DIFFERS, KNOWN, NOT_IMPLEMENTED = (
    "agrees",
    "differs",
    "known difference",
    "not implemented",
)
COLUMNS = [
    *("table", "row", "calibration", "column", "published"),
    *("reproduced", "replicates", "z", "verdict", "cause", "variant", "variant_z"),
]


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


def two_proportion_z(rate: float, n: int, other: float, n_other: int) -> float:
    """The difference of two proportions, over its standard error if they share one probability."""
    pooled = (n * rate + n_other * other) / (n + n_other)
    variance = pooled * (1 - pooled) * (1 / n + 1 / n_other)
    return (rate - other) / math.sqrt(variance) if variance > 0 else 0.0


def known_difference(table: int, row: str) -> KnownDifference | None:
    return next((k for k in known_differences() if table in k.tables and row in k.rows), None)


def audit(tables: Mapping[int, Rates]) -> pd.DataFrame:
    """One row for each published cell of these tables that has been simulated."""
    records: list[dict[Any, Any]] = []
    for cell in published().to_dict("records"):
        rates, column = tables.get(cell["table"]), float(cell["column"])
        if rates is None or column not in rates.columns:
            continue
        cell["cause"] = ""
        test = rates.layout.rows[cell["row"]][cell["calibration"]]
        ours = rates.get(test, column)
        if test is None:
            records.append({**cell, "verdict": NOT_IMPLEMENTED})
        elif ours and ours["n_valid"] + ours["n_failed"]:
            known = known_difference(cell["table"], cell["row"])
            variant = rates.get(known.rows[cell["row"]], column) if known else None
            records.append(cell | _compare(cell["published"], ours, known, variant))
    numbers = dict.fromkeys(["reproduced", "z", "variant", "variant_z"], float)
    return pd.DataFrame(records, columns=COLUMNS).astype(numbers | {"replicates": "Int64"})


def _compare(
    rate: float,
    ours: Mapping[str, Any],
    known: KnownDifference | None,
    variant: Mapping[str, Any] | None,
) -> dict[str, Any]:
    def z_of(result: Mapping[str, Any]) -> float:
        if not result["n_valid"]:
            return math.nan
        reproduced, n = result["rejection_rate"], result["n_valid"]
        return two_proportion_z(reproduced, n, rate, PUBLISHED_REPLICATES)

    z = z_of(ours)
    found = {"reproduced": ours["rejection_rate"], "replicates": ours["n_valid"], "z": z}
    if variant:
        found |= {"variant": variant["rejection_rate"], "variant_z": z_of(variant)}
    # A cell where every replicate failed has no z, and no cause explains that.
    if known and abs(z) > Z_LIMIT:
        return found | {"verdict": KNOWN, "cause": known.cause}
    return found | {"verdict": AGREES if abs(z) <= Z_LIMIT else DIFFERS}


def suspected(cells: pd.DataFrame) -> pd.Series:
    """Whether each cell is in a row with a known difference."""
    listed = [known_difference(*key) is not None for key in cells[["table", "row"]].to_numpy()]
    return pd.Series(listed, cells.index, dtype=bool)


def headline(cells: pd.DataFrame) -> str:
    """How many cells agree, among those that no known difference could excuse."""
    open_cells = cells[(cells["verdict"] != NOT_IMPLEMENTED) & ~suspected(cells)]
    if open_cells.empty:
        return "No published cell can be compared yet."
    agree = open_cells["verdict"] == AGREES
    return (
        f"Of the {len(agree):,} cells with no suspected error in the paper, {agree.sum():,} "
        f"({math.floor(1000 * agree.mean()) / 10:g}%) are within {Z_LIMIT} standard errors of "
        "the published rate."
    )


def summary(cells: pd.DataFrame, numbers: list[int]) -> Table:
    """The count of each verdict in each table."""
    total = published()["table"].value_counts()
    counts = pd.crosstab(cells["table"], cells["verdict"])
    counts = counts.reindex(index=numbers, columns=list(VERDICTS), fill_value=0)
    not_run = total[numbers] - counts.sum(axis=1)
    if not_run.any():
        counts["not run"] = not_run
    counts.insert(0, "cells", total[numbers])
    if len(numbers) > 1:
        counts = pd.concat([counts, counts.sum().to_frame("All").T])
    return Table(
        caption="Audit against the published tables.",
        stub=("Table",),
        rows=[(str(number),) for number in counts.index],
        columns=[(str(name),) for name in counts.columns],
        entries=[[Entry(f"{int(count):,}") for count in row] for row in counts.to_numpy()],
        notes=[headline(cells)],
    )


def by_cause(cells: pd.DataFrame) -> list[tuple[KnownDifference, pd.DataFrame]]:
    """Each known difference that bears on these cells, with all the cells of its rows."""
    groups = (
        (known, cells[cells["table"].isin(known.tables) & cells["row"].isin(known.rows)])
        for known in known_differences()
    )
    return [(known, found) for known, found in groups if len(found)]


def evidence(cells: pd.DataFrame) -> Table:
    """How well each inferred cause holds up."""
    groups = by_cause(cells)

    def agreeing(z: pd.Series) -> Entry:
        return Entry(str((z.abs() <= Z_LIMIT).sum()) if z.notna().any() else NO_VALUE)

    return Table(
        caption="Rows with a known difference. A variant is our test with the inferred error "
        "built in; the audit has its rate for each cell.",
        stub=("",),
        rows=[(known.title,) for known, _ in groups],
        columns=[("cells",), ("ours agrees",), ("variant agrees",)],
        entries=[
            [Entry(str(len(found))), agreeing(found["z"]), agreeing(found["variant_z"])]
            for _, found in groups
        ],
    )


def listing(cells: pd.DataFrame, caption: str = "Cells that differ with no known cause.") -> Table:
    """These cells one to a row, with the variant's rate if any has one."""
    shown = {"published": ".3f", "reproduced": ".3f", "z": "z.1f"}
    if cells["variant"].notna().any():
        shown |= {"variant": ".3f", "variant_z": "z.1f"}
    records = cells.to_dict("records")
    return Table(
        caption=caption,
        stub=("Table", "Row", "Column"),
        rows=[
            (str(c["table"]), row_label(c["row"], c["calibration"]), _column_label(c))
            for c in records
        ],
        columns=[(name.replace("_", "'s "),) for name in shown],
        entries=[
            [
                Entry(NO_VALUE if math.isnan(c[name]) else format(c[name], f))
                for name, f in shown.items()
            ]
            for c in records
        ],
    )


def row_label(row: str, calibration: str = "") -> str:
    return row.replace("(inf)", "(∞)") + f", {calibration}" * bool(calibration)


def axis_label(layout: Layout) -> str:
    return {"rho": "ρ"}.get(layout.axis, layout.axis)


def _column_label(cell: Mapping[Any, Any]) -> str:
    return f"{axis_label(layouts()[cell['table']])} = {cell['column']}"
