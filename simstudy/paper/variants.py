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


@cache
def _shares(n_x: int, n_y: int) -> Floats:
    """For each overflowing order, the share of its sets of rows with c from x and d from y."""
    shares = np.zeros((len(OVERFLOWING), 7, 7))
    for share, a in zip(shares, OVERFLOWING, strict=True):
        for c in range(a + 1):
            share[c, a - c] = comb(n_x, c) * comb(n_y, a - c) / comb(n_x + n_y, a)
    return shares


def statistics(found: TwoSamples, n_x: int, n_y: int) -> Floats:
    return np.append(_overflowed(found.products, n_x, n_y), found.unstudentized)


def scores(found: TwoSamples, x: Floats, y: Floats) -> Floats:
    """`statistics`, made comparable between data sets for a pooled reference.

    The overflow leaves U(a) with a large mean. Over relabellings it is a multiple of the
    statistic of both samples together, which is an average of ``found.products``.
    """
    n_x, n_y = len(x), len(y)
    together = np.tensordot(_shares(n_x, n_y), found.products)
    means = np.append(_overflowed(np.ones((7, 7)), n_x, n_y) * together, 0)
    variances = (np.einsum("ij,ij->j", x, x) + np.einsum("ij,ij->j", y, y)) / (n_x + n_y)
    scales = [*(np.linalg.norm(variances**a) for a in OVERFLOWING), np.sqrt(np.mean(variances**4))]
    return (statistics(found, n_x, n_y) - means) / scales
