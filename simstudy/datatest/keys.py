"""The columns that might say which sample, or whose, an observation is."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simstudy.datafiles import Table
from simstudy.datafiles.identifiers import is_id_name, is_index_name
from simstudy.datafiles.numbers import ANY_NUMBER
from simstudy.datafiles.table import Label

_MOST = 50


@dataclass(frozen=True, eq=False)
class Key:
    """A column, or a header, with its cell for each row's place in the file."""

    label: Label
    cells: dict[str, str]

    @cached_property
    def numbers(self) -> list[int]:
        """The cells, if all that are not blank are whole numbers."""
        cells = list(filter(None, self.cells.values()))
        whole = all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in cells)
        return list(map(int, cells)) if whole else []

    @property
    def is_index(self) -> bool:
        """Whether these are the row numbers that pandas or R saved."""
        name = self.label.name
        unnamed = is_index_name(name) or re.fullmatch(r"V\d+", name)
        return bool(self.numbers and unnamed and self.label.place != "the header")

    @property
    def is_small(self) -> bool:
        """Whether these are numbers that any other numbering of the rows would share."""
        return bool(self.numbers) and max(self.numbers) <= 2 * len(self.cells)

    @property
    def is_in_order(self) -> bool:
        """Whether these are 0, 1, 2, ... or 1, 2, 3, ..., which say no more than the order does."""
        return any(self.numbers == list(range(k, k + len(self.cells))) for k in (0, 1))

    @property
    def is_names(self) -> bool:
        """Whether these are text, and mostly distinct."""
        return self.is_distinct and not all(
            map(ANY_NUMBER.fullmatch, filter(None, self.cells.values()))
        )

    @property
    def identifies(self) -> bool:
        """Whether these are names, or stand under the name of an identifier."""
        return self.is_names or (is_id_name(self.label.name) and not self.is_index)

    @property
    def is_distinct(self) -> bool:
        """Whether most cells differ."""
        return len(set(self.cells.values())) > 0.5 * len(self.cells)


def column_key(table: Table, column: int) -> Key:
    """The key that a column is."""
    places = (row.place for row in table.rows)
    return Key(table.columns[column], dict(zip(places, table.cells(column), strict=True)))


def data_keys(table: Table, turned: bool, roles: set[int], sheet: Table | None) -> list[Key]:
    """The rows' names and the columns of text, or failing those, numbers that the sheet has too."""
    keys = [Key(label, dict(table.written[label.place])) for label in table.identifiers]
    if turned and _header_names_samples(table, sheet):
        keys.append(Key(Label("", "the header"), {row.place: row.name for row in table.rows}))
    text = np.flatnonzero(2 * table.is_text.sum(axis=0) > len(table.rows)).tolist()
    keys += [column_key(table, j) for j in text[:_MOST] if j not in roles]
    if not (sheet and table.columns) or any(k.is_distinct and not k.is_index for k in keys):
        return keys
    shared = {j for name in sheet.names for j in table.index.positions(name)}
    if not column_key(sheet, 0).is_small and set(table.cells(0)) <= set(sheet.cells(0)):
        shared.add(0)
    others = (column_key(table, j) for j in sorted(shared - roles - set(text))[:_MOST])
    return keys + [key for key in others if key.is_distinct]


def _header_names_samples(table: Table, sheet: Table | None) -> bool:
    """V1, V2, ... stand in for a missing header, unless the sheet calls its samples so too."""
    names = {row.name for row in table.rows}
    if not all(re.fullmatch(r"V\d+", name) for name in names):
        return True
    keys = (column_key(sheet, j) for j in range(len(sheet.columns))) if sheet else ()
    return any(key.is_distinct and not names.isdisjoint(key.cells.values()) for key in keys)
