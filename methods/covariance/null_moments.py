"""Null means and variances of the covariance statistics. Vectors are indexed by the order."""

from functools import cache
from math import comb, factorial, perm

import numpy as np

from simstudy.methods.covariance.ustatistics import subsets
from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.samples import sum_of_products
from simstudy.methods.kernels.squares import Squares, sum_squares
from simstudy.methods.kernels.symmetric import column_polynomials, mixed_polynomials


def _mixed_averages(polynomials: Floats, n: int, order: int) -> Floats:
    """M_j(h): the average, over distinct rows, of h squares times 2(a - h) first powers."""
    averages = np.zeros((order + 1, polynomials.shape[-1]))
    for h in range(max(0, 2 * order - n), order + 1):
        r = 2 * (order - h)
        averages[h] = polynomials[h, r] / float(comb(n, h) * comb(n - h, r))
    return averages


def _exact_variances(values: Floats, top: int) -> Floats:
    """The terms of (2.3) are uncorrelated, and their variances add up to a closed form.

    It is 2/C(n,a)·(n - a + 1)/(n - 2a + 1)·Σ_{j≠k} (σ_jj σ_kk)^a. Putting in the unbiased
    estimates of σ_jj^a makes it the variance over column shuffles.
    """
    n, variances = len(values), np.zeros(top + 1)
    polynomials = mixed_polynomials(values - np.median(values, axis=0), top)
    for a in range(1, min(top, n // 2) + 1):
        signs = [(-1) ** (a - h) * comb(a, h) for h in range(a + 1)]
        powers = np.array(signs) @ _mixed_averages(polynomials, n, a)
        variances[a] = 2 * sum_of_products(powers) / comb(n, a) * (n - a + 1) / (n - 2 * a + 1)
    return variances


def shuffled_means(centered: Floats, top: int) -> Floats:
    """The means of `shuffled_moments` alone, for the centred estimator."""
    means = sum_of_products(
        column_polynomials(centered, top) / subsets(len(centered), top)[:, None]
    )
    means[:3] = 0
    return means


def shuffled_moments(centered: Floats, top: int, estimator: str) -> tuple[Floats, Floats]:
    """The mean and variance of U(a) over independent shuffles of each column, in O(np)."""
    n, means = len(centered), np.zeros(top + 1)
    if estimator == "exact":
        return means, _exact_variances(centered, top)
    variances, polynomials = np.zeros(top + 1), mixed_polynomials(centered, top)
    for a in range(1, top + 1):
        m = polynomials[0, a] / float(comb(n, a))
        overlaps = [comb(a, h) * comb(n - a, a - h) / comb(n, a) for h in range(a + 1)]
        second_moment = np.array(overlaps) @ sum_of_products(_mixed_averages(polynomials, n, a))
        means[a], variances[a] = sum_of_products(m), 2 * (second_moment - sum_of_products(m**2))
    means[2], variances[2] = 0, _exact_variances(centered, 2)[2]
    return means, variances


def shuffled_variance_estimates(centered: Floats, top: int) -> Floats:
    """The mean of V(a) over independent shuffles of each column."""
    ways = subsets(len(centered), top)
    return 2 * sum_of_products(column_polynomials(centered**2, top) / ways[:, None]) / ways


@cache
def two_sample_weights(n_x: int, n_y: int, order: int) -> Floats:
    """What multiplies Σ cov_x^c cov_y^(a-c) in the variance of a two-sample U(a).

    It tends to a!·C(a,c)/(n_x^c n_y^(a-c)), the expansion of Corollary 4.1 and Theorem 4.6.
    """
    a = order
    return np.array(
        [factorial(a) * comb(a, c) / (perm(n_x, c) * perm(n_y, a - c)) for c in range(a + 1)]
    )


def covariance_powers(products: Floats, n_x: int, n_y: int, estimator: str) -> Floats:
    """Estimates of Σ σ_x^c σ_y^d, less the shrinkage by (n - 1)/n that centring causes."""
    if estimator == "exact":
        return products
    powers = np.arange(len(products))
    return products * np.outer((n_x / (n_x - 1)) ** powers, (n_y / (n_y - 1)) ** powers)


@cache
def _all_weights(n_x: int, n_y: int, top: int) -> Floats:
    """`two_sample_weights` at ``[a, c, a - c]``, with the last two axes flattened."""
    weights = np.zeros((top + 1,) * 3)
    for a in range(top + 1):
        c = np.arange(a + 1)
        weights[a, c, a - c] = two_sample_weights(n_x, n_y, a)
    return weights.reshape(top + 1, -1)


def _kurtosis(fourth: float, variances: Floats, squared_covariances: float) -> float:
    """κ of Condition A.7: ``fourth``, which is Σ_{j≠k} E x_j²x_k², over its Gaussian value."""
    off_diagonal = max(squared_covariances - float(variances @ variances), 0)
    gaussian = sum_of_products(variances) + 2 * off_diagonal
    return float(fourth / gaussian) if gaussian > 0 else 1.0


def two_sample_variances(
    x: Floats, y: Floats, powers: Floats, squares: Squares | None = None
) -> Floats:
    """The variance of Theorem 4.7, from the estimates ``powers[c, d]`` of Σ σ_x^c σ_y^d.

    The theorem counts a variance's own noise as if it were a covariance's. That is negligible
    only once p ≫ 2^a, so those p terms are replaced by their values in Theorem 4.6.
    ``squares`` saves computing them again.
    """
    n_x, n_y, top = len(x), len(y), len(powers) - 1
    squares, ways = squares or sum_squares(x, y, top), subsets(n_x + n_y, top)
    kappa_x = _kurtosis(squares.across[0] / n_x, squares.x[1] / n_x, powers[2, 0])
    kappa_y = _kurtosis(squares.across[1] / n_y, squares.y[1] / n_y, powers[0, 2])
    pooled, own = squares.pooled / ways[:, None], squares.noise.sum(axis=1) / ways

    weights, c = _all_weights(n_x, n_y, top), np.arange(top + 1)
    constants = 2 * kappa_x ** c[:, None] * kappa_y**c
    constants += (kappa_x - 1) ** c[:, None] * (kappa_y - 1) ** c
    scale, total, constant = (
        weights.sum(axis=1),
        weights @ powers.ravel(),
        weights @ constants.ravel(),
    )
    others = np.maximum((total / scale) ** 2 - np.vecdot(pooled, pooled), 0)
    return np.where(c > 0, constant * others + scale * own, 0)
