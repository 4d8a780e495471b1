"""Rows with mean zero, unit variances and a structured correlation, in O(np)."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import LinAlgError, cholesky_banded

from simstudy.generators.checks import require_choice, require_count, require_number

Array = NDArray[np.float64]

DISTRIBUTIONS = ("gaussian", "gamma", "t", "multivariate_t", "exponential", "lognormal", "genotype")
GAMMA_SHAPE = 4
BLOCK_SIZE = 10


def innovations(
    rng: np.random.Generator,
    n: int,
    p: int,
    distribution: str = "gaussian",
    df: float = 10,
    frequency: float = 0.05,
) -> Array:
    """Draw an n × p matrix of uncorrelated entries with mean 0 and variance 1."""
    require_count("n", n)
    require_count("p", p)
    require_choice("distribution", distribution, DISTRIBUTIONS)
    if distribution == "gaussian":
        return rng.standard_normal((n, p))
    if distribution == "gamma":
        return (rng.standard_gamma(GAMMA_SHAPE, (n, p)) - GAMMA_SHAPE) / math.sqrt(GAMMA_SHAPE)
    if distribution == "exponential":
        return rng.standard_exponential((n, p)) - 1
    if distribution == "lognormal":
        return (rng.lognormal(size=(n, p)) - math.exp(0.5)) / math.sqrt(math.e * (math.e - 1))
    if distribution == "genotype":
        return _genotypes(rng, n, p, frequency)
    require_number("df", df, 2, strict=True)
    mixing = rng.chisquare(df, (n, p if distribution == "t" else 1))
    return rng.standard_normal((n, p)) * np.sqrt((df - 2) / mixing)


def _genotypes(rng: np.random.Generator, n: int, p: int, frequency: float) -> Array:
    """Standardised allele counts. A column that does not vary is drawn again: none is tested."""
    require_number("frequency", frequency, 0.001, 0.5)
    counts = rng.binomial(2, frequency, (n, p))
    while n > 1 and (constant := np.ptp(counts, axis=0) == 0).any():
        counts[:, constant] = rng.binomial(2, frequency, (n, constant.sum()))
    # Redrawing removes mostly columns of zeros, so the moments are those given that one varies.
    chances = np.array([(1 - frequency) ** 2, 2 * frequency * (1 - frequency), frequency**2])
    redrawn, deviations = chances**n * (n > 1), np.arange(3) - 2 * frequency
    kept = 1 - redrawn.sum()
    shift = -(redrawn @ deviations) / kept
    variance = (chances[1] - redrawn @ deviations**2) / kept - shift**2
    return (counts - 2 * frequency - shift) / math.sqrt(variance)


def correlate(z: Array, covariance: str, correlation: float) -> Array:
    """Give the uncorrelated columns of ``z`` a named correlation matrix; ``z`` is overwritten."""
    require_choice("covariance", covariance, ("identity", "ar1", "banded", "block"))
    require_number("correlation", correlation, -1, 1, strict=True)
    p = z.shape[1]
    if covariance == "ar1":
        # Importing scipy.signal takes longer than most small studies run.
        from scipy.signal import lfilter

        z[:, 1:] *= math.sqrt(1 - correlation**2)
        return lfilter([1.0], [1.0, -correlation], z, axis=1)
    if covariance == "banded":
        return tridiagonal(z, np.ones(p), np.full(p - 1, correlation))
    if covariance == "block":
        whole = p - p % BLOCK_SIZE
        if whole:
            blocks = z[:, :whole].reshape(len(z), -1, BLOCK_SIZE)
            z[:, :whole] = equicorrelate(blocks, correlation).reshape(len(z), whole)
        if whole < p:
            z[:, whole:] = equicorrelate(z[:, whole:], correlation)
    return z


def equicorrelate(z: Array, rho: float) -> Array:
    """Multiply the last axis by the symmetric square root of (1 − ρ)I + ρ11ᵀ."""
    k = z.shape[-1]
    along, across = 1 + (k - 1) * rho, 1 - rho
    if min(along, across) <= 0:
        raise ValueError(
            f"the covariance is not positive definite: {k} columns cannot all have "
            f"correlation {rho:g}"
        )
    mean = z.mean(axis=-1, keepdims=True)
    return math.sqrt(across) * z + (math.sqrt(along) - math.sqrt(across)) * mean


def tridiagonal(z: Array, variances: Array, neighbours: Array) -> Array:
    """Give ``z`` these variances, and these covariances between adjacent columns."""
    diagonal, below = _banded_factor(np.concatenate([variances, neighbours, [0.0]]).tobytes())
    x = z * diagonal
    x[:, 1 : len(below) + 1] += z[:, : len(below)] * below
    return x


@lru_cache(maxsize=8)
def _banded_factor(bands: bytes) -> tuple[Array, Array]:
    """The Cholesky factor's diagonal, and the band below it up to its last entry that is not 0."""
    try:
        diagonal, below = cholesky_banded(np.frombuffer(bands).reshape(2, -1), lower=True)
    except LinAlgError:
        raise ValueError(
            "the covariance is not positive definite: in a banded matrix, keep the correlation "
            "of adjacent columns between -0.5 and 0.5"
        ) from None
    return diagonal, np.trim_zeros(below[:-1], "b")
