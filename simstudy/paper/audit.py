"""The paper's rates and known differences, as the published table that an audit takes."""

import math
from collections.abc import Mapping

import pandas as pd

from simstudy.paper.layouts import (
    ALPHA,
    PUBLISHED_REPLICATES,
    Layout,
    known_differences,
    layouts,
    published,
)
from simstudy.report.audit import Audit, Published, compare
from simstudy.report.view import View

COLUMNS = [
    *("table", "row", "calibration", "column", "published"),
    *("reproduced", "replicates", "z", "verdict", "cause", "variant", "variant_z"),
]


def audit_tables(views: Mapping[int, View]) -> Audit:
    """Audit every published cell of these tables, whether or not it has been simulated."""
    everything = published()
    cells = everything[everything["table"].isin(views)]
    tables = {n: _published(layouts()[n], cells[cells["table"] == n]) for n in views}
    found = pd.concat(compare(views[n], table, shared_error=False) for n, table in tables.items())
    headings = {
        "Table": cells["table"].astype(str),
        "Row": list(map(row_label, cells["row"], cells["calibration"])),
        "Column": cells["table"].map(lambda n: f"{axis_label(layouts()[n])} = ") + cells["column"],
    }
    return Audit(
        cells.join(found).assign(measure="rejection_rate"),
        pd.DataFrame(headings),
        cells["table"].rename("Table"),
        pd.concat(table.rows["cause"] for table in tables.values()),
        {known.cause: known.title for known in known_differences()},
        is_finished=all(view.results.complete for view in views.values()),
    )


def _published(layout: Layout, cells: pd.DataFrame) -> Published:
    known = {row: k for k in known_differences() if layout.number in k.tables for row in k.rows}
    rows = cells.assign(
        test=[layout.rows[row][kind] or "" for row, kind in cells[["row", "calibration"]].values],
        cell=[{layout.axis: float(column)} for column in cells["column"]],
        cause=[known[row].cause if row in known else "" for row in cells["row"]],
        variant=[(row in known and known[row].rows[row]) or "" for row in cells["row"]],
        **{"measure": "rejection_rate", "alpha": ALPHA, "replicates": PUBLISHED_REPLICATES},
        **{"digits": 3, "mcse": math.nan, "q": math.nan, "metric": "", "of": ""},
    )
    return Published(rows, [layout.axis])


def row_label(row: str, calibration: str = "") -> str:
    return row.replace("(inf)", "(∞)") + f", {calibration}" * bool(calibration)


def axis_label(layout: Layout) -> str:
    return {"rho": "ρ"}.get(layout.axis, layout.axis)
