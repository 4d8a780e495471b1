"""Which replicates of a method a cell's file holds, and what they cost."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from simstudy.store import spans
from simstudy.store.cell import Entry, StoredCell
from simstudy.store.records import Record
from simstudy.store.spans import Span


class Holding(NamedTuple):
    """Replicates of one method in the cell of this ``key``.

    Attributes
    ----------
    method_seconds, generator_seconds
        The time of one replicate in the method, and in making its data and running its steps.
    preparation_seconds
        The time of preparing the cell.
    seconds
        The method's share of the time that all of them took.
    """

    key: str
    spans: list[Span]
    method_seconds: float
    generator_seconds: float
    preparation_seconds: float
    seconds: float


class Tally:
    """Adds up the records of one cell, without their values."""

    def __init__(self, key: str) -> None:
        self._key = key
        self._spans: dict[str, list[Span]] = {}
        self._seconds: dict[str, float] = {}
        self._counts: dict[str, int] = {}
        self._preparation: dict[str, float] = {}
        self._calls: dict[str, tuple[float, float]] = {}
        self._generator = self._steps = 0.0

    @classmethod
    def of(cls, cell: StoredCell, methods: Iterable[str]) -> "Tally":
        tally = cls(cell.key)
        for method in methods:
            tally.add(method, cell.entries[method])
        return tally

    def add(self, method: str, records: Sequence[Entry] | Sequence[Record]) -> None:
        new = [(record.start, record.stop) for record in records]
        self._spans[method] = spans.union([*self._spans.get(method, ()), *new])
        self._counts[method] = self._counts.get(method, 0) + spans.size(new)
        for count, total, _ in (record.calls for record in records if record.calls):
            before = self._calls.get(method, (0, 0))
            self._calls[method] = before[0] + count, before[1] + total
        for seconds in (record.seconds for record in records):
            self._seconds[method] = self._seconds.get(method, 0) + seconds.get("method", 0)
            self._generator += seconds.get("generator", 0)
            self._steps += seconds.get("steps", 0)
            prepared = seconds.get("preparation", 0)
            self._preparation[method] = max(self._preparation.get(method, 0), prepared)

    def holdings(self, within: Sequence[Span]) -> Mapping[str, Holding]:
        """Give each method that has any of these replicates."""
        holdings, preparation = {}, sum(self._preparation.values())
        # The first method of a record's task is charged with the data that all of them used.
        most = max(*self._counts.values(), 1, 1)
        generator, steps = self._generator / most, self._steps / most
        for method, held in self._spans.items():
            if held := spans.intersection(held, within):
                each = self._seconds[method] / self._counts[method]
                shared = ((generator + steps) * spans.size(held) + preparation) / len(self._seconds)
                total = each * spans.size(held) + shared
                # A call's time has its steps even if they came from the store, and no compiling.
                count, seconds = self._calls.get(method, (0, 0))
                call = seconds / count if count else each + steps
                before = generator + max(call - each, 0)
                holdings[method] = Holding(
                    self._key, held, min(each, call), before, preparation, total
                )
        return holdings
