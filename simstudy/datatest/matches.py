"""Finding the cells of one key among those of another."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from simstudy.datafiles import Table
from simstudy.datafiles.names import NameIndex, fold
from simstudy.datafiles.table import Label
from simstudy.datatest.keys import Key
from simstudy.errors import InputError
from simstudy.wording import quoted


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
    names, others = [own.cells[row.place] for row in rows], list(other.cells.values())
    if own.numbers and other.numbers and not set(names) <= set(others):
        # Spreadsheets and pandas turn 007 into 7.
        names, others = ([cell and str(int(cell)) for cell in cells] for cells in (names, others))
    index = NameIndex(others)
    return Match(own, other, list(map(index.positions, names)))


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


def matched_rows(match: Match, data: Table, sheet: Table, *, has_names: bool) -> list[int]:
    """The sheet's row for each observation, if each has one. The sheet may have other names."""
    names = [match.own.cells[row.place] for row in data.rows]
    if absent := [name for name, rows in zip(names, match.found, strict=True) if not rows]:
        remedy = "Give the samples the same names in both files"
        if len(absent) < len(names) or len(names) > len(sheet.rows):
            remedy += ". Leave out what is no sample with --drop or --columns"
        if len(absent) == len(names):
            remedy += ". If these are variables, check --transpose"
        if len(absent) == len(names) and not has_names:
            remedy += ". If you know that the files are in the same order, add --join order"
        raise InputError(
            f"{sheet.path} has no row for {quoted(absent)} of {data.path}: its "
            f"{match.other.label} has {quoted(list(match.other.cells.values()), 3)}. {remedy}."
        )
    taken: dict[int, str] = {}
    for name, rows in zip(names, match.found, strict=True):
        if len(rows) > 1:
            first, second = (sheet.rows[i].place for i in rows[:2])
            raise InputError(f"{sheet.path} has {name!r} in both {first} and {second}.")
        if taken.setdefault(rows[0], name) != name:
            raise InputError(
                f"{sheet.path} has one row, {sheet.rows[rows[0]].place}, for both "
                f"{taken[rows[0]]!r} and {name!r}. Give each its own."
            )
    return [rows[0] for rows in match.found]


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+|\+", fold(re.sub(r"^X(?=\d)", "", name)))
