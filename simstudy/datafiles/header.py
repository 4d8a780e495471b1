"""What the first records tell: the lines above the table, its width, its header and its numbers."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simstudy.datafiles import limits
from simstudy.datafiles.identifiers import is_counter, is_id_name, is_whole
from simstudy.datafiles.layout import Layout
from simstudy.datafiles.names import fold
from simstudy.datafiles.numbers import (
    ANY_NUMBER,
    GAP,
    Parser,
    decimal_mark,
    is_missing,
    split_cells,
)
from simstudy.datafiles.records import Record, usual_width
from simstudy.errors import InputError
from simstudy.wording import counted, quoted

# The corner of the table from which its title and header are judged.
_ROWS, _COLUMNS = 300, 500


@dataclass
class Head:
    """How a table begins.

    Attributes
    ----------
    width, needed : int
        The fields of most rows, and how many of them a row must have: the rest are blank.
    body : list of Record
        The first rows of data.
    used : list of int
        Those of the first columns that are not blank.
    parser : Parser
    names : list of str or None
        The header, if there is one.
    """

    width: int
    needed: int
    body: list[Record]
    used: list[int]
    parser: Parser
    names: list[str] | None = None

    def is_prose(self, row: Record) -> bool:
        """Whether a short row is a remark, and not what is left of a row of data."""
        fields = row.fields()
        remark = fields[0].startswith(("#", "*", "!")) or len(fields[0].split()) > 2
        return remark and not any(map(ANY_NUMBER.fullmatch, fields))

    def misfit(self, path: Path, row: Record) -> InputError:
        """The error for a row of another width."""
        return InputError(
            f"{path}, row {row.line}: {counted(row.width, 'field')} where most rows have "
            f"{self.width}, starting {quoted(row.fields(1))}. Look for a lost field, a second "
            "table or an unquoted delimiter, or use --delimiter or --skip-rows."
        )


def find_head(
    records: list[Record], path: Path, layout: Layout, notes: list[str], *, semicolons: bool
) -> Head:
    """Judge a table by its first records."""
    if not records:
        raise InputError(f"{path} holds no table: all its rows are blank or skipped.")
    limits.check_shape(path, columns=max(row.width for row in records))
    title = _title(records[:_ROWS]) if layout.skip_rows is None else []
    first, *rest = records = records[len(title) :]
    width = usual_width(row.width for row in records)
    needed = max(row.extent for row in records if row.width == width)
    short_header = layout.header is not False and _lacks_corner(first, rest, width, needed)
    if short_header:
        first = Record(first.line, GAP + first.text)
    text = GAP.join(row.text for row in records)
    mark = layout.decimal or decimal_mark(text, path, semicolons=semicolons)
    parser = Parser(mark, thousands=layout.decimal is not None)

    fitting = [row for row in (first, *rest[:_ROWS]) if row.width >= needed]
    cells = np.array([row.fields(min(needed, _COLUMNS)) for row in fitting], dtype=object)
    used = np.flatnonzero((cells != "").any(axis=0)).tolist() if fitting else []
    head = Head(width, needed, [first, *rest], used, parser)
    if first.width < needed or first.extent > width:
        raise head.misfit(path, first)
    header = layout.header
    if header is None:
        where = f"{path}, row {first.line}"
        header = short_header or not used or _is_header(cells[:, used], where, parser)
        if not header and any(_filled(row) > 1 and row.text[0] != "#" for row in title):
            raise InputError(
                f"{path}, row {title[-1].line}: too few fields for a header or a row of data. "
                f"Complete it, or start below it with --skip-rows {title[-1].line}."
            )
        if not header:
            notes.append(f"{path} has no header: its columns are V1, V2, ... (else use --header).")
    if title:
        notes += _title_notes(title, path)
    if header:
        head.names, head.body = (first.fields() + [""] * width)[:width], rest
    return head


def _filled(row: Record) -> int:
    return sum(map(bool, row.fields(_COLUMNS)))


def _title(records: list[Record]) -> list[Record]:
    """The leading records that are too short or too empty to be the header."""
    width = usual_width(row.width for row in records)
    full = usual_width(map(_filled, records))
    for position, row in enumerate(records):
        filled = _filled(row)
        sparse = filled < full - 1 and (row.width < width - 1 or 2 * filled <= full)
        comment = row.text.startswith("#") and row.width != width
        if not (sparse or comment):
            return records[:position]
    return []


def _title_notes(title: list[Record], path: Path) -> list[str]:
    """The start of the title, and whatever it says of missing values."""
    lines = [", ".join(filter(None, row.fields(_COLUMNS))) for row in title]
    notes = [f"{path}: skipped {counted(len(title), 'row')} of title: {quoted(lines, 3)}."]
    if said := [line[:200] for line in lines if re.search(r"(?i)missing|no.?data|fill.?val", line)]:
        notes.append(f"{path} says {' '.join(said[:3])!r}. Only --na makes such a code missing.")
    return notes


def _lacks_corner(first: Record, rest: list[Record], width: int, needed: int) -> bool:
    """Whether the header has no field above the row names, as R's write.table saves it."""
    if first.width != width - 1 or first.extent != needed - 1:
        return False
    names = [row.fields(1)[0] for row in rest]
    return (
        len(set(names)) == len(names)
        and not all(re.fullmatch(r"[-+\d.,eE]*[.,]\d+", name) for name in names)
        and not any(re.fullmatch(r"-?\d+[.,]\d+", field) for field in first.fields(_COLUMNS))
    )


def _is_header(cells: np.ndarray, where: str, parser: Parser) -> bool:
    """Whether the first row names the columns. Names can be numbers, so it may be unclear."""
    values = parser.parse(split_cells(GAP.join(cells.ravel()))).reshape(cells.shape)
    is_number = ~np.isnan(values)
    numeric = 2 * is_number[1:].sum(axis=0) > (cells[1:] != "").sum(axis=0)
    words = ~is_number[0] & ~is_missing(values[0], parser.words)
    if 2 * words[numeric].sum() >= numeric.sum() or is_id_name(cells[0, 0]):
        return True
    if not cells[0, 0] and (not numeric[0] or is_counter(values[1:, 0])):
        return True

    first, below = values[0, numeric], values[1:, numeric]
    fractions_below = not is_whole(below[:5])
    if is_counter(first) and (len(first) >= 10 or (len(first) >= 3 and fractions_below)):
        return True
    distinct = len(first) >= 3 and len(np.unique(first)) == len(first)
    # Times and doses rise along a header, and wavenumbers and chemical shifts fall.
    ordered = [(steps > 0).all() or (steps < 0).all() for steps in np.diff(values[:2, numeric])]
    is_axis = ordered[0] and not all(ordered)
    # What pandas calls columns that have no names.
    is_range = is_counter(first) and first[0] == 0
    heads_labels = any(
        column[0] not in column[1:] and 2 * len(set(column[1:])) < len(column)
        for column in ([*map(fold, column)] for column in cells[:, words & ~numeric].T.tolist())
    )
    if (
        words[numeric].any()
        or heads_labels
        or (distinct and is_whole(first) and fractions_below)
        or (is_axis and (len(first) >= 8 or (len(first) >= 4 and _stands_apart(first, below))))
        or (is_range and (fractions_below or _stands_apart(first, below)))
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
