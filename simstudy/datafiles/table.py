"""A table that remembers where in its file each cell stands."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from simstudy.datafiles.names import NameIndex, fold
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
    text : ndarray of str
        Each cell as written. Numbers from a binary file have none.
    missing : ndarray of bool
        Where the cell is blank or marked as missing.
    identifiers : tuple of str
        The columns that were set aside as row names.
    notes : tuple of str
        What reading inferred or left out, for the user to see.
    """

    path: Path
    rows: tuple[Label, ...]
    columns: tuple[Label, ...]
    values: NDArray[np.float64]
    text: np.ndarray
    missing: NDArray[np.bool_]
    identifiers: tuple[str, ...] = ()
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

    def cell(self, row: int, column: int) -> str:
        """One cell as text."""
        value = self.values[row, column]
        return self.text[row, column] or ("" if np.isnan(value) else f"{value:.15g}")

    def groups(self, column: int) -> dict[str, list[int]]:
        """The rows of each label of a column, in order of first appearance.

        Labels that differ only in case or spacing, and equal numbers, are one label. Rows whose
        label is missing are in no group.
        """
        spellings: dict[str | float, str] = {}
        groups: dict[str, list[int]] = {}
        for row in np.flatnonzero(~self.missing[:, column]).tolist():
            label = self.cell(row, column)
            key = fold(label) if self.is_text[row, column] else self.values[row, column]
            groups.setdefault(spellings.setdefault(key, label), []).append(row)
        return groups

    def take(self, rows: Iterable[int] | None = None, columns: Iterable[int] | None = None) -> Self:
        """The table of these rows and columns (all, where None), in the order given."""
        i = list(range(len(self.rows)) if rows is None else rows)
        j = list(range(len(self.columns)) if columns is None else columns)
        if i == list(range(len(self.rows))) and j == list(range(len(self.columns))):
            return self
        cells = np.ix_(i, j)
        return replace(
            self,
            rows=tuple(self.rows[row] for row in i),
            columns=tuple(self.columns[column] for column in j),
            values=self.values[cells],
            text=self.text[cells],
            missing=self.missing[cells],
        )

    def without(self, rows: Iterable[int] = (), columns: Iterable[int] = ()) -> Self:
        """The table less these rows and columns."""
        return self.take(
            sorted(set(range(len(self.rows))).difference(rows)),
            sorted(set(range(len(self.columns))).difference(columns)),
        )

    def transposed(self) -> Self:
        """The table with rows for columns. Places still refer to the file as it is saved."""
        return replace(
            self,
            rows=self.columns,
            columns=tuple(Label(r.name or f"V{i}", r.place) for i, r in enumerate(self.rows, 1)),
            values=self.values.T,
            text=self.text.T,
            missing=self.missing.T,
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
