"""The null variances of the two-sample U(a) for covariances, indexed by the order."""

from functools import cache

import numpy as np

from simstudy.methods.covariance.null_moments import two_sample_weights
from simstudy.methods.covariance.ustatistics import subsets
from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.samples import sum_of_products
from simstudy.methods.kernels.symmetric import column_polynomials


@cache
def _weights(n_x: int, n_y: int, top: int) -> Floats:
    """`two_sample_weights` at ``[a, c, a - c]``, for every order a."""
    weights = np.zeros((top + 1,) * 3)
    for a in range(top + 1):
        c = np.arange(a + 1)
        weights[a, c, a - c] = two_sample_weights(n_x, n_y, a)
    return weights


def _kurtosis(squares: Floats, variances: Floats, squared_covariances: float) -> float:
    """κ of Condition A.7: E x_j²x_k² over its Gaussian value, across the pairs j ≠ k."""
    off_diagonal = max(squared_covariances - variances @ variances, 0)
    gaussian = sum_of_products(variances) + 2 * off_diagonal
    return float(sum_of_products(squares).sum() / len(squares) / gaussian) if gaussian > 0 else 1.0


def two_sample_variances(x: Floats, y: Floats, powers: Floats) -> Floats:
    """The variance of Theorem 4.7, from the estimates ``powers[c, d]`` of Σ σ_x^c σ_y^d.

    The theorem counts a variance's own noise as if it were a covariance's. That is negligible
    only once p ≫ 2^a, so those p terms are replaced by their values in Theorem 4.6.
    """
    n_x, n_y, top = len(x), len(y), len(powers) - 1
    squares, kappas = np.empty((n_x + n_y, x.shape[1])), []
    for centered, part, squared in (
        (x, squares[:n_x], powers[2, 0]),
        (y, squares[n_x:], powers[0, 2]),
    ):
        n = len(centered)
        np.square(centered, out=part)
        kappas.append(_kurtosis(part, np.full(n, 1 / n) @ part, squared))
        part *= n / (n - 1)
    ways = subsets(n_x + n_y, top)
    pooled = column_polynomials(squares, top) / ways[:, None]
    squares -= pooled[1]
    own = column_polynomials(np.square(squares, out=squares), top).sum(axis=1) / ways

    weights, c = _weights(n_x, n_y, top), np.arange(top + 1)
    kappa_x, kappa_y = kappas
    constants = 2 * np.outer(kappa_x**c, kappa_y**c) + np.outer(
        (kappa_x - 1) ** c, (kappa_y - 1) ** c
    )
    scale, total, constant = (
        (weights * terms).sum(axis=(1, 2)) for terms in (1, powers, constants)
    )
    others = np.maximum((total / scale) ** 2 - np.vecdot(pooled, pooled), 0)
    return np.where(c > 0, constant * others + scale * own, 0)
