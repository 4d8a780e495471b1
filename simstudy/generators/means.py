"""One and two samples whose means differ from the null in a share of the columns."""

import numpy as np

from simstudy.generators.checks import checked_by_trial, require_count, require_number
from simstudy.generators.effects import sparse_signal
from simstudy.generators.noise import Array, correlate, innovations


@checked_by_trial("n")
def one_sample(
    rng: np.random.Generator,
    n: int,
    p: int,
    sparsity: float = 0,
    signal: float = 0,
    covariance: str = "identity",
    correlation: float = 0.5,
    distribution: str = "gaussian",
    df: float = 10,
    frequency: float = 0.05,
    signs: str = "positive",
) -> Array:
    """Draw one sample with unit variances and a sparse mean.

    Parameters
    ----------
    n, p : int
        Rows and columns.
    sparsity, signal : float
        ⌊p · sparsity⌋ columns, chosen afresh for each replicate, have mean ``signal``.
    covariance : {"identity", "ar1", "banded", "block"}
        Columns j and k have correlation 0; ``correlation`` to the power |j − k|;
        ``correlation`` if adjacent; or ``correlation`` if in the same block of 10.
    correlation : float
        See ``covariance``.
    distribution : str
        Of the innovations, which are scaled to mean 0 and variance 1: "gaussian", "gamma" (of
        shape 4), "exponential", "lognormal", "genotype", "t" or "multivariate_t".
        "multivariate_t" gives each row one random scale: uncorrelated but dependent columns.
    df : float
        Degrees of freedom of either t, above 2.
    frequency : float
        Of the allele that a genotype counts. Columns that do not vary are drawn again.
    signs : {"positive", "mixed"}
        With "mixed", each mean is ``signal`` or its negative, with equal probability.
    """
    noise = correlate(innovations(rng, n, p, distribution, df, frequency), covariance, correlation)
    return noise + sparse_signal(rng, p, sparsity, signal, signs=signs)


@checked_by_trial("n_x", "n_y")
def two_samples(
    rng: np.random.Generator,
    n_x: int,
    n_y: int,
    p: int,
    sparsity: float = 0,
    signal: float = 0,
    covariance: str = "identity",
    correlation: float = 0.5,
    distribution: str = "gaussian",
    df: float = 10,
    covariance_y: str | None = None,
    correlation_y: float | None = None,
    scale_y: float = 1,
    distribution_y: str | None = None,
    frequency: float = 0.05,
    signs: str = "positive",
    unit_spread: float = 0,
    shared_y: float = 0,
) -> tuple[Array, Array]:
    """Draw two samples: the first as `one_sample` does, the second with mean zero.

    Parameters
    ----------
    n_x, n_y, p : int
        Rows of each sample, and columns.
    sparsity, signal, covariance, correlation, distribution, df, frequency, signs
        As in `one_sample`.
    covariance_y, correlation_y, distribution_y : optional
        The second sample's, where they differ from the first's.
    scale_y : float
        The second sample's standard deviation.
    unit_spread : float
        Gives each column a unit of its own, the same in both samples: a log-normal factor whose
        logarithm has this standard deviation.
    shared_y : float
        The share of the second sample's variance that is one Gaussian factor, common to all its
        columns. It is the correlation of columns that are otherwise independent.
    """
    require_number("shared_y", shared_y, 0, 1)
    require_count("n_x", n_x)
    require_count("n_y", n_y)
    require_number("scale_y", scale_y, 0, strict=True)
    require_number("unit_spread", unit_spread, 0)
    x = one_sample(
        rng, n_x, p, sparsity, signal, covariance, correlation, distribution, df, frequency, signs
    )
    y = correlate(
        innovations(rng, n_y, p, distribution_y or distribution, df, frequency),
        covariance if covariance_y is None else covariance_y,
        correlation if correlation_y is None else correlation_y,
    )
    if shared_y:
        y = np.sqrt(1 - shared_y) * y + np.sqrt(shared_y) * rng.standard_normal((n_y, 1))
    units = rng.lognormal(0, unit_spread, p) if unit_spread else 1
    return x * units, scale_y * y * units
