"""A sample laid out for the pair kernels, and its estimates for one column against many.

Each estimator has its own class, so that Numba compiles only the one that is asked for. Its fields
are NumPy arrays, and `lanes.Array` while its ``estimate`` emits code.
"""

from math import comb
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from simstudy.methods.inputs import Floats
from simstudy.methods.kernels import exact, symmetric
from simstudy.methods.kernels.compiling import kernel
from simstudy.methods.kernels.lanes import WIDTH, Code, Lanes
from simstudy.methods.kernels.symmetric import aligned, column_polynomials, to_panels, unroll

# The rounding error that power sums may cause, in null standard deviations of U(a).
TOLERANCE = 1e-9


class Estimates(NamedTuple):
    """Of one column with a panel, whose products are s: Σs, Σs², and orders 1 ... top."""

    total: Lanes
    squares: Lanes
    orders: list[Lanes]


class Plain(NamedTuple):
    """Gives e_a of the pair's products, not yet divided by C(n, a)."""

    panels: Any

    def estimate(self, code: Code, j: Any, m: Any, top: int) -> list[Estimates]:
        """Emit the estimates for column j with panels m and m + 1."""
        found = symmetric.recurrence(code, self.panels.column(j), self.panels, m, 2, top)
        return [Estimates(e[0], e[0] * e[0] - (e[1] + e[1]), e) for e in found]


class PowerSums(NamedTuple):
    """Gives the exact estimates by the fast route."""

    panels: Any
    columns: Any
    sums: Any
    coefficients: Any

    def estimate(self, code: Code, j: Any, m: Any, top: int) -> list[Estimates]:
        """Emit the estimates for column j with panel m."""
        powers = self.columns[j, :, :], self.panels[m, :, :, :]
        sums = self.sums.column(j), self.sums[m, :, :]
        return [Estimates(*exact.from_power_sums(code, *powers, *sums, self.coefficients, top))]


class Recurrence(NamedTuple):
    """Gives the exact estimates by the stable route, from the columns about their medians."""

    panels: Any
    about_median: Any
    weights: Any

    def estimate(self, code: Code, j: Any, m: Any, top: int) -> list[Estimates]:
        """Emit the estimates for column j with panel m."""
        [[e1, e2]] = symmetric.recurrence(code, self.panels.column(j), self.panels, m, 1, 2)
        x, y = self.about_median.column(j), self.about_median[m, :, :]
        orders = exact.from_recurrence(code, x, y, self.weights, top)
        return [Estimates(e1, e1 * e1 - (e2 + e2), orders)]


Sample = Plain | PowerSums | Recurrence


def plain(values: Floats, dtype: DTypeLike = np.float64) -> Plain:
    return Plain(to_panels(values, dtype))


def power_sums(centered: Floats, top: int) -> PowerSums:
    n, count, first = len(centered), len(unroll(top)), to_panels(centered)
    panels = aligned((len(first), count, n, WIDTH), zeroed=False)
    panels[:, 0] = first
    for r in range(1, count):
        np.multiply(panels[:, r - 1], first, out=panels[:, r])
    columns = np.ascontiguousarray(panels.transpose(0, 3, 1, 2)).reshape(-1, count, n)
    sums = to_panels(columns.sum(axis=2).T)
    return PowerSums(panels, columns, sums, exact.monomial_coefficients(n))


def recurrence(centered: Floats, top: int) -> Recurrence:
    about_median = to_panels(centered - np.median(centered, axis=0))
    weights = exact.term_weights(len(centered), len(unroll(top)))
    return Recurrence(to_panels(centered), about_median, weights)


@kernel
def _sum_of_products(rows: Floats, out: Floats) -> None:
    for i in range(rows.shape[0]):
        earlier = total = 0.0
        for j in range(rows.shape[1]):
            total += rows[i, j] * earlier
            earlier += rows[i, j]
        out[i] = 2 * total


def sum_of_products(values: Floats) -> Floats:
    """Σ_{j≠k} v_j v_k along the last axis, without the cancellation of (Σv)² - Σv²."""
    out = np.empty(values.shape[:-1])
    _sum_of_products(np.ascontiguousarray(values, float).reshape(out.size, -1), out.reshape(-1))
    return out[()]


def power_sums_suffice(centered: Floats, top: int) -> bool:
    """Whether the largest power sums, rounded, are negligible beside the noise in U(top)."""
    if top > exact.HIGHEST_FAST_ORDER:
        return False
    ways = comb(len(centered), top)
    spread = centered - np.median(centered, axis=0)
    typical = column_polynomials(spread**2, top)[top] / float(ways)
    largest = np.abs(centered).max(axis=0) ** (2 * top)
    error = np.finfo(float).eps ** 2 * sum_of_products(largest)
    return bool(error <= TOLERANCE**2 * ways * sum_of_products(typical))
