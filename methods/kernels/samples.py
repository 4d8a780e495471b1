"""A sample laid out for the pair kernels, and its estimates for one column against many.

Each estimator has its own class, so that Numba compiles only the one that is asked for.
"""

from math import comb
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from simstudy.methods.inputs import Floats
from simstudy.methods.kernels import exact
from simstudy.methods.kernels.compiling import kernel
from simstudy.methods.kernels.lanes import WIDTH
from simstudy.methods.kernels.symmetric import (
    aligned_zeros,
    column_polynomials,
    to_panels,
    unroll,
    weighted_polynomials,
)

# The rounding error that power sums may cause, in null standard deviations of U(a).
TOLERANCE = 1e-9


class Plain(NamedTuple):
    """Gives e_a of the pair's products, not yet divided by C(n, a)."""

    columns: Floats
    panels: Floats


class PowerSums(NamedTuple):
    """Gives the exact estimates by the fast route."""

    columns: Floats
    panels: Floats
    column_sums: Floats
    panel_sums: Floats
    coefficients: Floats


class Recurrence(NamedTuple):
    """Gives the exact estimates by the stable route."""

    about_mean: Plain
    about_median: Plain
    weights: Floats


Sample = Plain | PowerSums | Recurrence


def plain(values: Floats) -> Plain:
    return Plain(np.ascontiguousarray(values.T), to_panels(values))


@kernel
def _powers(values: Floats, top: int) -> tuple[Floats, Floats, Floats, Floats]:
    n, p = values.shape
    base = to_panels(values).reshape((-1, n * WIDTH))
    panels = aligned_zeros(base.size * top).reshape((len(base), top, n * WIDTH))
    for m in range(len(base)):
        panels[m, 0] = base[m]
        for r in range(1, top):
            for i in range(n * WIDTH):
                panels[m, r, i] = panels[m, r - 1, i] * base[m, i]
    columns, column_sums = np.empty((p, top, n)), np.empty((p, top))
    panel_sums = np.zeros((len(base), top, WIDTH))
    for k in range(p):
        for r in range(top):
            for i in range(n):
                columns[k, r, i] = panels[k // WIDTH, r, i * WIDTH + k % WIDTH]
            column_sums[k, r] = panel_sums[k // WIDTH, r, k % WIDTH] = columns[k, r].sum()
    return columns, panels.reshape((len(base), top, n, WIDTH)), column_sums, panel_sums


def power_sums(centered: Floats, top: int) -> PowerSums:
    columns, panels, column_sums, panel_sums = _powers(centered, len(unroll(top)))
    coefficients = exact.monomial_coefficients(len(centered))
    return PowerSums(columns, panels, column_sums, panel_sums, coefficients)


def recurrence(centered: Floats, top: int) -> Recurrence:
    about_median = plain(centered - np.median(centered, axis=0))
    weights = exact.term_weights(len(centered), len(unroll(top)))
    return Recurrence(plain(centered), about_median, weights)


def sum_of_products(values: Floats) -> Floats:
    """Σ_{j≠k} v_j v_k along the last axis, without the cancellation of (Σv)² - Σv²."""
    return 2 * (values[..., 1:] * np.cumsum(values[..., :-1], axis=-1)).sum(axis=-1)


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


def _estimate_plain(
    sample: Plain, j: int, first: int, stop: int, out: Floats, at: int, orders: Any
) -> None:
    weighted_polynomials(sample.panels[first:stop], sample.columns[j], out, at, orders)


def _estimate_power_sums(
    sample: PowerSums, j: int, first: int, stop: int, out: Floats, at: int, orders: Any
) -> None:
    x, x_sums = sample.columns[j], sample.column_sums[j]
    for m in range(first, stop):
        y, y_sums, to = sample.panels[m], sample.panel_sums[m], at + (m - first) * WIDTH
        exact.from_power_sums((x, y, x_sums, y_sums, sample.coefficients, out, to, orders))


def _estimate_recurrence(
    sample: Recurrence, j: int, first: int, stop: int, out: Floats, at: int, orders: Any
) -> None:
    mean, median = sample.about_mean, sample.about_median
    weighted_polynomials(mean.panels[first:stop], mean.columns[j], out, at, orders)
    for k in range(at, at + (stop - first) * WIDTH):
        out[0, k] = out[1, k] ** 2 - 2 * out[2, k]
    for m in range(first, stop):
        x, y, to = median.columns[j], median.panels[m], at + (m - first) * WIDTH
        exact.from_recurrence((x, y, sample.weights, out, to, orders))


def estimate(sample: Any, j: Any, first: Any, stop: Any, out: Any, at: Any, orders: Any) -> None:
    """In kernels: ``out[a, at:]`` becomes the order-a estimates for column j and these panels.

    The exact estimators also leave the sum of the squared products in ``out[0, at:]``.
    """
    raise TypeError("only compiled kernels can call this")


# Counting references to each slice would cost as much as a short column does.
_WITHOUT_COUNTING: Any = {"forceinline": True, "_nrt": False}


@overload(estimate, strict=False, jit_options=_WITHOUT_COUNTING)
def _choose_estimate(
    sample: Any, j: Any, first: Any, stop: Any, out: Any, at: Any, orders: Any
) -> Any:
    routes = {
        Plain: _estimate_plain,
        PowerSums: _estimate_power_sums,
        Recurrence: _estimate_recurrence,
    }
    return routes[sample.instance_class]
