"""Subtract what is stored from what a cell needs."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from simstudy.store.cell import StoredCell
from simstudy.store.spans import Span


class Gap(NamedTuple):
    """Consecutive replicates that the same methods lack."""

    start: int
    stop: int
    methods: tuple[str, ...]

    @property
    def size(self) -> int:
        return self.stop - self.start


def find_gaps(
    cell: StoredCell,
    methods: Sequence[str],
    stop: int,
    retry_from: int,
    again: Mapping[str, list[Span]] = {},
) -> list[Gap]:
    """List what is missing below ``stop``, what failed from ``retry_from`` on, and ``again``."""
    changes: dict[int, list[tuple[str, int]]] = defaultdict(list)
    for method in methods:
        wanted = cell.missing(method, stop) + cell.failed(method, retry_from, stop)
        for first, last in [*wanted, *again.get(method, ())]:
            changes[first].append((method, 1))
            changes[last].append((method, -1))

    gaps, lacking = [], dict.fromkeys(methods, 0)
    for first, last in itertools.pairwise(sorted(changes)):
        for method, step in changes[first]:
            lacking[method] += step
        if any(lacking.values()):
            gaps.append(Gap(first, last, tuple(m for m in methods if lacking[m])))
    return gaps
