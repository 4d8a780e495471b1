"""Two-sample statistics with the errors that we infer from Tables 12-14. For the audit only.

They are U(5) and U(6) with n(n-1)...(n-a+1) held in a 32-bit integer, and the largest squared
difference of covariances, not studentised.
"""

from functools import cache
from math import comb, perm

import numpy as np

from simstudy.methods.covariance.ustatistics import TwoSamples
from simstudy.methods.inputs import Floats

OVERFLOWING = 5, 6


@cache
def _overflow_factors(n: int) -> Floats:
    """What dividing by the wrapped product does to the estimate of each order."""
    return np.array([perm(n, a) / ((perm(n, a) + 2**31) % 2**32 - 2**31) for a in range(7)])


@cache
def _weights(n_x: int, n_y: int) -> tuple[Floats, Floats]:
    """What takes the flattened ``products`` to the overflowed U(5) and U(6), and to their means.

    The overflow leaves U(a) with a large mean. Over relabellings it is a multiple of the
    statistic of both samples together, which is an average of the products.
    """
    factors = np.outer(_overflow_factors(n_x), _overflow_factors(n_y))
    weights, shares = np.zeros((2, len(OVERFLOWING), *factors.shape))
    for weight, share, a in zip(weights, shares, OVERFLOWING, strict=True):
        for c in range(a + 1):
            weight[c, a - c] = comb(a, c) * (-1) ** (a - c) * factors[c, a - c]
            share[c, a - c] = comb(n_x, c) * comb(n_y, a - c) / comb(n_x + n_y, a)
        share *= weight.sum()
    return weights.reshape(-1, factors.size), shares.reshape(-1, factors.size)


def statistics(found: TwoSamples, n_x: int, n_y: int) -> Floats:
    return np.array([*_weights(n_x, n_y)[0] @ found.products.ravel(), found.unstudentized])


def scores(found: TwoSamples, n_x: int, n_y: int, variances: Floats) -> Floats:
    """`statistics`, made comparable between data sets by the columns' pooled variances."""
    means = [*_weights(n_x, n_y)[1] @ found.products.ravel(), 0]
    squares = variances * variances
    fifths = squares * squares * variances
    sixths = fifths * variances
    scales = np.sqrt([fifths @ fifths, sixths @ sixths, squares @ squares / len(squares)])
    return (statistics(found, n_x, n_y) - means) / scales
