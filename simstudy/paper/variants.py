"""Two-sample statistics with the errors that we infer from Tables 12-14. For the audit only.

They are U(5) and U(6) with n(n-1)...(n-a+1) held in a 32-bit integer, and the largest squared
difference of covariances, not studentised.
"""

from functools import cache
from math import comb, perm

import numpy as np

from simstudy.methods.covariance.ustatistics import TwoSamples, binomial_difference
from simstudy.methods.inputs import Floats

OVERFLOWING = np.array([5, 6])


@cache
def _overflow_factors(n: int) -> Floats:
    """What dividing by the wrapped product does to the estimate of each order."""
    return np.array([perm(n, a) / ((perm(n, a) + 2**31) % 2**32 - 2**31) for a in range(7)])


def _overflowed(products: Floats, n_x: int, n_y: int) -> Floats:
    factors = np.outer(_overflow_factors(n_x), _overflow_factors(n_y))
    return binomial_difference(products * factors)[OVERFLOWING]


def statistics(found: TwoSamples, n_x: int, n_y: int) -> Floats:
    return np.append(_overflowed(found.products, n_x, n_y), found.unstudentized)


def scores(found: TwoSamples, x: Floats, y: Floats) -> Floats:
    """`statistics`, made comparable between data sets for a pooled reference.

    The overflow leaves U(a) with a large mean. Over relabellings it is a multiple of the
    statistic of both samples together, which is an average of ``found.products``.
    """
    n_x, n_y = len(x), len(y)
    together = [
        sum(comb(n_x, c) * comb(n_y, a - c) * found.products[c, a - c] for c in range(a + 1))
        / comb(n_x + n_y, a)
        for a in OVERFLOWING
    ]
    means = np.append(_overflowed(np.ones((7, 7)), n_x, n_y) * together, 0)
    variances = ((x**2).sum(axis=0) + (y**2).sum(axis=0)) / (n_x + n_y)
    scales = [*(np.linalg.norm(variances**a) for a in OVERFLOWING), np.sqrt(np.mean(variances**4))]
    return (statistics(found, n_x, n_y) - means) / scales
