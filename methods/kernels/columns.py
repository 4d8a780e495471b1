"""U(a) and the maximum over single columns, for many weightings of the rows at once."""

from typing import Any

import numpy as np

from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.compiling import kernel
from simstudy.methods.kernels.lanes import WIDTH
from simstudy.methods.kernels.symmetric import weighted_polynomials


@kernel
def _moments(e: Floats, p: int, n: float, out: Floats) -> float:
    """Fill ``out`` with each column's mean and variance (divisor n); return their mean skewness.

    A variance that is lost in rounding becomes the size of that rounding.
    """
    by_n, bound, total = 1 / n, np.sqrt(n), 0.0
    for k in range(p):
        mean, square = e[1, k] * by_n, (e[1, k] ** 2 - 2 * e[2, k]) * by_n
        cube = (e[1, k] ** 3 - 3 * e[1, k] * e[2, k] + 3 * e[3, k]) * by_n
        variance = max(square - mean**2, 1e-15 * square + 1e-200)
        out[0, k], out[1, k] = mean, variance
        skewness = (cube - 3 * mean * variance - mean**3) / (variance * np.sqrt(variance))
        total += min(max(skewness, -bound), bound)
    return total / p


@kernel
def _largest_squared(t: Floats, skewness: float) -> float:
    """max t², after Hall's (1992) transformation for a numerator of this skewness."""
    bend = skewness / 3
    for k in range(len(t)):
        t[k] = (t[k] + bend * t[k] ** 2 + bend**2 / 3 * t[k] ** 3 + bend / 2) ** 2
    # Non-negative floats order as their bits do, and integer maxima vectorise.
    bits, largest = t.view(np.int64), 0
    for k in range(len(bits)):
        largest = max(largest, bits[k])
    return np.int64(largest).view(np.float64)


@kernel
def weighted_sums(
    panels: Floats, p: int, weights: Floats, unskew: bool, orders: Any
) -> tuple[Floats, Floats]:
    """For each row w of ``weights``: Σ_j e_a(w·x_j) by order, and the largest squared t.

    With ``unskew``, t is first corrected for the columns' average skewness.
    """
    n, moments = float(weights.shape[1]), np.empty((2, p))
    e, t = np.zeros((len(orders) + 1, len(panels) * WIDTH)), np.empty(p)
    sums, maxima = np.zeros((len(weights), len(e))), np.zeros(len(weights))
    for b in range(len(weights)):
        weighted_polynomials(panels, weights[b], e, orders)
        for a in range(1, len(e)):
            total = 0.0
            for k in range(p):
                total += e[a, k]
            sums[b, a] = total
        skewness = _moments(e, p, n, moments)
        for k in range(p):
            t[k] = moments[0, k] * np.sqrt((n - 1) / moments[1, k])
        maxima[b] = _largest_squared(t, skewness / np.sqrt(n) if unskew else 0.0)
    return sums, maxima


@kernel
def grouped_sums(
    panels: Floats, p: int, in_x: Floats, coefficients: Floats, equal_var: bool, orders: Any
) -> tuple[Floats, Floats, Floats]:
    """Three arrays with an entry for each row of ``in_x``, which marks group x with ones.

    They are Σ_j Σ_c coefficients[a, c]·e_c(x_j)·e_(a-c)(y_j) by order, the largest squared t,
    and each group's total variance. Unless ``equal_var``, t is Welch's, brought near to normal
    by the columns' average skewness and degrees of freedom: those differ between the data and
    their relabellings when the groups' variances do.
    """
    n, n_x, size = in_x.shape[1], in_x[0].sum(), len(orders) + 1
    n_y = n - n_x
    of_x, of_y = 1 / (n_x - 1), 1 / (n_y - 1)
    if equal_var:
        of_x, of_y = n / (n_y * (n - 2)), n / (n_x * (n - 2))
    x, y = np.ones((size, len(panels) * WIDTH)), np.ones((size, len(panels) * WIDTH))
    sums, maxima = np.zeros((len(in_x), size)), np.zeros(len(in_x))
    traces, t = np.zeros((len(in_x), 2)), np.empty(p)
    first, second = np.empty((2, p)), np.empty((2, p))
    for b in range(len(in_x)):
        weighted_polynomials(panels, in_x[b], x, orders)
        weighted_polynomials(panels, 1 - in_x[b], y, orders)
        for a in range(1, size):
            for c in range(a + 1):
                total = 0.0
                for k in range(p):
                    total += x[c, k] * y[a - c, k]
                sums[b, a] += coefficients[a, c] * total
        skewness_x, skewness_y = _moments(x, p, n_x, first), _moments(y, p, n_y, second)
        trace_x = trace_y = share = 0.0
        for k in range(p):
            precision = 1 / (first[1, k] * of_x + second[1, k] * of_y)
            t[k] = (first[0, k] - second[0, k]) * np.sqrt(precision)
            trace_x += first[1, k]
            trace_y += second[1, k]
            share += first[1, k] * of_x * precision
        traces[b, 0], traces[b, 1] = trace_x * n_x / (n_x - 1), trace_y * n_y / (n_y - 1)
        if equal_var:
            maxima[b] = _largest_squared(t, 0.0)
            continue
        share, rest = share / p, max(1 - share / p, 0.0)
        skewness = skewness_x * share**1.5 / np.sqrt(n_x) - skewness_y * rest**1.5 / np.sqrt(n_y)
        freedom = 1 / (share**2 * of_x + rest**2 * of_y)
        maxima[b] = (freedom - 0.5) * np.log1p(_largest_squared(t, skewness) / freedom)
    return sums, maxima, traces
