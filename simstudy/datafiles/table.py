"""A table that remembers where in its file each cell stands."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from simstudy.datafiles.labels import merge_spellings
from simstudy.datafiles.names import NameIndex
from simstudy.datafiles.numbers import nans, tags
from simstudy.errors import InputError
from simstudy.wording import counted, listed, quoted


class Label(NamedTuple):
    """The name of a row or column, which may be empty, and its place in the file: 'row 12'."""

    name: str
    place: str

    def __str__(self) -> str:
        return f"{self.place} ({quoted([self.name])})" if self.name else self.place


@dataclass(frozen=True, eq=False)
class Table:
    """The cells of a file, less its header and row names.

    Attributes
    ----------
    path : Path
        The file.
    rows, columns : tuple of Label
    values : ndarray of float
        Finite where the cell is a number, and NaN elsewhere.
    words : tuple of str
        The cells that are not numbers, to which the NaNs point.
    missing : ndarray of bool
        Where the cell is blank or marked as missing.
    written : mapping
        The cells as written, by the places of column and row, of columns that may hold names.
    identifiers : tuple of Label
        The columns that were set aside as row names. They are in `written`.
    left_out : tuple of str
        The names of other rows and columns that were found not to be data.
    annotations : Table or None
        What a series matrix or GCT file says of its samples: a row for each, its name first.
    notes : tuple of str
        What reading inferred or left out, for the user to see.
    """

    path: Path
    rows: tuple[Label, ...]
    columns: tuple[Label, ...]
    values: NDArray[np.float64]
    words: tuple[str, ...]
    missing: NDArray[np.bool_]
    written: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    identifiers: tuple[Label, ...] = ()
    left_out: tuple[str, ...] = ()
    annotations: "Table | None" = None
    notes: tuple[str, ...] = ()

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The columns' names."""
        return tuple(column.name for column in self.columns)

    @cached_property
    def is_text(self) -> NDArray[np.bool_]:
        """Where the cell is neither a finite number nor missing."""
        return np.isnan(self.values) & ~self.missing

    @cached_property
    def index(self) -> NameIndex:
        """The columns' positions by name."""
        return NameIndex(self.names)

    def find(self, name: str) -> int:
        """The position of the one column with this name, whatever its case and spacing."""
        found = self.index.positions(name)
        if not found:
            raise InputError(f"{self.path} has no column {name!r}. {self.index.hint(name)}")
        if len(found) > 1:
            places = listed([str(self.columns[j]) for j in found])
            raise InputError(f"{self.path}: {name!r} could be any of {places}. Rename one.")
        return found[0]

    def has_set_aside(self, pattern: str) -> bool:
        """Whether a name or pattern fits an identifier, or what was found not to be data."""
        names = (*self.left_out, *(label.name for label in self.identifiers))
        return bool(NameIndex(names).matching(pattern))

    def cell(self, row: int, column: int) -> str:
        """One cell as text."""
        if written := self.written.get(self.columns[column].place):
            return written[self.rows[row].place]
        value = self.values[row, column]
        return self.words[int(tags(value))] if np.isnan(value) else f"{value:.15g}"

    def cells(self, column: int) -> list[str]:
        """One column as text."""
        if written := self.written.get(self.columns[column].place):
            return [written[row.place] for row in self.rows]
        return [self.cell(row, column) for row in range(len(self.rows))]

    def groups(
        self, column: int, stated: Collection[str] = (), notes: list[str] | None = None
    ) -> dict[str, list[int]]:
        """The rows of each label of a column, in order of first appearance.

        Equal numbers are one label, as are the spellings that `merge_spellings` joins, given
        those `stated` by the user. Rows whose label is missing are in no group.
        """
        numbers: dict[float, str] = {}
        groups: dict[str, list[int]] = {}
        for row in np.flatnonzero(~self.missing[:, column]).tolist():
            label, value = self.cell(row, column), self.values[row, column]
            label = label if np.isnan(value) else numbers.setdefault(value, label)
            groups.setdefault(label, []).append(row)
        where = f"{self.path}, {self.columns[column]}"
        return merge_spellings(groups, stated, where, [] if notes is None else notes)

    def take(self, rows: Iterable[int] | None = None, columns: Iterable[int] | None = None) -> Self:
        """The table of these rows and columns (all, where None), in the order given."""
        i = list(range(len(self.rows)) if rows is None else rows)
        j = list(range(len(self.columns)) if columns is None else columns)
        down, across = _as_slice(i), _as_slice(j)
        if (down, across) == (slice(0, len(self.rows)), slice(0, len(self.columns))):
            return self
        cells: tuple = (down or i, across or j) if down or across else np.ix_(i, j)
        return replace(
            self,
            rows=tuple(self.rows[row] for row in i),
            columns=tuple(self.columns[column] for column in j),
            values=self.values[cells],
            missing=self.missing[cells],
        )

    def without(self, rows: Iterable[int] = (), columns: Iterable[int] = ()) -> Self:
        """The table less these rows and columns."""
        rows, columns = set(rows), set(columns)
        if not rows and not columns:
            return self
        return self.take(
            (i for i in range(len(self.rows)) if i not in rows),
            (j for j in range(len(self.columns)) if j not in columns),
        )

    def transposed(self) -> Self:
        """The table with rows for columns. Places still refer to the file as it is saved."""
        return replace(
            self,
            rows=self.columns,
            columns=tuple(Label(r.name or f"V{i}", r.place) for i, r in enumerate(self.rows, 1)),
            values=self.values.T,
            missing=self.missing.T,
            identifiers=(),
            left_out=(*self.left_out, *(label.name for label in self.identifiers)),
        )

    def beside(self, other: "Table") -> Self:
        """The table with the columns of another, whose rows are the same in number and order."""
        values, unread = other.values.copy(), np.isnan(other.values)
        values[unread] = nans(tags(values[unread]) + len(self.words))
        places = [row.place for row in self.rows]
        columns = [Label(name, f"{other.path.name} {place}") for name, place in other.columns]
        written = {
            column.place: dict(zip(places, other.cells(j), strict=True))
            for j, column in enumerate(columns)
        }
        return replace(
            self,
            columns=(*self.columns, *columns),
            values=np.hstack([self.values, values]),
            words=self.words + other.words,
            missing=np.hstack([self.missing, other.missing]),
            written={**self.written, **written},
        )

    def locate(self, cells: NDArray[np.bool_], noun: str) -> str:
        """A message's opening that counts the marked cells and places the first few."""
        places = []
        for i, j in np.argwhere(cells)[:3].tolist():
            content = f"{quoted([self.cell(i, j)])} at " if self.cell(i, j) else ""
            places.append(f"{content}{self.rows[i]}, {self.columns[j]}")
        total = int(cells.sum())
        rest = f"; and {total - len(places):,} more" if total > len(places) else ""
        return f"{self.path} has {counted(total, noun)}: {'; '.join(places)}{rest}"

    def matrix(self) -> NDArray[np.float64]:
        """The cells as numbers. Text and missing values raise an `InputError` that places them."""
        if self.is_text.any():
            raise InputError(f"{self.locate(self.is_text, 'non-numeric value')}.")
        if self.missing.any():
            raise InputError(f"{self.locate(self.missing, 'missing value')}.")
        return np.ascontiguousarray(self.values)


def _as_slice(positions: list[int]) -> slice | None:
    """Consecutive positions as a slice, which selects without a copy."""
    start = positions[0] if positions else 0
    run = range(start, start + len(positions))
    return slice(run.start, run.stop) if positions == list(run) else None
