"""A header of several rows, such as panels above assays, or units below names."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from simstudy.datafiles.names import fold
from simstudy.datafiles.table import Label, Table
from simstudy.wording import listed

_MOST_ROWS, _LOOKED_AT = 30, 300


def with_one_header(table: Table, keep: Collection[str], notes: list[str]) -> Table:
    """The table less the further headings between its header and its data.

    The columns are named by the first of the headings that tells them apart, or else by all of
    them together. A column that any heading calls by a name in `keep` takes that name.
    """
    top = table.take(range(min(len(table.rows), _LOOKED_AT)))
    is_number = ~np.isnan(top.values)
    numeric = np.flatnonzero(is_number.any(axis=0)).tolist()
    has_numbers = is_number.sum(axis=1) > 0

    def tells_apart(cells: Sequence[str]) -> bool:
        return len({cells[j] for j in numeric} - {""}) > 0.8 * len(numeric)

    def heading(row: int) -> list[str]:
        return [table.cell(row, j) for j in range(len(table.columns))]

    wordy = np.flatnonzero(~has_numbers & top.is_text[:, numeric].any(axis=1))
    wordy = wordy[wordy < _MOST_ROWS].tolist()
    if not wordy:
        return table
    # Rows of numbers, such as masses, may lie above the names, but not below names that suffice.
    named = (i for i in wordy if not tells_apart(table.names) and tells_apart(heading(i)))
    if (last := next(named, 0)) not in wordy or not has_numbers[last:].any():
        return table
    start = last + int(has_numbers[last:].argmax())
    labels = np.flatnonzero(2 * top.is_text[start:].sum(axis=0) > len(top.rows) - start).tolist()
    if (count := _heading_rows(top, start, labels)) <= last:
        return table

    headings = [list(table.names), *map(heading, range(count))]
    best = next(
        (
            i
            for i, row in enumerate(headings)
            if not (i and has_numbers[i - 1]) and tells_apart(row)
        ),
        None,
    )
    absent = set(map(fold, keep)) - set(map(fold, () if best is None else headings[best]))
    names = [_name(cells, best, absent) for cells in zip(*headings, strict=True)]

    rows = [Label(table.cell(i, 0), table.rows[i].place) for i in range(count)]
    source = "all of them" if best is None else str(rows[best - 1]) if best else "the first"
    notes.append(
        f"{table.path}: took {listed(list(map(str, rows)))} as more rows of the header, not data. "
        f"The columns are named by {source}."
    )
    return replace(
        table,
        columns=tuple(Label(name, c.place) for name, c in zip(names, table.columns, strict=True)),
        left_out=(*table.left_out, *(row[0] for row in headings)),
    ).without(rows=range(count))


def _heading_rows(top: Table, start: int, labels: list[int]) -> int:
    """How many of the rows above `start` come before one that is labelled as the data are.

    That one is an observation for which nothing was measured.
    """
    count = start
    for j in labels:
        forms = [re.sub(r"\d+", "0", fold(cell)) for cell in top.cells(j)]
        below = {form for i, form in enumerate(forms) if i >= start and top.is_text[i, j]}
        count = next((i for i in range(count) if forms[i] in below), count)
    return count


def _name(cells: tuple[str, ...], best: int | None, wanted: set[str]) -> str:
    """A column's name, from its cell in each heading."""
    if named := [cell for cell in cells if cell and fold(cell) in wanted]:
        return named[0]
    filled = list(dict.fromkeys(filter(None, cells)))
    return " ".join(filled) if best is None or not cells[best] else cells[best]
