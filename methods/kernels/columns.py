"""U(a) and the largest t over single columns, for many weightings of the rows at once.

Both kernels find a few terms for each column, and total them over all columns or over each of
many sets. A result has the shape (sets, weightings, terms). Term a - 1 adds up to U(a). The
named terms follow the orders, and the last two are maxima, not sums.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.compiling import kernel
from simstudy.methods.kernels.lanes import WIDTH, Array, Code, Sum, unrolled
from simstudy.methods.kernels.symmetric import aligned_zeros, weighted_polynomials

HIGHEST_T, NEGATED_LOWEST_T = -2, -1
# Of `weighted_totals`.
SQUARES, SKEWNESS = -4, -3
# Of `grouped_totals`. The share is x's in the variance of the difference.
VARIANCE_X, VARIANCE_Y, SKEWNESS_X, SKEWNESS_Y, SHARE = range(-7, -2)
# Room for the most terms, in whole vectors.
PADDED = 16


class Sets(NamedTuple):
    """Set s has the columns ``members[starts[s] : starts[s + 1]]``. No sets means all columns."""

    members: NDArray[np.intp]
    starts: NDArray[np.intp]


ALL_COLUMNS = Sets(np.zeros(0, np.intp), np.zeros(1, np.intp))


@kernel
def _largest(values: Floats, sign: float) -> float:
    """max(sign·values). Integer maxima vectorise, and floats order almost as their bits do."""
    bits, flip, magnitude = values.view(np.int64), np.int64(sign < 0) << 63, np.int64(2**63 - 1)
    largest = -magnitude
    for k in range(len(bits)):
        signed = bits[k] ^ flip
        largest = max(largest, signed ^ ((signed >> 63) & magnitude))
    return np.int64(largest ^ ((largest >> 63) & magnitude)).view(np.float64)


@unrolled
def _gather(code: Code, by_column: Array, members: Array, out: Array) -> None:
    """The sums, in ``out[0]``, and maxima, in ``out[1]``, of these rows of ``by_column``."""
    starts = range(0, PADDED, WIDTH)
    sums, largest = code.sums(len(starts)), Sum(code.constant(-np.inf))
    with code.loop(members.shape[0]) as i:
        terms = [by_column.load(members.entry(i), at) for at in starts]
        for one, term in zip(sums, terms, strict=True):
            one.add(term)
        largest.raise_to(terms[-1])
    for one, at in zip(sums, starts, strict=True):
        out.store(one.total, 0, at)
    out.store(largest.total, 1, starts[-1])


@kernel
def _total(terms: Floats, sets: Sets, by_column: Floats, out: Floats, b: int) -> None:
    """Fill ``out[:, b]`` from each column's terms, the last of which is its t."""
    summed, p = len(terms) - 1, terms.shape[1]
    if len(sets.starts) == 1:
        for term in range(summed):
            total = 0.0
            for k in range(p):
                total += terms[term, k]
            out[0, b, term] = total
        out[0, b, -2], out[0, b, -1] = _largest(terms[-1], 1.0), _largest(terms[-1], -1.0)
        return
    for k in range(p):
        for term in range(summed):
            by_column[k, term] = terms[term, k]
        by_column[k, -2], by_column[k, -1] = terms[-1, k], -terms[-1, k]
    found = np.empty((2, PADDED))
    for s in range(len(out)):
        _gather((by_column, sets.members[sets.starts[s] : sets.starts[s + 1]], found))
        for term in range(summed):
            out[s, b, term] = found[0, term]
        out[s, b, -2], out[s, b, -1] = found[1, -2], found[1, -1]


@kernel
def _room(p: int, sets: Sets, weightings: int, terms: int) -> tuple[Floats, Floats, Floats]:
    count = len(sets.starts) - 1
    by_column = aligned_zeros(p * PADDED if count else 0).reshape((-1, PADDED))
    return np.empty((terms - 1, p)), by_column, np.empty((max(count, 1), weightings, terms))


@kernel
def _moments(e: Floats, n: float, means: Floats, variances: Floats, skewness: Floats) -> None:
    """Each column's mean, variance (divisor n) and skewness.

    A variance that is lost in rounding becomes the size of that rounding.
    """
    by_n, bound = 1 / n, np.sqrt(n)
    for k in range(len(means)):
        mean, square = e[1, k] * by_n, (e[1, k] ** 2 - 2 * e[2, k]) * by_n
        cube = (e[1, k] ** 3 - 3 * e[1, k] * e[2, k] + 3 * e[3, k]) * by_n
        variance = max(square - mean**2, 1e-15 * square + 1e-200)
        means[k], variances[k] = mean, variance
        third = (cube - 3 * mean * variance - mean**3) / (variance * np.sqrt(variance))
        skewness[k] = min(max(third, -bound), bound)


@kernel
def weighted_totals(panels: Floats, p: int, weights: Floats, sets: Sets, orders: Any) -> Floats:
    """For each row w of ``weights``, the totals of e_a(w·x_j) and of the other terms of w·x_j."""
    n, top = float(weights.shape[1]), len(orders)
    e, means, variances = np.zeros((top + 1, len(panels) * WIDTH)), np.empty(p), np.empty(p)
    terms, by_column, out = _room(p, sets, len(weights), top + 4)
    squares, skewness, t = terms[top], terms[top + 1], terms[top + 2]
    for b in range(len(weights)):
        weighted_polynomials(panels, weights[b], e, 0, orders)
        for a in range(top):
            for k in range(p):
                terms[a, k] = e[a + 1, k]
        _moments(e, n, means, variances, skewness)
        for k in range(p):
            squares[k] = n * (variances[k] + means[k] ** 2)
            t[k] = means[k] * np.sqrt((n - 1) / variances[k])
        _total(terms, sets, by_column, out, b)
    return out


@kernel
def grouped_totals(
    panels_x: Floats,
    panels_y: Floats,
    p: int,
    weights_x: Floats,
    weights_y: Floats,
    n_x: float,
    n_y: float,
    coefficients: Floats,
    equal_var: bool,
    sets: Sets,
    orders: Any,
) -> Floats:
    """The same for two groups. Each group's weights are 0 on any rows of the other in its panels.

    Order a totals Σ_c coefficients[a, c]·e_c(x_j)·e_(a-c)(y_j), and t is Welch's unless
    ``equal_var``.
    """
    n, top, width = n_x + n_y, len(orders), len(panels_x) * WIDTH
    of_x, of_y = 1 / (n_x - 1), 1 / (n_y - 1)
    if equal_var:
        of_x, of_y = n / (n_y * (n - 2)), n / (n_x * (n - 2))
    x, y = np.ones((top + 1, width)), np.ones((top + 1, width))
    mean_x, mean_y = np.empty(p), np.empty(p)
    terms, by_column, out = _room(p, sets, len(weights_x), top + 7)
    variance_x, variance_y, share, t = terms[top], terms[top + 1], terms[top + 4], terms[top + 5]
    for b in range(len(weights_x)):
        weighted_polynomials(panels_x, weights_x[b], x, 0, orders)
        weighted_polynomials(panels_y, weights_y[b], y, 0, orders)
        for a in range(1, top + 1):
            u, coefficient = terms[a - 1], coefficients[a, 0]
            for k in range(p):
                u[k] = coefficient * y[a, k]
            for c in range(1, a + 1):
                coefficient, left, right = coefficients[a, c], x[c], y[a - c]
                for k in range(p):
                    u[k] += coefficient * left[k] * right[k]
        _moments(x, n_x, mean_x, variance_x, terms[top + 2])
        _moments(y, n_y, mean_y, variance_y, terms[top + 3])
        for k in range(p):
            precision = 1 / (variance_x[k] * of_x + variance_y[k] * of_y)
            t[k] = (mean_x[k] - mean_y[k]) * np.sqrt(precision)
            share[k] = variance_x[k] * of_x * precision
        _total(terms, sets, by_column, out, b)
    return out
