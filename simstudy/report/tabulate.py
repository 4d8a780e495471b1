"""Lay measures out as tables."""

from collections.abc import Sequence

import pandas as pd

from simstudy.measures.catalogue import Request
from simstudy.measures.targets import RATE
from simstudy.report import captions
from simstudy.report.choice import Extent
from simstudy.report.entries import entries_of
from simstudy.report.table import Entry, Table
from simstudy.report.view import View

COMFORTABLE_COLUMNS = 8


def headline(view: View) -> list[Table]:
    """The tables of the measures asked for, or else of the few that say most."""
    return tables(view, [r for r in view.measures("headline") if not view.obstacle(r)])


def omissions(view: View, extent: Extent) -> list[str]:
    return [f"{r.name} {reason}" for r in view.measures(extent) if (reason := view.obstacle(r))]


def tables(view: View, requests: Sequence[Request]) -> list[Table]:
    """A table for each measure, or one for all if ``rows`` or ``columns`` places ``measure``."""
    if requests and view.options.measure_axis:
        return [tabulate(view, *requests)]
    return [tabulate(view, request) for request in requests]


def table_size(view: View, request: Request) -> tuple[int, int]:
    """The rows and the entries of a measure's table."""
    frame = view.by_method(request, view.frame(request, telling=True))
    rows, columns = _layout(view, request, frame)
    return len(view.along(frame, [*rows, *columns])[rows].drop_duplicates()), len(frame)


def tabulate(view: View, request: Request = RATE, *others: Request) -> Table:
    options = view.options
    parts = {r: view.by_method(r, view.frame(r, telling=True)) for r in (request, *others)}
    frame = pd.concat([_with_entries(view, *part) for part in parts.items()], ignore_index=True)
    rows, columns = _layout(view, request, frame)
    laid = view.along(frame, [*rows, *columns])
    row_keys, row_of = _keys(laid, rows)
    column_keys, column_of = _keys(laid, columns)
    entries = [[Entry()] * len(column_keys) for _ in row_keys]
    for i, j, entry in zip(row_of, column_of, frame["_entry"], strict=True):
        entries[i][j] = entry
    unnamed = ["test", options.measure_axis]
    unnamed += [view.dimension(r) for r in parts if r.subject == "label"]
    return Table(
        caption=captions.caption(view, parts, [*rows, *columns]),
        stub=tuple(view.noun(request) if n == "test" else options.label(n) for n in rows) or ("",),
        rows=[tuple(map(options.label, key)) or ("",) for key in row_keys],
        columns=[
            tuple(
                options.label(value) if name in unnamed else options.setting(name, value)
                for name, value in zip(columns, key, strict=True)
            )
            or ("Value" if options.measure_axis in rows else captions.title(view, request),)
            for key in column_keys
        ],
        entries=entries,
        notes=captions.notes(view, parts),
        advice=captions.advice(view, parts),
    )


def _with_entries(view: View, request: Request, frame: pd.DataFrame) -> pd.DataFrame:
    """Add the printed numbers, and if the measures share a table, the heading of each row's."""
    options = view.options
    frame = frame.assign(_entry=pd.Series(entries_of(view, request, frame), frame.index, object))
    if not options.measure_axis:
        return frame
    heading = captions.heading(view, request, labelled=True)
    headings = [heading] * len(frame)
    # The other measures may lack this one's levels or labels, so these join its heading.
    for name in {*view.spanned(request)} - {*options.rows, *options.columns}:
        headings = [f"{heading}, {captions.level(view, request, value)}" for value in frame[name]]
    return frame.assign(**{options.measure_axis: headings})


def _layout(view: View, request: Request, frame: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The declared rows and columns, and a place for whatever they leave out."""
    grid, x = view.grid, view.x(frame)
    rows, columns = (
        [part for name in names for part in grid.expand(name) if part in frame]
        for names in (view.options.rows, view.options.columns)
    )
    levels = [] if view.options.measure_axis else view.spanned(request)
    placed = rows + columns
    left = [name for name in (*levels, *grid.unplaced(placed), "test") if name not in placed]
    if not columns and request.subject == "label" and levels and levels[0] in left:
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
