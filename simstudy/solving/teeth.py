"""Try every whole value near the target, where the curve may be a saw-tooth.

The rate of a discrete test drops whenever its critical value moves. No fit follows that, so each
value is judged by its own replicates.
"""

import math
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from simstudy.solving.curve import CRITICAL, PLAIN, Points
from simstudy.solving.question import Question

_TOOTH = 0.45
"""How far a tooth is taken to reach from the trend, as a `Points.distance`."""
_MOST_VALUES = 300


class Teeth(NamedTuple):
    """The first value that reaches the target, its interval, and the one from which all do."""

    first: float
    low: float
    high: float
    stays_from: float


def untried(
    points: Points, target: float, following: Callable[[float], float], tried: Collection[float]
) -> list[float]:
    """The values that lack replicates, wherever a tooth could cross the target.

    ``following`` gives the first allowed value from its argument on.
    """
    distance = points.distance(target)
    below, above = (np.flatnonzero(side * distance > _TOOTH) for side in (-1, 1))

    def edge(outer: int, inner: int, level: float) -> float:
        share = (level - distance[outer]) / (distance[inner] - distance[outer])
        return float(points.x[outer] + share * (points.x[inner] - points.x[outer]))

    last = len(distance) - 1
    start = edge(below[-1], below[-1] + 1, -_TOOTH) if 0 < len(below) <= last else points.x[0]
    stop = edge(above[0], above[0] - 1, _TOOTH) if 0 < len(above) <= last else points.x[-1]
    # An odd stride meets both phases of teeth that alternate, and its powers share their values.
    stride = 3 ** max(0, math.ceil(math.log(max(stop - start, 1) / _MOST_VALUES, 3)))
    first = stride * (math.floor(start / stride) - 2)
    values = map(following, range(first, math.ceil(stop) + 3 * stride, stride))
    return [x for x in dict.fromkeys(values) if math.isfinite(x) and x not in tried]


def undecided(points: Points, target: float, question: Question) -> dict[float, int]:
    """Double the replicates of the values that could be the first to reach, or the last to miss."""
    z, size = points.z(target), len(points.x)
    first_reached = min(np.flatnonzero(z >= PLAIN), default=size)
    last_missed = max(np.flatnonzero(z <= -PLAIN), default=-1)
    is_open, position = abs(z) < PLAIN, np.arange(size)
    wanted = {}
    for side, bound in (
        (is_open & (position < first_reached), min(first_reached, size - 1)),
        (is_open & (position > last_missed), max(last_missed, 0)),
    ):
        # A value within the tolerance of one that is sure can change the answer only that much.
        gaps = abs(points.x - points.x[bound])
        is_far = gaps > question.tolerance(points.x[bound])
        limit = np.where(is_far, 2 * question.budget, question.budget / 4)
        for i in np.flatnonzero(side & (points.n <= limit - question.batch)):
            wanted[points.x[i]] = round(min(points.n[i], limit[i] - points.n[i]))
    return wanted


def teeth(points: Points, target: float) -> Teeth | None:
    """Read the answer off the points, unless none of them reaches the target."""
    x, z = points.x, points.z(target)
    if not (z >= 0).any():
        return None
    first = int((z >= 0).argmax())
    low = x[(z > -CRITICAL).argmax()] if z[0] <= -CRITICAL else -math.inf
    high = min(x[z >= CRITICAL], default=math.inf)
    stays = max(np.flatnonzero(z < 0), default=-1) + 1
    return Teeth(x[first], low, high, x[stays] if stays < len(x) else math.inf)
