"""Decide, round by round, where one power curve needs replicates.

Each decision follows from the rates so far, so a search takes the same path on any workers, and
finds its own steps again in the store when it resumes.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from simstudy.solving.curve import CRITICAL, NEAR, Array, Crossing, Points, crossing

SOLVED = "solved"
_FIRST_POINTS = 7
_WIDEST_STEP, _FLANK = 0.6, 0.45
"""On the probit scale: the gap that is halved, and the distance of the points that give a slope."""
_BEYOND, _FALL = 3, 4.5
"""The z-scores that prove a target out of reach, and a fall among hundreds of pairs of points."""


@dataclass(frozen=True)
class Question:
    """Which value of ``parameter`` gives ``power``? ``precision`` is a relative half-width."""

    parameter: str
    low: float
    high: float
    power: float
    precision: float
    is_whole: bool

    @property
    def is_geometric(self) -> bool:
        return 0 < 4 * self.low <= self.high

    @property
    def batch(self) -> int:
        """The replicates at a new point: enough to tell the target from 0 and from 1."""
        return max(100, round(20 / min(self.power, 1 - self.power)))

    @property
    def budget(self) -> int:
        return max(round(20_000 * (0.02 / self.precision) ** 2), 40 * self.batch)

    def tolerance(self, value: float) -> float:
        """The half-width wanted. Around 0, only the range says what is small."""
        floor = 0 if self.is_whole or self.low > 0 else 0.05 * (self.high - self.low)
        return self.precision * max(abs(value), floor)

    def snapped(self, value: float) -> float:
        """The nearest value that is worth a cell of its own."""
        digits = 0 if self.is_whole else -math.floor(math.log10(self.tolerance(value) / 2))
        value = float(min(max(round(value, digits), self.low), self.high))
        return int(value) if value.is_integer() else value

    def first_points(self) -> dict[float, int]:
        spaced = np.geomspace if self.is_geometric else np.linspace
        inner = map(self.snapped, spaced(self.low, self.high, _FIRST_POINTS)[1:-1].tolist())
        return dict.fromkeys([self.low, *inner, self.high], self.batch)


@dataclass(frozen=True)
class Answer:
    """``status`` is `SOLVED`, or says what is wrong. ``fit`` has values and the power at them."""

    status: str
    solution: float = math.nan
    ci_low: float = math.nan
    ci_high: float = math.nan
    fit: tuple[Array, Array] | None = None


class Search:
    """One test's, in one cell of the other parameters."""

    def __init__(self, question: Question) -> None:
        self.question = question
        self.spent = sum(question.first_points().values())
        self._tried = set(question.first_points())
        self._sign = 1

    def step(self, points: Points) -> dict[float, int] | Answer:
        """Give the further replicates wanted at each value, or else the answer."""
        if len(points.x) < 2:
            return Answer("there are too few valid results")
        # A falling curve is searched as its mirror image.
        self._sign = 1 if points.worst_fall()[0] <= points.mirrored().worst_fall()[0] else -1
        points = points if self._sign > 0 else points.mirrored()
        if obstacle := self._obstacle(points):
            return Answer(obstacle)
        left = self.question.budget - self.spent
        fit = crossing(points, self.question.power, self.question.is_geometric)
        wanted = self._halvings(points)
        if not wanted or sum(wanted.values()) > left:
            wanted = self._around(fit, left) if fit else self._undecided(points, left)
        if not wanted:
            return self._answer(points, fit)
        self.spent += sum(wanted.values())
        self._tried.update(wanted)
        return wanted

    def _at(self, points: Points, index: int) -> str:
        value = f"{self._sign * points.x[index]:zg}"
        return f"{points.rate[index]:.3f} at {self.question.parameter} = {value}"

    def _obstacle(self, points: Points) -> str | None:
        fall, first, second = points.worst_fall()
        if fall > _FALL:
            return (
                f"the power is not monotone: against its trend, it is {self._at(points, first)} "
                f"and {self._at(points, second)}; choose a range on one side of the turn"
            )
        z = points.z(self.question.power)
        if z[-1] < -_BEYOND and z.max() < _BEYOND:
            return self._outside(points, -1)
        return self._outside(points, 0) if z[0] > _BEYOND and z.min() > -_BEYOND else None

    def _outside(self, points: Points, end: int) -> str:
        word = "only" if end else "already"
        return f"the target is outside the range: the power is {word} {self._at(points, end)}"

    def _value(self, x: float) -> float:
        return self.question.snapped(float(self._sign * x))

    def _halvings(self, points: Points) -> dict[float, int]:
        """Halve the gaps in which the curve climbs far, near the target."""
        distance, (left, right) = (
            points.distance(self.question.power),
            (points.x[:-1], points.x[1:]),
        )
        is_wide = (
            (np.diff(distance) > _WIDEST_STEP) & (distance[:-1] < NEAR) & (distance[1:] > -NEAR)
        )
        middles = (
            self._sign * np.sqrt(left * right) if self.question.is_geometric else (left + right) / 2
        )
        new = (value for value in map(self._value, middles[is_wide]) if value not in self._tried)
        return dict.fromkeys(new, self.question.batch)

    def _around(self, fit: Crossing, left: int) -> dict[float, int]:
        """Put most of a round at the root, and the rest to either side."""
        question, tolerance = self.question, self.question.tolerance(fit.root)
        excess = (fit.high - fit.low) / (2 * tolerance)
        if excess <= 1 and question.is_whole:
            low, high = np.ceil([fit.low, fit.high])
            excess = 1.1 if high - low > max(2 * tolerance, 1) else excess
        if excess <= 1 or left < question.batch:
            return {}
        size = min(round(self.spent * min(max(excess**2 - 1, 0.15), 1.5)), left)
        distance = ndtri(fit.power) - ndtri(question.power)
        flanks = (fit.x[abs(distance - side).argmin()] for side in (-_FLANK, _FLANK))
        wanted = dict.fromkeys(
            map(self._value, flanks), size // (10 if self.spent < 30 * question.batch else 25)
        )
        centre = self._value(fit.root)
        return wanted | {centre: wanted.get(centre, 0) + size - sum(wanted.values())}

    def _undecided(self, points: Points, left: int) -> dict[float, int]:
        """Where the curve is too steep to fit, double the points that could be on either side."""
        is_open = abs(points.z(self.question.power)) < _BEYOND
        size = min(self.spent, left) // max(int(is_open.sum()), 1)
        return dict.fromkeys(map(self._value, points.x[is_open]), size) if size >= 10 else {}

    def _answer(self, points: Points, fit: Crossing | None) -> Answer:
        question = self.question
        is_reached = points.distance(question.power) >= 0
        if fit:
            root, low, high = fit.root, fit.low, fit.high
        else:
            z = points.z(question.power)
            root = points.x[is_reached.argmax()]
            low = max(points.x[(z < -CRITICAL) & (points.x < root)], default=-math.inf)
            high = min(points.x[(z > CRITICAL) & (points.x >= root)], default=math.inf)
        if not is_reached.any() or is_reached.all():
            return Answer(self._outside(points, 0 if is_reached.all() else -1))
        if question.is_whole:
            root, low, high = np.ceil(root), min(np.floor(low) + 1, np.ceil(root)), np.ceil(high)
        status = SOLVED
        if math.isinf(high - low):
            status = "the interval reaches past the end of the range"
        elif high - low > max(2.5 * question.tolerance(root), question.is_whole):
            status = f"the interval is wider than was asked, after {self.spent:,} replicates"
        low, high = sorted((self._sign * low, self._sign * high))
        curve = (self._sign * fit.x, fit.power) if fit else None
        return Answer(status, self._sign * root, low, high, curve)
