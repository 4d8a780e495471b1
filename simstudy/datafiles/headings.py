"""A header of several rows, such as panels above assays, or units below names."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from simstudy.datafiles.names import fold
from simstudy.datafiles.table import Label, Table
from simstudy.wording import listed

_MOST_ROWS, _LOOKED_AT = 30, 300


def with_one_header(table: Table, keep: Collection[str], notes: list[str]) -> Table:
    """The table less the rows of text between its header and its numbers.

    The columns are named by the first of the headings that tells them apart, or else by all of
    them together. A column that any heading calls by a name in `keep` takes that name.
    """
    top = table.take(range(min(len(table.rows), _LOOKED_AT)))
    is_number = ~np.isnan(top.values)
    start = int(is_number.any(axis=1).argmax())
    numeric = is_number[start:].sum(axis=0) > top.is_text[start:].sum(axis=0)
    if not (0 < start <= _MOST_ROWS and top.is_text[0, numeric].any()):
        return table
    count = _heading_rows(top, start, np.flatnonzero(~numeric).tolist())
    if not count:
        return table

    columns = range(len(table.columns))
    headings = [list(table.names), *([table.cell(i, j) for j in columns] for i in range(count))]
    distinct = [len({row[j] for j in np.flatnonzero(numeric)} - {""}) for row in headings]
    best = next((i for i, size in enumerate(distinct) if size > 0.8 * numeric.sum()), None)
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
    """How many rows above the first number come before one that is labelled as the data are.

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
