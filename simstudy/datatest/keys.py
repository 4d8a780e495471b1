"""The columns that might say which sample, or whose, an observation is."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from simstudy.datafiles import Table
from simstudy.datafiles.identifiers import is_index_name
from simstudy.datafiles.names import NameIndex, fold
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
    def is_distinct(self) -> bool:
        """Whether most cells differ."""
        return len(set(self.cells.values())) > 0.5 * len(self.cells)


def column_key(table: Table, column: int) -> Key:
    """The key that a column is."""
    places = (row.place for row in table.rows)
    return Key(table.columns[column], dict(zip(places, table.cells(column), strict=True)))


def data_keys(table: Table, turned: bool, roles: set[int], shared: set[str]) -> list[Key]:
    """The rows' names and the columns of text, or failing those, numbers named in `shared`."""
    keys = [Key(label, dict(table.written[label.place])) for label in table.identifiers]
    if turned and not all(re.fullmatch(r"V\d+", row.name) for row in table.rows):
        keys.append(Key(Label("", "the header"), {row.place: row.name for row in table.rows}))
    text = np.flatnonzero(2 * table.is_text.sum(axis=0) > len(table.rows)).tolist()
    keys += [column_key(table, j) for j in text[:_MOST] if j not in roles]
    if any(key.is_distinct and not key.is_index for key in keys):
        return keys
    both = {j for name in shared for j in table.index.positions(name)} - roles - set(text)
    others = (column_key(table, j) for j in sorted(both)[:_MOST])
    return keys + [key for key in others if key.is_distinct]


@dataclass(frozen=True)
class Match:
    """Two keys, and the rows of the sheet in which each observation's cell is found."""

    own: Key
    other: Key
    found: list[list[int]]
    loose: bool = False

    @property
    def hits(self) -> int:
        """The observations that are found once."""
        return sum(len(rows) == 1 for rows in self.found)

    @property
    def is_complete(self) -> bool:
        """Whether every observation is found once."""
        return self.hits == len(self.found)

    @property
    def same_name(self) -> bool:
        """Whether the files call the two columns by one name."""
        return bool(self.own.label.name) and fold(self.own.label.name) == fold(
            self.other.label.name
        )


def exact_match(own: Key, other: Key, rows: Sequence[Label]) -> Match:
    """Where the names of these rows are found, whatever their case and spacing."""
    index = NameIndex(other.cells.values())
    return Match(own, other, [index.positions(own.cells[row.place]) for row in rows])


def loose_matches(own: Key, other: Key, rows: Sequence[Label]) -> Iterator[Match]:
    """The ways to find every name once, less punctuation and words that all begin or end with.

    So 's1' is in 'bam/s1.sorted.bam' and in 'LFQ intensity s1', and '1-a' is R's 'X1.a'.
    """
    names = [_words(own.cells[row.place]) for row in rows]
    index = NameIndex(" ".join(_words(cell)) for cell in other.cells.values())
    before, after = (
        next((k for k, words in enumerate(zip(*side, strict=False)) if len(set(words)) > 1), 0)
        for side in (names, [name[::-1] for name in names])
    )
    for start, end in product(range(before + 1), range(after + 1)):
        found = [index.positions(" ".join(name[start : len(name) - end])) for name in names]
        if all(len(positions) == 1 for positions in found):
            yield Match(own, other, found, loose=True)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+|\+", fold(re.sub(r"^X(?=\d)", "", name)))
