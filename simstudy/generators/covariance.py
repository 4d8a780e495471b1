"""The covariance settings of He, Xu, Wu and Pan (2021) whose matrices have a closed form."""

import math

import numpy as np

from simstudy.generators.checks import (
    checked_by_trial,
    require_choice,
    require_count,
    require_number,
)
from simstudy.generators.noise import Array, equicorrelate, innovations, tridiagonal


@checked_by_trial("n")
def independent(rng: np.random.Generator, n: int, p: int, distribution: str = "gaussian") -> Array:
    """Draw independent entries (Setting 1).

    Parameters
    ----------
    n, p : int
        Rows and columns.
    distribution : {"gaussian", "gamma"}
        N(0, 1), or Gamma with shape 2 and scale 0.5, which has mean 1 and variance 0.5.
    """
    require_count("n", n)
    require_count("p", p)
    require_choice("distribution", distribution, ("gaussian", "gamma"))
    return rng.gamma(2, 0.5, (n, p)) if distribution == "gamma" else rng.standard_normal((n, p))


@checked_by_trial("n")
def equicorrelated_block(
    rng: np.random.Generator,
    n: int,
    p: int,
    k0: int,
    rho: float,
    signs: str = "positive",
    unit_variances: bool = False,
) -> Array:
    """Draw Gaussian rows whose first ``k0`` columns are equally correlated (Setting 2).

    The covariance is (1 − ρ)I + ρvvᵀ, where v is 1 in the block and 0 outside it.

    Parameters
    ----------
    n, p : int
        Rows and columns.
    k0 : int
        Columns in the block.
    rho : float
        Their correlation.
    signs : {"positive", "mixed"}
        With "mixed", each replicate draws v's entries in the block as ±1, so that each
        covariance is ρ or −ρ with equal probability and the matrix stays positive definite.
    unit_variances : bool
        The formula leaves the columns outside the block with variance 1 − ρ, which a test of
        Σ = I detects by itself. True gives them variance 1.
    """
    x = innovations(rng, n, p)
    require_count("k0", k0, 1, p)
    require_number("rho", rho)
    require_choice("signs", signs, ("positive", "mixed"))
    require_choice("unit_variances", unit_variances, (False, True))
    x[:, :k0] = equicorrelate(x[:, :k0], rho)
    if signs == "mixed":
        x[:, :k0] *= rng.choice([-1.0, 1.0], k0)
    if not unit_variances:
        x[:, k0:] *= math.sqrt(1 - rho)
    return x


@checked_by_trial("n")
def one_factor(
    rng: np.random.Generator,
    n: int,
    p: int,
    rho: float,
    distribution: str = "gaussian",
    standardize: bool | str = False,
) -> Array:
    """Draw rows that share one factor, with covariance (1 − ρ)I + 2ρ11ᵀ (Setting 5).

    Each entry is √(1 − ρ)(z + 2) + √(2ρ)(f + 2), with f common to the row, as in Chen, Zhang
    and Zhong (2010).

    Parameters
    ----------
    n, p : int
        Rows and columns.
    rho : float
        From 0, the null hypothesis, to below 1.
    distribution : {"gaussian", "gamma"}
        Of z and f, which have mean 0 and variance 1. The Gamma has shape 4.
    standardize : {False, True, "innovations"}
        Centre and scale by the sample mean and standard deviation: each column of the result,
        or each of the p + 1 columns of z and f before they are mixed, as in Tables 9 and 10.
    """
    require_count("n", n, 2 if standardize else 1)
    require_count("p", p)
    require_number("rho", rho)
    if not 0 <= rho < 1:
        raise ValueError(
            f"rho must be at least 0 and below 1 for a positive definite covariance, not {rho!r}"
        )
    require_choice("distribution", distribution, ("gaussian", "gamma"))
    require_choice("standardize", standardize, (False, True, "innovations"))
    z = innovations(rng, n, p + 1, distribution)
    z += 2
    if standardize == "innovations":
        z, standardize = _standardized(z), False
    x = math.sqrt(1 - rho) * z[:, :p]
    x += math.sqrt(2 * rho) * z[:, p:]
    return _standardized(x) if standardize else x


def _standardized(x: Array) -> Array:
    """Each column less its mean, over its standard deviation; ``x`` is overwritten."""
    x -= x.mean(axis=0)
    x /= np.sqrt((x * x).sum(axis=0) / (len(x) - 1))
    return x


@checked_by_trial("n")
def two_sample_covariance(
    rng: np.random.Generator, n: int, p: int, model: str = "equal"
) -> tuple[Array, Array]:
    """Draw two Gaussian samples with the covariances of Studies 7 and 8.

    Parameters
    ----------
    n, p : int
        Rows of each sample, and columns.
    model : {"equal", "faint", "sparse", "moderate"}
        With "equal", both samples have an MA(1) block of ⌊√p⌋ columns (variance 1.16, adjacent
        covariance 0.4) beside 0.7·I. Otherwise the first has covariance I, and the second adds
        τ₀ to the variances and τ₁ to the adjacent covariances of its first r columns.
        (τ₀, τ₁, r) is (0.04, 0.2, p), (1, 1.5, 2) or (0.3, 0.3, ⌊p/10⌋): Models 1 to 3.
    """
    require_choice("model", model, ("equal", "faint", "sparse", "moderate"))
    require_count("p", p, 10 if model == "moderate" else 2)
    width, variance, neighbour, outside = {
        "equal": (math.isqrt(p), 1.16, 0.4, 0.7),
        "faint": (p, 1.04, 0.2, 1.0),
        "sparse": (2, 2.0, 1.5, 1.0),
        "moderate": (p // 10, 1.3, 0.3, 1.0),
    }[model]
    inside = np.arange(p) < width
    bands = np.where(inside, variance, outside), np.where(inside[1:], neighbour, 0.0)
    x, y = innovations(rng, n, p), innovations(rng, n, p)
    return tridiagonal(x, *bands) if model == "equal" else x, tridiagonal(y, *bands)
