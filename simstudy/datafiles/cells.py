"""A small table as it is written, for callers that give its columns their own meanings."""

from dataclasses import replace
from os import PathLike
from typing import NamedTuple

from simstudy.datafiles.layout import Layout
from simstudy.datafiles.read import read_whole


class Row(NamedTuple):
    """A row's line in its file, its trimmed cells, and each as a number, or NaN."""

    line: int
    text: tuple[str, ...]
    numbers: tuple[float, ...]


class Cells(NamedTuple):
    """A table's header and rows, and what reading them inferred, for the user to see."""

    header: tuple[str, ...]
    rows: tuple[Row, ...]
    notes: tuple[str, ...]


def read_cells(path: str | PathLike[str], layout: Layout | None = None) -> Cells:
    """Read a table with a header, in any format of `read_table`, and set no column aside."""
    table = read_whole(path, replace(layout or Layout(), header=True))
    columns = range(len(table.columns))
    rows = (
        Row(int(row.place.split()[-1]), tuple(table.cell(i, j) for j in columns), tuple(numbers))
        for i, (row, numbers) in enumerate(zip(table.rows, table.values.tolist(), strict=True))
    )
    return Cells(table.names, tuple(rows), table.notes)
