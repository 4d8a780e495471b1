"""Choose which stored replicates to replay: by their numbers, and within a budget of time."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simstudy.store import spans
from simstudy.store.folder import Store
from simstudy.store.holdings import Holding

_GOLDEN_RATIO, _SILVER_RATIO = 0.618034, 0.414214


class Pick(NamedTuple):
    """One replicate of one method, by today's keys."""

    method: str
    cell: str
    replicate: int


@dataclass
class StoredMethod:
    """What a store holds of one of today's methods, by the keys of today's cells.

    ``key`` is the method's key in the store, which may be that of an earlier version.
    """

    store: Store
    key: str
    cells: dict[str, Holding]

    @property
    def size(self) -> int:
        return sum(spans.size(holding.spans) for holding in self.cells.values())

    @property
    def seconds(self) -> float:
        """The time that these replicates took."""
        return sum(holding.seconds for holding in self.cells.values())

    def gives_whole_numbers(self) -> bool:
        """Tell whether its outputs look like decisions or counts, which often agree by chance."""
        holding = next(iter(self.cells.values()))
        start, stop = holding.spans[0]
        window = next(self.store.cell(holding.key).windows(self.key, start, min(stop, start + 20)))
        values = np.array(list(window.values.values()))
        return not np.any(values[np.isfinite(values)] % 1)

    def spread_out(self) -> Iterator[tuple[str, int]]:
        """Yield cells and replicates that cover the grid evenly wherever the caller stops.

        The last replicate comes first, since it had the most calls before it.
        """
        keys = list(self.cells)
        unvisited = keys.copy()
        for turn in range(10**9):
            unvisited = unvisited or keys.copy()
            place = [1, 0][turn] if turn < 2 else turn * _GOLDEN_RATIO % 1
            key = unvisited.pop(min(int(place * len(unvisited)), len(unvisited) - 1))
            place = place if turn < 2 else turn * _SILVER_RATIO % 1
            yield key, spans.at(self.cells[key].spans, place)


class Sample:
    """Replicates to replay, in order, with an estimate of their time from the stored timings."""

    def __init__(self, stored: Mapping[str, StoredMethod], block: int) -> None:
        self.stored, self._block = stored, block
        self.picks: list[Pick] = []
        self.seconds = 0.0
        self._cells: set[str] = set()
        self._data: set[tuple[str, int]] = set()

    def cost(self, pick: Pick) -> float:
        """Give the seconds that a further replay would add. Methods share a data set."""
        holding = self.stored[pick.method].cells[pick.cell]
        seconds = holding.method_seconds * self._block
        seconds += holding.generator_seconds * self._block * (pick[1:] not in self._data)
        return seconds + holding.preparation_seconds * (pick.cell not in self._cells)

    def add(self, pick: Pick) -> None:
        self.seconds += self.cost(pick)
        self.picks.append(pick)
        self._cells.add(pick.cell)
        self._data.add(pick[1:])

    def of(self, method: str) -> list[Pick]:
        return [pick for pick in self.picks if pick.method == method]

    def fill(self, counts: Mapping[str, int], allowance: Callable[[str, int], float]) -> None:
        """Add up to ``counts[method]`` replicates of each method, one of each in turn.

        ``allowance(method, n)`` is the most that the whole sample may cost once that method has
        more than ``n``. A method that does not fit anywhere else is tried in its cheapest cell.
        """
        candidates = {method: self.stored[method].spread_out() for method in counts}
        taken, chosen = dict.fromkeys(counts, 0), set(self.picks)

        def offer(pick: Pick) -> None:
            most = allowance(pick.method, taken[pick.method])
            if pick not in chosen and self.seconds + self.cost(pick) <= most:
                self.add(pick)
                chosen.add(pick)
                taken[pick.method] += 1

        for turn in range(2 * max(counts.values(), default=0)):
            wanting = [method for method, count in counts.items() if taken[method] < count]
            for pick in sorted((Pick(m, *next(candidates[m])) for m in wanting), key=self.cost):
                offer(pick)
                if not turn and not taken[pick.method]:
                    offer(self._cheapest(pick.method))

    def add_cheapest(self, method: str, allowance: float) -> None:
        """Add a method's cheapest replicate, if the whole sample then costs at most so much."""
        if self.seconds + self.cost(pick := self._cheapest(method)) <= allowance:
            self.add(pick)

    def _cheapest(self, method: str) -> Pick:
        cells = self.stored[method].cells
        last = (Pick(method, key, holding.spans[-1][1] - 1) for key, holding in cells.items())
        return min(last, key=self.cost)
