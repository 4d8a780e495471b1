"""What is asked of one curve, the values that may answer it, and the answer."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from simstudy.measures.catalogue import MEASURES, Request
from simstudy.measures.targets import RATE
from simstudy.solving.curve import Array

SOLVED = "solved"
_FIRST_POINTS = 7


def is_rate(request: Request) -> bool:
    """Whether a measure is a share of the replicates, as power and coverage are."""
    measure = MEASURES[request.name]
    return measure.is_share and measure.ideal is None


@dataclass(frozen=True)
class Question:
    """At which value of ``parameter`` does a measure reach ``target``?

    ``precision`` is a relative half-width. ``allows`` tells whether the study has a value.
    """

    parameter: str
    low: float
    high: float
    target: float
    precision: float
    is_whole: bool
    request: Request = RATE
    allows: Callable[[float], bool] = lambda value: True

    @property
    def is_rate(self) -> bool:
        return is_rate(self.request)

    @property
    def noun(self) -> str:
        return "power" if self.request == RATE else self.request.key

    @property
    def side(self) -> int:
        """1 if the measure must be at least the target, -1 if at most, and 0 if only past it.

        A rate should be high, and an error or a length near 0. Of metrics and of comparisons with
        a baseline, only the user knows.
        """
        if self.is_rate:
            return 1
        is_unknown = self.request.subject == "metric" or "baseline" in self.request.needs
        return 0 if is_unknown else -int(np.sign(self.target))

    @property
    def is_geometric(self) -> bool:
        return 0 < 4 * self.low <= self.high

    @property
    def batch(self) -> int:
        """The replicates at a new point: for a rate, enough to tell the target from 0 and 1."""
        return max(100, round(20 / min(self.target, 1 - self.target))) if self.is_rate else 100

    @property
    def budget(self) -> int:
        return max(round(20_000 * (0.02 / self.precision) ** 2), 40 * self.batch)

    @property
    def check(self) -> int:
        """The fewest replicates at the answer itself."""
        return max(self.budget // 20, 5 * self.batch)

    def tolerance(self, value: float) -> float:
        """The half-width wanted. Around 0, only the range says what is small."""
        floor = 0 if self.is_whole or self.low > 0 else 0.05 * (self.high - self.low)
        return self.precision * max(abs(value), floor)

    def snapped(self, value: float) -> float:
        """The nearest allowed value that is worth a cell of its own."""
        value = self._rounded(value, self._digits(value))
        both = itertools.zip_longest(self._walk(value, 1), self._walk(value, -1))
        nearest = (v for pair in both for v in pair if v is not None and self.allows(v))
        return next(nearest, value)

    def next_allowed(self, value: float, direction: int) -> float:
        """The first allowed value from this one on, up or down. It is infinite if none is."""
        if math.isinf(value):
            return value
        if self.is_whole:
            value = direction * math.ceil(direction * value)
        if not self.low <= value <= self.high:
            return direction * math.inf
        start = self._rounded(value, self._digits(value) + 2)
        return next(filter(self.allows, self._walk(start, direction)), direction * math.inf)

    def within(self, allows: Callable[[float], bool]) -> "Question | None":
        """The question for the part of the range that is allowed, if any is."""
        question = replace(self, allows=allows)
        low = question.next_allowed(self.low, 1)
        high = low if math.isinf(low) else question.next_allowed(self.high, -1)
        return None if math.isinf(high) else replace(question, low=low, high=max(low, high))

    def first_points(self) -> dict[float, int]:
        spaced = np.geomspace if self.is_geometric else np.linspace
        inner = map(self.snapped, spaced(self.low, self.high, _FIRST_POINTS)[1:-1].tolist())
        return dict.fromkeys([self.low, *inner, self.high], self.batch)

    def _digits(self, value: float) -> int:
        step = self.tolerance(value) / 2
        return 0 if self.is_whole or not step else -math.floor(math.log10(step))

    def _rounded(self, value: float, digits: int) -> float:
        if value not in (self.low, self.high):
            value = min(max(round(value, digits), self.low), self.high)
        return int(value) if float(value).is_integer() else float(value)

    def _walk(self, value: float, direction: int) -> Iterator[float]:
        """This value, and those beyond it to the end of the range."""
        yield value
        while value != (self.high if direction > 0 else self.low):
            digits = self._digits(value)
            value = self._rounded(value + direction * 10**-digits, digits)
            yield value


@dataclass(frozen=True)
class Answer:
    """``status`` is `SOLVED`, or says what is wrong. ``fit`` has values and the measure at them.

    ``stays_from`` is beyond the solution if the measure falls back after first reaching the target.
    """

    status: str
    solution: float = math.nan
    ci_low: float = math.nan
    ci_high: float = math.nan
    stays_from: float = math.nan
    fit: tuple[Array, Array] | None = None
