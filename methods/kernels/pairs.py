"""Sums and maxima over all pairs of columns, with no p×p array.

Columns are taken a strip at a time, so that a strip stays in the cache while every earlier
column meets it.
"""

from typing import Any

import numpy as np

from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.compiling import kernel, map_threads
from simstudy.methods.kernels.lanes import WIDTH
from simstudy.methods.kernels.samples import Plain, Sample, estimate
from simstudy.methods.kernels.symmetric import aligned_zeros, unroll

STRIP = 256
# Keeps 0/0 at 0 where a pair's products all vanish.
TINY = 1e-300


@kernel
def _fill(sample: Any, j: int, start: int, stop: int, out: Floats, orders: Any) -> None:
    first = max(start, j) // WIDTH
    estimate(sample, j, first, -(-stop // WIDTH), out, first * WIDTH - start, orders)


@kernel
def _strip_sums(
    sample: Any, is_plain: bool, n: int, inverse_squares: Floats, start: int, orders: Any
) -> tuple[Floats, Floats]:
    stop, rows = min(start + STRIP, len(inverse_squares)), len(orders) + 1
    out = aligned_zeros(rows * STRIP).reshape((rows, STRIP))
    sums, maxima = np.zeros((rows, STRIP)), np.zeros((2, STRIP))
    to_sum = 1.0 if is_plain else n - 1.0
    for j in range(stop - 1):
        _fill(sample, j, start, stop, out, orders)
        low, high = np.uint64(max(j + 1 - start, 0)), np.uint64(stop - start)
        for a in range(1, rows):
            for k in range(low, high):
                sums[a, k] += out[a, k]
        own, others = inverse_squares[j], inverse_squares[start:stop]
        for k in range(low, high):
            squared = (to_sum * out[1, k]) ** 2
            squares = squared - 2 * out[2, k] if is_plain else out[0, k]
            sums[0, k] += squared
            maxima[0, k] = max(maxima[0, k], squared * own * others[k])
            maxima[1, k] = max(maxima[1, k], squared / max(squares, TINY))
    return sums, maxima


def pair_sums(sample: Sample, n: int, squares: Floats, top: int) -> tuple[Floats, Floats]:
    """Reduce a sample's estimates over the pairs j ≠ k; ``squares`` holds Σ_i x_ij².

    With s_i = x_ij x_ik, returns the sums (of (Σs)² at index 0, then of each order's estimate),
    and the maxima of the squared correlation and of (Σs)²/Σs².
    """
    is_plain, orders, inverse = isinstance(sample, Plain), unroll(top), 1 / (squares + TINY)
    strips = map_threads(
        lambda start: _strip_sums(sample, is_plain, n, inverse, start, orders),
        range(0, len(squares), STRIP)[::-1],
        work=n * len(squares) ** 2,
    )
    sums, maxima = zip(*strips, strict=True)
    return 2 * np.sum(sums, axis=(0, 2))[: top + 1], np.max(maxima, axis=(0, 2))


@kernel
def _strip_products(
    x: Any, y: Any, is_plain: bool, n_x: int, n_y: int, p: int, start: int, orders: Any
) -> tuple[Floats, Floats, Floats]:
    stop, rows = min(start + STRIP, p), len(orders) + 1
    first = aligned_zeros(rows * STRIP).reshape((rows, STRIP))
    second = aligned_zeros(rows * STRIP).reshape((rows, STRIP))
    products, squared, maxima = np.zeros((rows, rows)), np.zeros(2), np.zeros((2, STRIP))
    to_x, to_y = (1.0, 1.0) if is_plain else (n_x - 1.0, n_y - 1.0)
    by_x, by_y = 1 / n_x, 1 / n_y
    weights = np.empty(STRIP)
    for j in range(stop):
        _fill(x, j, start, stop, first, orders)
        _fill(y, j, start, stop, second, orders)
        low, high = np.uint64(max(j - start, 0)), np.uint64(stop - start)
        weights[:] = 2
        if j >= start:
            weights[low] = 1
        squared_x = squared_y = 0.0
        for k in range(low, high):
            sum_x, sum_y = to_x * first[1, k], to_y * second[1, k]
            squares_x = sum_x**2 - 2 * first[2, k] if is_plain else first[0, k]
            squares_y = sum_y**2 - 2 * second[2, k] if is_plain else second[0, k]
            variance = (squares_x - sum_x**2 * by_x) * by_x**2
            variance += (squares_y - sum_y**2 * by_y) * by_y**2
            difference = (sum_x * by_x - sum_y * by_y) ** 2
            # Products that are constant in both samples leave only rounding error in both.
            floor = 1e-14 * (squares_x * by_x + squares_y * by_y) + TINY
            maxima[0, k] = max(maxima[0, k], difference / max(variance, floor))
            maxima[1, k] = max(maxima[1, k], difference)
            squared_x += weights[k] * sum_x**2
            squared_y += weights[k] * sum_y**2
        squared[0] += squared_x
        squared[1] += squared_y
        for k in range(low, high):
            first[0, k], second[0, k] = weights[k], 1.0
        for c in range(1, rows):
            for k in range(low, high):
                first[c, k] *= weights[k]
        for c in range(rows):
            for d in range(rows - c):
                total = 0.0
                for k in range(low, high):
                    total += first[c, k] * second[d, k]
                products[c, d] += total
    return products, squared, maxima


def pair_products(
    x: Sample, y: Sample, n_x: int, n_y: int, p: int, top: int
) -> tuple[Floats, Floats, Floats]:
    """Reduce two samples' estimates over all (j, k), the diagonal included.

    Returns the sums of x's order-c estimate times y's order-d estimate, for c + d <= top; each
    sample's sum of (Σs)²; and the maxima of the squared difference of covariances, studentised
    and as it is.
    """
    is_plain, orders = isinstance(x, Plain), unroll(top)
    strips = map_threads(
        lambda start: _strip_products(x, y, is_plain, n_x, n_y, p, start, orders),
        range(0, p, STRIP)[::-1],
        work=(n_x + n_y) * p**2,
    )
    products, squared, maxima = zip(*strips, strict=True)
    total = np.sum(products, axis=0)[: top + 1, : top + 1]
    return total, np.sum(squared, axis=0), np.max(maxima, axis=(0, 2))
