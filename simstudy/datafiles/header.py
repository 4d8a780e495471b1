"""From records to a rectangle: the lines above the table, its header, and a row of totals."""

import re
from pathlib import Path

import numpy as np

from simstudy.datafiles.identifiers import is_counter, is_id_name, is_whole
from simstudy.datafiles.layout import Layout
from simstudy.datafiles.names import fold
from simstudy.datafiles.numbers import TEXT, decimal_mark, is_missing, parse_numbers
from simstudy.datafiles.records import Record, usual_width
from simstudy.datafiles.table import Label, Table
from simstudy.errors import InputError
from simstudy.wording import counted, quoted

_TOTALS = re.compile(r"((grand )?totals?|sum|summe|gesamt|mean|average):?")


def tabulate(
    records: list[Record], path: Path, layout: Layout, notes: list[str], *, semicolons: bool = False
) -> Table:
    """Arrange records as a table. Columns with no header are named V1, V2, ..."""
    if not records:
        raise InputError(f"{path} holds no table: all its rows are blank or skipped.")
    title = _title(records) if layout.skip_rows is None else []
    records = records[len(title) :]
    cells, short_header = _rectangle(records, path, layout)
    used = np.flatnonzero((cells != "").any(axis=0))
    cells = cells[:, used]
    mark = layout.decimal or decimal_mark(cells, path, semicolons=semicolons)
    values = parse_numbers(cells, mark, thousands=layout.decimal is not None)

    header = layout.header
    if header is None:
        header = short_header or _is_header(cells, values, f"{path}, row {records[0].line}")
        if not header and any(np.count_nonzero(record.fields) > 1 for record in title):
            raise InputError(
                f"{path}, row {title[-1].line}: too few fields for a header or a row of data. "
                f"Complete it, or start below it with --skip-rows {title[-1].line}."
            )
        if not header:
            notes.append(f"{path} has no header: its columns are V1, V2, ... (else use --header).")
    if title:
        starts = [record.fields[record.fields != ""][0] for record in title]
        notes.append(f"{path}: skipped {counted(len(title), 'row')} of title: {quoted(starts, 3)}.")

    stop = len(records)
    totals = [cell for cell in cells[-1].tolist() if _TOTALS.fullmatch(fold(cell))]
    # As the label of a group, the same word would be in other rows too.
    if totals and stop > 2 and not (cells[int(header) : -1] == totals[0]).any():
        notes.append(f"{path}: left out row {records[-1].line}, labelled {totals[0]!r}.")
        stop -= 1
    body = slice(int(header), stop)
    if not records[body]:
        raise InputError(f"{path} has a header and no rows of data.")
    names = cells[0].tolist() if header else [f"V{j}" for j in range(1, len(used) + 1)]
    return Table(
        path,
        rows=tuple(Label("", f"row {record.line}") for record in records[body]),
        columns=tuple(Label(name, f"column {j + 1}") for name, j in zip(names, used, strict=True)),
        values=values[body],
        text=cells[body],
        missing=is_missing(cells[body], values[body], layout.na),
    )


def _title(records: list[Record]) -> list[Record]:
    """The leading records that are too short or too empty to be the header."""
    width = usual_width(len(record.fields) for record in records)
    full = usual_width(int(np.count_nonzero(record.fields)) for record in records)
    for position, (_, fields) in enumerate(records):
        filled = np.count_nonzero(fields)
        sparse = filled < full - 1 and (len(fields) < width - 1 or 2 * filled <= full)
        comment = fields[0].startswith("#") and len(fields) != width
        if not (sparse or comment):
            return records[:position]
    return []


def _extent(record: Record) -> int:
    return int(np.flatnonzero(record.fields)[-1]) + 1


def _rectangle(records: list[Record], path: Path, layout: Layout) -> tuple[np.ndarray, bool]:
    """The cells, and whether the header lacked a field for the row names, as R writes it."""
    usual = usual_width(len(record.fields) for record in records)
    width = max(_extent(record) for record in records if len(record.fields) == usual)
    first, *rest = records
    short_header = (
        layout.header is not False
        and len(first.fields) == usual - 1
        and _extent(first) == width - 1
        and len({record.fields[0] for record in rest}) == len(rest)
        and not all(re.fullmatch(r"[-+\d.,eE]*[.,]\d+", record.fields[0]) for record in rest)
        and not any(re.fullmatch(r"-?\d+[.,]\d+", field) for field in first.fields)
    )
    if short_header:
        first = Record(first.line, np.concatenate([np.array([""], dtype=TEXT), first.fields]))
    for record in (first, *rest):
        if len(record.fields) < width or _extent(record) > width:
            raise InputError(
                f"{path}, row {record.line}: {counted(len(record.fields), 'field')} where most "
                f"rows have {usual}, starting {quoted(record.fields[:1].tolist())}. Look for a "
                "lost field or an unquoted delimiter, or use --delimiter or --skip-rows."
            )
    return np.stack([record.fields[:width] for record in (first, *rest)]), short_header


def _is_header(cells: np.ndarray, values: np.ndarray, where: str) -> bool:
    """Whether the first row names the columns. Names can be numbers, so it may be unclear."""
    is_number = ~np.isnan(values)
    numeric = 2 * is_number[1:].sum(axis=0) > np.count_nonzero(cells[1:], axis=0)
    words = ~is_number[0] & ~is_missing(cells[0], values[0])
    if 2 * words[numeric].sum() >= numeric.sum() or is_id_name(cells[0, 0]):
        return True
    if not cells[0, 0] and (not numeric[0] or is_counter(values[1:, 0])):
        return True

    first, below = values[0, numeric], values[1:, numeric]
    fractions_below = not is_whole(below[:5])
    if is_counter(first) and (len(first) >= 10 or (len(first) >= 3 and fractions_below)):
        return True
    distinct = len(first) >= 3 and len(np.unique(first)) == len(first)
    ascending = [(np.diff(row) > 0).all() for row in values[:2, numeric]]
    heads_labels = any(
        column[0] not in column[1:] and 2 * len(set(column[1:])) < len(column)
        for column in ([*map(fold, column)] for column in cells[:, words & ~numeric].T.tolist())
    )
    if (
        words[numeric].any()
        or heads_labels
        or (distinct and is_whole(first) and fractions_below)
        or (len(first) >= 8 and ascending[0] and not ascending[1])
        or (len(first) >= 4 and is_counter(first))
        or (len(first) >= 4 and distinct and is_whole(first) and _stands_apart(first, below))
    ):
        raise InputError(
            f"{where} may be the columns' names or data: {quoted(cells[0].tolist(), 4)}. "
            "Say which with --header or --no-header."
        )
    return False


def _stands_apart(first: np.ndarray, below: np.ndarray) -> bool:
    """Whether a row is mostly outside the range of the others, as gene numbers above counts."""
    outside = (first > np.fmax.reduce(below)) | (first < np.fmin.reduce(below))
    return len(below) >= 5 and outside.mean() > 0.8
