"""Where a rising power curve crosses its target, from rejection rates at some points."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression
from scipy.special import ndtr, ndtri

Array = NDArray[np.float64]

CRITICAL = float(ndtri(0.975))
NEAR = 0.9
"""How far from the target, on the probit scale, a quadratic is trusted to follow the curve."""


class Points(NamedTuple):
    """Rates at increasing ``x``, each as sure as one from ``n`` independent replicates."""

    x: Array
    rate: Array
    n: Array

    def mirrored(self) -> "Points":
        return Points(-self.x[::-1], self.rate[::-1], self.n[::-1])

    def distance(self, target: float) -> Array:
        """Each point's probit less the target's, after making the rates rise."""
        rising = isotonic_regression(self.rate, weights=self.n).x
        return ndtri(np.clip(rising, 0.5 / self.n, 1 - 0.5 / self.n)) - ndtri(target)

    def z(self, target: float) -> Array:
        return (self.rate - target) / np.sqrt(target * (1 - target) / self.n)

    def worst_fall(self) -> tuple[float, int, int]:
        """The largest two-proportion z of a point over a later one, and their positions."""
        rate, n = self.rate[:, None], self.n[:, None]
        pooled = (rate * n + (rate * n).T + 1) / (n + n.T + 2)
        z = np.triu((rate - rate.T) / np.sqrt(pooled * (1 - pooled) * (1 / n + 1 / n.T)), 1)
        first, second = np.unravel_index(z.argmax(), z.shape)
        return float(z.max()), int(first), int(second)


class Crossing(NamedTuple):
    """The root with its 95% interval, which may be open, and the fitted ``power`` along ``x``."""

    root: float
    low: float
    high: float
    x: Array
    power: Array


def crossing(points: Points, target: float, is_geometric: bool) -> Crossing | None:
    """Fit a probit quadratic to the points near the target, and invert its pointwise band.

    Most replicates lie at the root, so the curve's true shape matters little. There is no fit with
    fewer than three points near the target.
    """
    is_near = abs(points.distance(target)) <= NEAR
    if is_near.sum() < 3:
        return None
    first, last = np.flatnonzero(is_near)[[0, -1]]
    x, rate, n = (values[first : last + 1] for values in points)
    grid = np.linspace(x[0], x[-1], 4001)

    def design(values: Array) -> Array:
        t, ends = (np.log(abs(v)) if is_geometric else v for v in (values, x[[0, -1]]))
        return np.vander(2 * (t - ends[0]) / (ends[1] - ends[0]) - 1, 3)

    terms, fitted = design(x), np.full(len(x), ndtri(target))
    for _ in range(12):
        power, density = ndtr(fitted), np.exp(-(fitted**2) / 2) / np.sqrt(2 * np.pi)
        weighted = terms.T * (n * density**2 / (power * (1 - power)))
        covariance = np.linalg.pinv(weighted @ terms)
        coefficients = covariance @ weighted @ (fitted + (rate - power) / density)
        fitted = np.clip(terms @ coefficients, -5, 5)

    along = design(grid)
    excess = along @ coefficients - ndtri(target)
    margin = CRITICAL * np.sqrt(np.einsum("ij,jk,ik->i", along, covariance, along))
    rises = np.flatnonzero((excess[:-1] < 0) & (excess[1:] >= 0))
    at = rises[0] + 1 if len(rises) else 0 if excess[0] >= 0 else len(grid) - 1
    # Beyond the fit, the nearest point that is plainly on its side bounds the root.
    below = [*points.x[:first][-1:], *grid[: at + 1][(excess < -margin)[: at + 1]]]
    above = [*grid[at:][(excess > margin)[at:]], *points.x[last + 1 :][:1]]
    low, high = max(below, default=-np.inf), min(above, default=np.inf)
    return Crossing(grid[at], low, high, grid, ndtr(excess + ndtri(target)))
