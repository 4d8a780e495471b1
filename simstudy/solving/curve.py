"""Where a rising curve crosses its target, from a measure's values at some points."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression
from scipy.special import chdtrc, ndtr, ndtri

Array = NDArray[np.float64]

CRITICAL = float(ndtri(0.975))
PLAIN = 3
"""The z-score beyond which a point is plainly on one side of the target."""
NEAR = 0.9
"""How far from the target, as a `Points.distance`, a quadratic is trusted to follow the curve."""
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Points:
    """Rates at increasing ``x``, each as sure as one from ``n`` independent replicates."""

    x: Array
    value: Array
    n: Array

    def take(self, chosen: slice | NDArray[np.bool_]) -> Self:
        return replace(self, **{name: array[chosen] for name, array in vars(self).items()})

    def mirrored(self) -> Self:
        return replace(self, x=-self.x).take(slice(None, None, -1))

    def distance(self, target: float) -> Array:
        """Each point's probit less the target's, after making the rates rise."""
        rising = isotonic_regression(self.value, weights=self.n).x
        return ndtri(np.clip(rising, 0.5 / self.n, 1 - 0.5 / self.n)) - ndtri(target)

    def value_at(self, distance: Array, target: float) -> Array:
        return ndtr(distance + ndtri(target))

    def z(self, target: float) -> Array:
        return (self.value - target) / np.sqrt(target * (1 - target) / self.n)

    def linearised(self, fitted: Array, target: float) -> tuple[Array, Array]:
        """The working distances and their weights, for a step of Fisher scoring."""
        probit = np.clip(fitted + ndtri(target), -5, 5)
        rate, density = ndtr(probit), np.exp(-(probit**2) / 2) / np.sqrt(2 * np.pi)
        working = probit - ndtri(target) + (self.value - rate) / density
        return working, self.n * density**2 / (rate * (1 - rate))

    def worst_fall(self) -> tuple[float, int, int]:
        """The largest z of a point over a later one, and their positions."""
        z = np.triu((self.value[:, None] - self.value) / self._errors_of_differences(), 1)
        first, second = np.unravel_index(z.argmax(), z.shape)
        return float(z.max()), int(first), int(second)

    def _errors_of_differences(self) -> Array:
        hits, n = (self.value * self.n)[:, None], self.n[:, None]
        pooled = (hits + hits.T + 1) / (n + n.T + 2)
        return np.sqrt(pooled * (1 - pooled) * (1 / n + 1 / n.T))


@dataclass(frozen=True)
class Estimates(Points):
    """Values of a measure that is no rate, with their errors, which may be 0.

    Distances are in standard deviations of one replicate near the target, so that they are about
    as noisy as the probits of rates.
    """

    mcse: Array

    def distance(self, target: float) -> Array:
        rising = isotonic_regression(self.value, weights=self.n).x
        return (rising - target) / self._unit(target)

    def value_at(self, distance: Array, target: float) -> Array:
        return target + distance * self._unit(target)

    def z(self, target: float) -> Array:
        z = (self.value - target) / np.maximum(self.mcse, self._rounding)
        # A value with no error that equals the target has reached it.
        return np.where((self.mcse <= self._rounding) & (z > -1), np.maximum(z, 2 * PLAIN), z)

    def linearised(self, fitted: Array, target: float) -> tuple[Array, Array]:
        unit = self._unit(target)
        return (self.value - target) / unit, 1 / np.maximum((self.mcse / unit) ** 2, 0.25 / self.n)

    @property
    def _rounding(self) -> Array:
        return _ROUNDING * abs(self.value) + 1e-100

    def _unit(self, target: float) -> float:
        nearest = abs(self.value - target).argmin()
        return float(max(self.mcse[nearest] * np.sqrt(self.n[nearest]), self._rounding[nearest]))

    def _errors_of_differences(self) -> Array:
        errors = np.maximum(self.mcse, self._rounding)
        return np.hypot(errors[:, None], errors)


class Crossing(NamedTuple):
    """The root with its 95% interval, which may be open, and the fitted ``distance`` along ``x``.

    ``pvalue`` is that of the fit: it is small if the points lie on no smooth curve.
    """

    root: float
    low: float
    high: float
    x: Array
    distance: Array
    pvalue: float


def crossing(points: Points, target: float, is_geometric: bool) -> Crossing | None:
    """Fit a quadratic to the distances of the points near the target, and invert its band.

    Most replicates lie at the root, so the curve's true shape matters little. There is no fit with
    fewer than three points near the target, or if they are all equal.
    """
    is_near = abs(points.distance(target)) <= NEAR
    if is_near.sum() < 3 or not np.ptp(points.value[is_near]):
        return None
    first, last = np.flatnonzero(is_near)[[0, -1]]
    near = points.take(slice(first, last + 1))
    grid = np.linspace(near.x[0], near.x[-1], 4001)

    def design(values: Array) -> Array:
        t, ends = (np.log(abs(v)) if is_geometric else v for v in (values, near.x[[0, -1]]))
        return np.vander(2 * (t - ends[0]) / (ends[1] - ends[0]) - 1, 3)

    terms, fitted = design(near.x), np.zeros(len(near.x))
    for _ in range(12):
        working, weights = near.linearised(fitted, target)
        covariance = np.linalg.pinv((terms.T * weights) @ terms)
        coefficients = covariance @ (terms.T * weights) @ working
        fitted = terms @ coefficients
    spare = len(near.x) - 3
    pvalue = chdtrc(spare, weights @ (working - fitted) ** 2) if spare else 1.0

    along = design(grid)
    excess = along @ coefficients
    margin = CRITICAL * np.sqrt(np.einsum("ij,jk,ik->i", along, covariance, along))
    rises = np.flatnonzero((excess[:-1] < 0) & (excess[1:] >= 0))
    at = rises[0] + 1 if len(rises) else 0 if excess[0] >= 0 else len(grid) - 1
    # Beyond the fit, the nearest point that is plainly on its side bounds the root.
    below = [*points.x[:first][-1:], *grid[: at + 1][(excess < -margin)[: at + 1]]]
    above = [*grid[at:][(excess > margin)[at:]], *points.x[last + 1 :][:1]]
    low, high = max(below, default=-np.inf), min(above, default=np.inf)
    return Crossing(grid[at], low, high, grid, excess, pvalue)
