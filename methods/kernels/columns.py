"""U(a) and the maximum over single columns, for many weightings of the rows at once."""

from typing import Any

import numpy as np

from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.compiling import kernel
from simstudy.methods.kernels.lanes import WIDTH
from simstudy.methods.kernels.symmetric import weighted_polynomials


@kernel
def _mean_and_variance(e: Floats, k: int, by_n: float) -> tuple[float, float]:
    """With divisor n. A variance lost in rounding becomes the size of that rounding."""
    mean, square = e[1, k] * by_n, (e[1, k] ** 2 - 2 * e[2, k]) * by_n
    return mean, max(square - mean**2, 1e-15 * square + 1e-200)


@kernel
def weighted_sums(
    panels: Floats, p: int, weights: Floats, unskew: bool, orders: Any
) -> tuple[Floats, Floats]:
    """For each row w of ``weights``: Σ_j e_a(w·x_j) by order, and the largest squared t.

    With ``unskew``, t first goes through Hall's (1992) transformation at the columns' average
    skewness.
    """
    n = weights.shape[1]
    e, t = np.zeros((len(orders) + 1, len(panels) * WIDTH)), np.empty(p)
    sums, maxima = np.zeros((len(weights), len(e))), np.zeros(len(weights))
    for b in range(len(weights)):
        weighted_polynomials(panels, weights[b], e, orders)
        for a in range(1, len(e)):
            total = 0.0
            for k in range(p):
                total += e[a, k]
            sums[b, a] = total
        skewness = 0.0
        for k in range(p):
            mean, variance = _mean_and_variance(e, k, 1 / n)
            by_sd = 1 / np.sqrt(variance)
            t[k] = mean * by_sd * np.sqrt(n - 1)
            cubes = e[1, k] ** 3 - 3 * e[1, k] * e[2, k] + 3 * e[3, k]
            skew = (cubes / n - 3 * mean * variance - mean**3) * by_sd**3
            skewness += min(max(skew, -np.sqrt(n)), np.sqrt(n)) / p
        bend = skewness / (3 * np.sqrt(n)) if unskew else 0.0
        for k in range(p):
            t[k] = (t[k] + bend * t[k] ** 2 + bend**2 * t[k] ** 3 / 3 + bend / 2) ** 2
        maxima[b] = _largest(t)
    return sums, maxima


@kernel
def _largest(non_negative: Floats) -> float:
    """Non-negative floats order as their bits do, and integer maxima vectorise."""
    bits, largest = non_negative.view(np.int64), 0
    for k in range(len(bits)):
        largest = max(largest, bits[k])
    return np.int64(largest).view(np.float64)


@kernel
def grouped_sums(
    panels: Floats, p: int, in_x: Floats, coefficients: Floats, equal_var: bool, orders: Any
) -> tuple[Floats, Floats, Floats]:
    """For each row of 0/1 ``in_x``, with x the marked rows and y the others:

    Σ_j Σ_c coefficients[a, c]·e_c(x_j)·e_(a-c)(y_j) by order, the largest squared t (Student's
    or Welch's), and each group's total variance.
    """
    n, n_x, size = in_x.shape[1], in_x[0].sum(), len(orders) + 1
    n_y = n - n_x
    of_x, of_y = 1 / (n_x - 1), 1 / (n_y - 1)
    if equal_var:
        of_x, of_y = n / (n_y * (n - 2)), n / (n_x * (n - 2))
    x, y = np.ones((size, len(panels) * WIDTH)), np.ones((size, len(panels) * WIDTH))
    sums, maxima = np.zeros((len(in_x), size)), np.zeros(len(in_x))
    traces, squared = np.zeros((len(in_x), 2)), np.empty(p)
    for b in range(len(in_x)):
        weighted_polynomials(panels, in_x[b], x, orders)
        weighted_polynomials(panels, 1 - in_x[b], y, orders)
        for a in range(1, size):
            for c in range(a + 1):
                total = 0.0
                for k in range(p):
                    total += x[c, k] * y[a - c, k]
                sums[b, a] += coefficients[a, c] * total
        trace_x = trace_y = 0.0
        for k in range(p):
            mean_x, variance_x = _mean_and_variance(x, k, 1 / n_x)
            mean_y, variance_y = _mean_and_variance(y, k, 1 / n_y)
            squared[k] = (mean_x - mean_y) ** 2 / (variance_x * of_x + variance_y * of_y)
            trace_x += variance_x
            trace_y += variance_y
        maxima[b] = _largest(squared)
        traces[b, 0], traces[b, 1] = trace_x * n_x / (n_x - 1), trace_y * n_y / (n_y - 1)
    return sums, maxima, traces
