"""Decide, round by round, where one curve needs replicates.

Each decision follows from the values so far, so a search takes the same path on any workers, and
finds its own steps again in the store when it resumes.
"""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from simstudy.solving import teeth
from simstudy.solving.curve import CRITICAL, NEAR, PLAIN, Crossing, Points, crossing
from simstudy.solving.question import SOLVED, Answer, Question

_WIDEST_STEP, _FLANK = 0.6, 0.45
"""As distances: the gap that is halved, and that of the points which give a slope."""
_FALL = 4.5
"""The z-score that proves a fall among hundreds of pairs of points."""
_MISFIT = 1e-5
"""The p-value of a fit below which the curve is taken not to be smooth."""
_SCAN_BUDGETS = 25

Step = dict[float, int] | Answer


class Search:
    """One test's, in one cell of the other parameters.

    It closes in on the crossing of a smooth curve, and then simulates at that answer. If the test
    ``is_discrete``, or the points do not bear the curve out, it tries each whole value nearby.

    Inside, ``x`` and the values have the signs by which the curve rises to its target.
    """

    def __init__(self, question: Question, is_discrete: bool = False) -> None:
        self.question = question
        self._asked = Counter(question.first_points())
        self._is_discrete = is_discrete and question.is_whole
        self._is_scanning = self._has_failed_check = False
        self._candidate: Answer | None = None
        self._x_sign = self._value_sign = 1

    @property
    def spent(self) -> int:
        return self._asked.total()

    def step(self, points: Points) -> Step:
        """Give the further replicates wanted at each value, or else the answer."""
        if len(points.x) < 2:
            return Answer("there are too few valid results")
        if self._is_scanning:
            step = self._scan(self._rising(points))
        elif self._candidate:
            step = self._check(self._rising(points), self._candidate)
        else:
            self._orient(points)
            step = self._close_in(self._rising(points))
        if not isinstance(step, Answer):
            self._asked.update(step)
        return step

    def _orient(self, points: Points) -> None:
        trend = 1 if points.worst_fall()[0] <= points.mirrored().worst_fall()[0] else -1
        self._value_sign = self.question.side or trend
        self._x_sign = trend * self._value_sign

    def _rising(self, points: Points) -> Points:
        points = replace(points, value=self._value_sign * points.value)
        return points if self._x_sign > 0 else points.mirrored()

    @property
    def _target(self) -> float:
        return self._value_sign * self.question.target

    def _value(self, x: float) -> float:
        return self.question.snapped(float(self._x_sign * x))

    def _following(self, x: float) -> float:
        """The first allowed ``x`` from this one on."""
        return self._x_sign * self.question.next_allowed(self._x_sign * float(x), self._x_sign)

    def _close_in(self, points: Points) -> Step:
        question = self.question
        if obstacle := self._obstacle(points):
            return Answer(obstacle)
        left = question.budget - question.check - self.spent
        fit = crossing(points, self._target, question.is_geometric)
        wanted = self._halvings(points)
        if self._is_discrete and not wanted:
            return self._scan(points)
        if not wanted or sum(wanted.values()) > left:
            wanted = self._around(fit, left) if fit else self._undecided(points, left)
        if wanted:
            return wanted
        if question.is_whole and fit and fit.pvalue < _MISFIT:
            return self._scan(points)
        answer = self._smooth_answer(points, fit)
        if math.isnan(answer.solution):
            return answer
        self._candidate = answer
        lacking = question.check - self._asked[answer.solution]
        return {answer.solution: lacking} if lacking > 0 else self._check(points, answer)

    def _check(self, points: Points, answer: Answer) -> Step:
        """Hold the answer to the replicates at that very value."""
        there = np.flatnonzero(points.x == self._x_sign * answer.solution)
        if not len(there):
            return Answer(f"there is no valid result at {self._setting(answer.solution)}")
        if points.z(self._target)[there[0]] > -PLAIN:
            return answer
        if not self._has_failed_check:
            # One check in several hundred fails by chance, and its replicates improve the fit.
            self._has_failed_check, self._candidate = True, None
            return self._close_in(points)
        if self.question.is_whole:
            return self._scan(points)
        status = f"the check failed: the {self.question.noun} is {self._at(points, there[0])}"
        return replace(answer, status=status)

    def _scan(self, points: Points) -> Step:
        question, self._is_scanning = self.question, True
        tried = {self._x_sign * value for value in self._asked}
        wanted = dict.fromkeys(
            teeth.untried(points, self._target, self._following, tried), question.batch
        )
        wanted |= teeth.undecided(points, self._target, question)
        found, left = (
            teeth.teeth(points, self._target),
            _SCAN_BUDGETS * question.budget - self.spent,
        )
        step = wanted
        if sum(step.values()) > left and found:
            # Which value is first matters more than from which it stays.
            step = {x: count for x, count in wanted.items() if x <= found.first}
            left += _SCAN_BUDGETS * question.budget // 5
        if step and sum(step.values()) <= left:
            return {self._value(x): count for x, count in step.items()}
        if found is None:
            return Answer(self._outside(points, -1))
        if points.z(self._target).min() >= 0:
            return Answer(self._outside(points, 0))
        answer = self._answer(found.first, found.low, found.high)
        if math.isinf(found.stays_from):
            answer = replace(answer, status="it does not stay at the target within the range")
        elif wanted:
            status = f"some values are still undecided, after {self.spent:,} replicates"
            answer = replace(answer, status=status)
        elif answer.status != SOLVED and math.isfinite(found.high - found.low):
            close = self._setting(self._x_sign * min(found.low, found.first))
            status = f"at {close} the {question.noun} is too near the target to tell from it"
            answer = replace(answer, status=status)
        return replace(answer, stays_from=self._x_sign * found.stays_from)

    def _setting(self, value: float) -> str:
        return f"{self.question.parameter} = {value:zg}"

    def _at(self, points: Points, index: int) -> str:
        style = ".3f" if self.question.is_rate else "z.4g"
        value = self._value_sign * points.value[index]
        return f"{value:{style}} at {self._setting(self._x_sign * points.x[index])}"

    def _obstacle(self, points: Points) -> str | None:
        fall, first, second = points.worst_fall()
        # Teeth are short, where a turn of the whole curve is not.
        ends = abs(points.x[[first, second]])
        is_tooth = self._is_discrete or (self.question.is_whole and np.ptp(ends) < 0.2 * ends.max())
        z = points.z(self._target)
        if fall > _FALL and not (is_tooth and z[0] < PLAIN and z[-1] > -PLAIN):
            return (
                f"the {self.question.noun} is not monotone: against its trend, it is "
                f"{self._at(points, first)} and {self._at(points, second)}; choose a range on one "
                "side of the turn"
            )
        self._is_discrete |= fall > _FALL
        if z[-1] < -PLAIN and z.max() < PLAIN:
            return self._outside(points, -1)
        if z[0] > PLAIN and z.min() > -PLAIN:
            return self._outside(points, 0)
        return None

    def _outside(self, points: Points, end: int) -> str:
        word = "already" if not end else "only" if self._value_sign > 0 else "still"
        noun = self.question.noun
        return f"the target is outside the range: the {noun} is {word} {self._at(points, end)}"

    def _halvings(self, points: Points) -> dict[float, int]:
        """Halve the gaps in which the curve climbs far, near the target."""
        distance, left, right = points.distance(self._target), points.x[:-1], points.x[1:]
        is_wide = (
            (np.diff(distance) > _WIDEST_STEP) & (distance[:-1] < NEAR) & (distance[1:] > -NEAR)
        )
        is_geometric = self.question.is_geometric
        middles = self._x_sign * np.sqrt(left * right) if is_geometric else (left + right) / 2
        new = (value for value in map(self._value, middles[is_wide]) if value not in self._asked)
        return dict.fromkeys(new, self.question.batch)

    def _around(self, fit: Crossing, left: int) -> dict[float, int]:
        """Put most of a round at the root, and the rest to either side."""
        question, tolerance = self.question, self.question.tolerance(fit.root)
        excess = (fit.high - fit.low) / max(2 * tolerance, 1e-100)
        low, high = self._following(fit.low), self._following(fit.high)
        if excess <= 1 and question.is_whole and not self._is_narrow(low, high, 2 * tolerance):
            excess = 1.1
        if excess <= 1 or low == high or left < question.batch:
            return {}
        size = min(round(self.spent * min(max(excess**2 - 1, 0.15), 1.5)), left)
        flanks = (fit.x[abs(fit.distance - side).argmin()] for side in (-_FLANK, _FLANK))
        wanted = dict.fromkeys(
            map(self._value, flanks), size // (10 if self.spent < 30 * question.batch else 25)
        )
        centre = self._value(fit.root)
        return wanted | {centre: wanted.get(centre, 0) + size - sum(wanted.values())}

    def _is_narrow(self, low: float, high: float, width: float) -> bool:
        """Whether an interval is within this width, or is two neighbouring whole values."""
        if high - low <= width:
            return True
        return self.question.is_whole and math.isfinite(high) and self._following(low + 1) == high

    def _undecided(self, points: Points, left: int) -> dict[float, int]:
        """Where the curve is too steep to fit, double the points that could be on either side."""
        is_open = abs(points.z(self._target)) < PLAIN
        size = min(self.spent, left) // max(int(is_open.sum()), 1)
        return dict.fromkeys(map(self._value, points.x[is_open]), size) if size >= 10 else {}

    def _smooth_answer(self, points: Points, fit: Crossing | None) -> Answer:
        z = points.z(self._target)
        is_reached = points.distance(self._target) >= -1e-9
        if not is_reached.any() or is_reached.all():
            return Answer(self._outside(points, 0 if is_reached.all() else -1))
        if fit:
            root, low, high = fit.root, fit.low, fit.high
        else:
            root = points.x[is_reached.argmax()]
            low = max(points.x[(z < -CRITICAL) & (points.x < root)], default=-math.inf)
            high = min(points.x[(z > CRITICAL) & (points.x >= root)], default=math.inf)
        root = self._following(root)
        low = self._following(np.floor(low) + 1 if self.question.is_whole else low)
        answer = self._answer(root, min(low, root), max(self._following(high), root))
        if not fit:
            return answer
        values = self._value_sign * points.value_at(fit.distance, self._target)
        return replace(answer, fit=(self._x_sign * fit.x, values))

    def _answer(self, root: float, low: float, high: float) -> Answer:
        status = SOLVED
        if math.isinf(high - low):
            status = "the interval reaches past the end of the range"
        elif not self._is_narrow(low, high, 2.5 * self.question.tolerance(root)):
            status = f"the interval is wider than was asked, after {self.spent:,} replicates"
        low, high = sorted((self._x_sign * low, self._x_sign * high))
        return Answer(status, self._x_sign * root, low, high, self._x_sign * root)
