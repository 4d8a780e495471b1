"""The sets' results as a table for people, and as records for programs."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from simstudy.alignment import aligned
from simstudy.datatest.sets import SetResult
from simstudy.methods.results import format_pvalue, part_name


def set_lines(results: Sequence[SetResult], top: int) -> list[str]:
    """How many sets each adjustment rejects, and the first `top` sets."""
    tested = [row for row in results if not math.isnan(row.pvalue)]
    shown = {"p-value": "pvalue", "BH": "pvalue_bh", "Holm": "pvalue_holm"}
    counts = [
        sum(getattr(row, f"pvalue_{k}") <= 0.05 for row in tested) for k in ("bh", "holm", "wy")
    ]
    rejections = f"Benjamini-Hochberg rejects {counts[0]} and Holm {counts[1]}."
    if not math.isnan(tested[0].pvalue_wy):
        shown["WY"] = "pvalue_wy"
        rejections += f" Westfall-Young (WY) rejects {counts[2]}."
    rows = [
        [
            row.name,
            str(row.p),
            *(_cell(row, field) for field in shown.values()),
            row.note if math.isnan(row.pvalue) else row.description,
        ]
        for row in results[:top]
    ]
    table = aligned([["set", "p", *shown, "description"], *rows], text_columns={0, len(shown) + 2})
    if len(results) > top:
        table.append(f"... and {len(results) - top} more")
    calibrations = " and ".join(sorted({row.calibration for row in tested}))
    summary = f"{len(tested)} of {len(results)} sets tested, with {calibrations} calibration."
    return [f"{summary} At 0.05, {rejections}", "", *table]


def set_records(results: Sequence[SetResult]) -> list[dict[str, Any]]:
    """A flat record for each set, with a p-value for each part of the test."""
    keys = dict.fromkeys(key for row in results for key in row.components)
    names = {key: "pvalue_" + part_name(key).replace(" ", "_") for key in keys}
    records = []
    for row in results:
        record = asdict(row) | {"top": " & ".join(row.top), "at_floor": row.at_floor}
        del record["components"]
        records.append(record | {names[key]: row.components.get(key, math.nan) for key in keys})
    return records


def _cell(row: SetResult, field: str) -> str:
    """What is adjusted from a bound is a bound, unless resamples say otherwise."""
    value = getattr(row, field)
    if math.isnan(value):
        return "-"
    is_bound = row.is_bound and value < 1 and (field != "pvalue_wy" or value <= row.pvalue)
    return format_pvalue(value, is_bound)
