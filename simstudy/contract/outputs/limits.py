"""Refuse a method that gives too many results, or results whose names never repeat."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simstudy.contract.calling.mistakes import StudyMistake
from simstudy.contract.outputs.result import METRIC, Column
from simstudy.wording import quoted

MOST_RESULTS = 100_000
"""The most results, such as terms, that one method may have."""

MOST_PASSING_NAMES = 1_000
"""The most names that may first come after a cell's first replicate, with none coming twice."""

_TOO_MANY = f"and the limit is {MOST_RESULTS:,} terms for a method; return only those of interest"


def refuse_too_many(count: int) -> None:
    if count > MOST_RESULTS:
        raise StudyMistake(f"it returns {count:,} results, {_TOO_MANY}")


def _name(column: Column) -> Column:
    """A result's fields count as one, and each of its metrics on its own."""
    return column if column[1].startswith(METRIC) else (column[0], "")


class NameCensus:
    """Counts in how many replicates each name of one method's results has had a number."""

    def __init__(self) -> None:
        self._counts: Counter[Column] = Counter()
        self._late: set[Column] = set()

    def add(self, columns: Sequence[Column], values: NDArray[np.float64], is_first: bool) -> None:
        """Count a row of values for each column. ``is_first`` says if they begin their cell."""
        has_number = ~np.isnan(values)
        counts: dict[Column, int] = {}
        for column, count, at_start in zip(
            columns, has_number.sum(axis=1).tolist(), has_number[:, 0].tolist(), strict=True
        ):
            name = _name(column)
            if name not in self._counts and name not in counts and not (is_first and at_start):
                self._late.add(name)
            counts[name] = max(counts.get(name, 0), count)
        self._counts.update(counts)

    def objection(self) -> str:
        """Say why the method must be refused, if it must."""
        if len(self._late) >= MOST_PASSING_NAMES and all(self._counts[n] <= 1 for n in self._late):
            names = [output or name.removeprefix(METRIC) for output, name in sorted(self._late)]
            return (
                f"the names of its results keep changing ({quoted(names, 2)}), and the limit is "
                f"{MOST_PASSING_NAMES:,} that never come again; give each result a fixed name"
            )
        if len(self._counts) > MOST_RESULTS:
            return f"it has returned {len(self._counts):,} different results, {_TOO_MANY}"
        return ""
