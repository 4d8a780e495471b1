"""Lay a measure out as a table."""

import math
from collections.abc import Sequence

import pandas as pd

from simstudy.measures.catalogue import MEASURES, Request
from simstudy.measures.targets import RATE
from simstudy.report import captions
from simstudy.report.choice import Extent
from simstudy.report.formats import to_text
from simstudy.report.table import (
    NO_VALUE,
    OFF_NOMINAL,
    OUTLYING,
    WARNED,
    Entry,
    Table,
    shortfall_marks,
)
from simstudy.report.view import View
from simstudy.summarise.results import Results

COMFORTABLE_COLUMNS = 8
TERMINAL_ROWS = 100
_LARGEST_PLAIN, _MOST_DECIMALS = 1e7, 8


def terminal_table(results: Results) -> str:
    """The study's main tables as plain text: what a run prints when it ends."""
    view = View(results)
    advice = "`simstudy report` prints them all."
    texts = [to_text(table.head(TERMINAL_ROWS, advice)) for table in headline(view)]
    return "\n".join([*texts, *(f"Left out: {r}." for r in omissions(view, "headline"))]).rstrip(
        "\n"
    )


def headline(view: View) -> list[Table]:
    """The tables of the measures asked for, or else of the few that say most."""
    return [tabulate(view, r) for r in view.measures("headline") if not view.obstacle(r)]


def omissions(view: View, extent: Extent) -> list[str]:
    return [f"{r.name} {reason}" for r in view.measures(extent) if (reason := view.obstacle(r))]


def tabulate(view: View, request: Request = RATE) -> Table:
    frame, options = view.by_method(request, view.frame(request, telling=True)), view.options
    rows, columns = _layout(view, request, frame)
    laid = view.along(frame, [*rows, *columns])
    row_keys, row_of = _keys(laid, rows)
    column_keys, column_of = _keys(laid, columns)
    entries = [[Entry()] * len(column_keys) for _ in row_keys]
    for i, j, entry in zip(row_of, column_of, _entries(view, request, frame), strict=True):
        entries[i][j] = entry
    unnamed = ["test", *view.spanned(request) * (request.subject == "label")]
    return Table(
        caption=captions.caption(view, request, frame, [*rows, *columns]),
        stub=tuple(view.noun(request) if n == "test" else options.label(n) for n in rows) or ("",),
        rows=[tuple(map(options.label, key)) or ("",) for key in row_keys],
        columns=[
            tuple(
                options.label(value) if name in unnamed else options.setting(name, value)
                for name, value in zip(columns, key, strict=True)
            )
            or (captions.title(view, request),)
            for key in column_keys
        ],
        entries=entries,
        notes=captions.notes(view, request, frame),
    )


def _layout(view: View, request: Request, frame: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The declared rows and columns, and a place for whatever they leave out."""
    grid, x = view.grid, view.x(frame)
    rows, columns = (
        [part for name in names for part in grid.expand(name) if part in frame]
        for names in (view.options.rows, view.options.columns)
    )
    levels = view.spanned(request)
    placed = rows + columns
    left = [name for name in (*levels, *grid.unplaced(placed), "test") if name not in placed]
    if not columns and request.subject == "label" and levels[0] in left:
        columns = levels
    if not columns:
        if x in view.varied:
            across = [str(x)] * (x not in placed)
        else:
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


def _entries(view: View, request: Request, frame: pd.DataFrame) -> list[Entry]:
    options = view.options
    scale = 100 if options.percent and MEASURES[request.basis].is_share else 1
    digits, has_errors = options.digits, options.errors and MEASURES[request.name].has_error
    if digits is None:
        digits = max(_digits(view, request, frame) - 2 * (scale == 100), 0)

    def number(value: float, significant: int) -> str:
        if math.isnan(value):
            return NO_VALUE
        is_tiny = options.digits is None and digits > _MOST_DECIMALS and 0 < abs(value) < 1e-4
        if is_tiny or abs(scale * value) >= _LARGEST_PLAIN:
            return f"{scale * value:.{significant - 1}e}".replace("inf", "∞")
        return f"{scale * value:z.{digits}f}"

    def entry(value: float, mcse: float, flag: int, *counts: int) -> Entry:
        failed, dropped, missing, warned, wild = counts
        error = f" ({number(mcse, 2)})" * (has_errors and not math.isnan(value))
        marks = OFF_NOMINAL * bool(flag) + shortfall_marks(failed + dropped, missing)
        return Entry(
            number(value, 4) + error, marks + WARNED * bool(warned) + OUTLYING * bool(wild)
        )

    counts = [
        frame[view.column(f"n_{n}")] for n in ("failed", "dropped", "missing", "warned", "wild")
    ]
    flags = frame.get("size_flag", [0] * len(frame))
    return list(map(entry, frame[view.column(request.name)], frame["mcse"], flags, *counts))


def _digits(view: View, request: Request, frame: pd.DataFrame) -> int:
    """Enough decimals to show a typical error, and the smallest level."""
    errors = frame["mcse"][frame["mcse"].between(0, _LARGEST_PLAIN, "neither")]
    tame = errors[frame[view.column("n_wild")] == 0]
    typical = (tame if len(tame) else errors).median()
    if math.isnan(typical) and (request.subject == "time" or not MEASURES[request.name].has_error):
        sizes = frame[view.column(request.name)].abs()
        typical = sizes[sizes.between(0, _LARGEST_PLAIN, "neither")].median() / 30
    needed = 3 if math.isnan(typical) else -math.floor(math.log10(typical))
    if not MEASURES[request.basis].is_share:
        return min(max(needed + 1, 0), 15)
    return min(max(3, needed, 1 - math.floor(math.log10(min(view.alpha)))), _MOST_DECIMALS)
