"""From records to a table, a block of rows at a time."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from simstudy.datafiles import limits
from simstudy.datafiles.header import Head, find_head
from simstudy.datafiles.layout import Layout
from simstudy.datafiles.numbers import GAP, is_missing, split_cells, tags
from simstudy.datafiles.records import Record, take_head
from simstudy.datafiles.table import Label, Table
from simstudy.errors import InputError
from simstudy.wording import counted, quoted

_BLOCK = 1 << 19


def tabulate(
    records: Iterator[Record],
    path: Path,
    layout: Layout,
    verbatim: Callable[[str], bool],
    notes: list[str],
    *,
    semicolons: bool = False,
) -> Table:
    """Arrange records as a table. Columns with no header are named V1, V2, ...

    The first columns, and those whose names are `verbatim`, also keep their cells as written,
    since they may name the rows, and sample 1.10 is not sample 1.1.
    """
    first = take_head(records, lambda row: len(row.text))
    head = find_head(first, path, layout, notes, semicolons=semicolons)
    names = head.names or [""] * head.width
    spelled = {*head.used[:2], *(j for j, name in enumerate(names) if verbatim(name))}
    written: dict[int, list[str]] = {j: [] for j in spelled}
    # A bytearray grows in place, where joining blocks would need twice the memory.
    data = bytearray()
    lines: list[int] = []
    for block in _blocks(_fitted(chain(head.body, records), head, path, notes)):
        lines += [row.line for row in block]
        limits.check_shape(path, rows=len(lines), columns=head.width)
        cells = split_cells(GAP.join([row.text for row in block]))
        data += head.parser.parse(cells).data
        for j, column in written.items():
            column += map(str.strip, cells.take(np.arange(j, len(cells), head.width)).to_pylist())
    if not lines:
        raise InputError(f"{path} has a header and no rows of data.")

    values = np.frombuffer(data).reshape(len(lines), head.width)
    places, words = [f"row {line}" for line in lines], head.parser.words
    unsure = (j for j in np.flatnonzero(np.isnan(values[0])).tolist() if not names[j])
    blank = {j for j in unsure if np.isnan(values[:, j]).all() and not tags(values[:, j]).any()}
    if head.names is None:
        numbers = np.cumsum([j not in blank for j in range(head.width)])
        names = [f"V{number}" for number in numbers.tolist()]
    table = Table(
        path,
        rows=tuple(Label("", place) for place in places),
        columns=tuple(Label(name, f"column {j}") for j, name in enumerate(names, 1)),
        values=values,
        words=words,
        missing=is_missing(values, words, layout.na),
        written={f"column {j + 1}": dict(zip(places, written[j], strict=True)) for j in spelled},
    )
    return table.without(columns=blank)


def _fitted(
    records: Iterator[Record], head: Head, path: Path, notes: list[str]
) -> Iterator[Record]:
    """Each record at the table's width. Lines of prose below the table are left out."""
    prose: list[Record] = []
    for row in records:
        width = row.width
        short = width < head.needed or (row.text.endswith(2 * GAP) and row.extent == 1)
        if short and head.is_prose(row) and len(prose) < 100:
            prose.append(row)
        elif width == head.width and not prose:
            yield row
        else:
            yield from (_fit(one, head, path) for one in (*prose, row))
            prose = []
    if prose:
        starts = quoted([row.fields(1)[0] for row in prose], 3)
        notes.append(f"{path}: skipped {counted(len(prose), 'row')} below the table: {starts}.")


def _fit(row: Record, head: Head, path: Path) -> Record:
    if row.width < head.needed or row.extent > head.width:
        raise head.misfit(path, row)
    fields = row.text.split(GAP)[: head.width]
    return Record(row.line, GAP.join(fields) + GAP * (head.width - len(fields)))


def _blocks(records: Iterable[Record]) -> Iterator[list[Record]]:
    block, length = [], 0
    for row in records:
        block.append(row)
        length += len(row.text)
        if length > _BLOCK:
            yield block
            block, length = [], 0
    if block:
        yield block
