"""Lay a measure out as a table."""

import math
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from simstudy.report.formats import to_text
from simstudy.report.options import MEASURES
from simstudy.report.table import (
    NO_VALUE,
    Entry,
    Table,
    replicate_count,
    shortfall_marks,
    shortfall_notes,
)
from simstudy.report.view import View
from simstudy.summarise.intervals import SIZE_CONFIDENCE
from simstudy.summarise.results import Results

OFF_NOMINAL = "*"
COMFORTABLE_COLUMNS = 8
TERMINAL_ROWS = 100


def terminal_table(results: Results) -> str:
    """The study's main table as plain text: what a run prints when it ends."""
    view = View(results)
    advice = "`simstudy report` prints them all."
    tables = [tabulate(view, name).head(TERMINAL_ROWS, advice) for name in headline(view)]
    return "\n".join(map(to_text, tables)).rstrip("\n")


def headline(view: View) -> list[str]:
    """The measures asked for, or else the first that applies. The others read every replicate."""
    if view.options.measures:
        return [name for name in view.options.measures if not view.obstacle(name)]
    return ["rejection_rate"] if len(view.frame("rejection_rate")) else view.measures()


def tabulate(view: View, measure: str) -> Table:
    frame, options = view.frame(measure), view.options
    rows, columns = _layout(view, frame)
    row_keys, row_of = _keys(frame, rows)
    column_keys, column_of = _keys(frame, columns)
    entries = [[Entry()] * len(column_keys) for _ in row_keys]
    for i, j, entry in zip(row_of, column_of, _entries(view, measure, frame), strict=True):
        entries[i][j] = entry
    return Table(
        caption=_caption(view, measure, frame, [*rows, *columns]),
        stub=tuple(map(options.label, rows)) or ("",),
        rows=[tuple(map(options.label, key)) or ("",) for key in row_keys],
        columns=[
            tuple(
                options.label(value) if name == "test" else options.setting(name, value)
                for name, value in zip(columns, key, strict=True)
            )
            or (MEASURES[measure].title,)
            for key in column_keys
        ],
        entries=entries,
        notes=_notes(view, measure, frame),
    )


def _layout(view: View, frame: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The declared rows and columns, and a place for whatever they leave out."""
    grid, x = view.grid, view.x()
    rows, columns = (
        [part for name in names for part in grid.expand(name) if part in frame]
        for names in (view.options.rows, view.options.columns)
    )
    levels = ["alpha"] if "alpha" in frame and len(view.alpha) > 1 else []
    placed = rows + columns
    left = [name for name in (*levels, *grid.unplaced(placed), "test") if name not in placed]
    if not columns:
        across = [n for n in left if x and n in grid.axes[grid.axis_of(x)]]
        width = len(frame[across].drop_duplicates())
        too_wide = width > max(COMFORTABLE_COLUMNS, len(view.tests))
        if "test" in left and (too_wide or (rows and not across)):
            columns = ["test"]
        else:
            columns = across or [name for name in levels if name in left]
    left = [name for name in left if name not in columns]
    return [n for n in left if n != "test"] + rows + [n for n in left if n == "test"], columns


def _keys(frame: pd.DataFrame, names: Sequence[str]) -> tuple[list[tuple], list[int]]:
    """The distinct combinations, nested in the study's order, and the one that each row has."""
    factors = [pd.factorize(frame[name], use_na_sentinel=False) for name in names]
    codes = list(zip(*(code.tolist() for code, _ in factors), strict=True)) or [()] * len(frame)
    first_seen: dict[tuple[int, ...], int] = {}
    for code in codes:
        for depth in range(1, len(code) + 1):
            first_seen.setdefault(code[:depth], len(first_seen))
    distinct = sorted(set(codes), key=lambda c: [first_seen[c[: d + 1]] for d in range(len(c))])
    values = [levels.tolist() for _, levels in factors]
    position = {code: i for i, code in enumerate(distinct)}
    keys = [tuple(v[i] for v, i in zip(values, code, strict=True)) for code in distinct]
    return keys, [position[code] for code in codes]


def _entries(view: View, measure: str, frame: pd.DataFrame) -> list[Entry]:
    options = view.options
    scale = 100 if options.percent and MEASURES[measure].is_share else 1
    digits = options.digits
    if digits is None:
        digits = _digits(view, measure, frame) - 2 * (scale == 100)

    def entry(value: float, mcse: float) -> Entry:
        if math.isnan(value):
            return Entry(NO_VALUE)
        error = NO_VALUE if math.isnan(mcse) else f"{scale * mcse:.{digits}f}"
        return Entry(f"{scale * value:z.{digits}f}" + f" ({error})" * options.errors)

    flags = frame.get("size_flag", [0] * len(frame))
    return [
        replace(entry(value, mcse), marks=OFF_NOMINAL * bool(flag) + shortfall_marks(*counts))
        for value, mcse, flag, *counts in zip(
            frame[measure], frame["mcse"], flags, frame["n_failed"], frame["n_missing"], strict=True
        )
    ]


def _digits(view: View, measure: str, frame: pd.DataFrame) -> int:
    """Enough decimals to show a typical error, and the smallest level."""
    typical = frame["mcse"][frame["mcse"].between(0, math.inf, "neither")].median()
    needed = 3 if math.isnan(typical) else -math.floor(math.log10(typical))
    if not MEASURES[measure].is_share:
        return min(max(needed + 1, 0), 15)
    return min(max(3, needed, 1 - math.floor(math.log10(min(view.alpha)))), 8)


def _caption(view: View, measure: str, frame: pd.DataFrame, placed: Sequence[str]) -> str:
    options, shown = view.options, MEASURES[measure]
    what = shown.title + " (%)" * (options.percent and shown.is_share)
    if measure == "paired_difference":
        what += f" from {options.label(options.baseline)}"
    if "alpha" in frame and "alpha" not in placed:
        what += f" at {options.setting('alpha', view.alpha[0])}"
    fixed = [
        options.setting(*item) for item in view.grid.constants().items() if item[0] not in placed
    ]
    done = (frame["n_valid"] + frame["n_failed"]).tolist()
    sentence = ", ".join([what, *fixed]) + f"; {replicate_count(done)}."
    sentence += " Monte Carlo standard errors in brackets." * options.errors
    lead = (options.caption or "").strip()
    return f"{lead}{'' if lead[-1] in '.!?' else '.'} {sentence}" if lead else sentence


def _notes(view: View, measure: str, frame: pd.DataFrame) -> list[str]:
    notes = []
    if "size_flag" in frame and frame["size_flag"].any():
        notes.append(
            f"{OFF_NOMINAL} The size differs from α, which is outside its "
            f"{SIZE_CONFIDENCE:.0%} Wilson interval."
        )
    notes += shortfall_notes(frame["n_failed"].tolist(), frame["n_missing"].tolist())
    if measure == "adjusted_power":
        null_cell = view.options.null_cell or {}
        null = ", ".join(view.options.setting(*item) for item in null_cell.items())
        notes.append(f"Critical values come from the matching cell with {null}.")
        if (frame[measure].isna() & (frame["n_valid"] > 0)).any():
            notes.append(f"{NO_VALUE} That cell is absent, or has too few replicates for α.")
    if absent := [name for name in view.options.tests if not view.outputs([name])]:
        notes.append(f"No method returned {', '.join(absent)}.")
    return notes
