"""The classical tests that k binomial groups share one probability."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import chdtrc, ndtr

from simstudy.methods.inputs import as_counts
from simstudy.methods.results import TestResult


def pearson_chi2(successes: ArrayLike, trials: ArrayLike) -> TestResult:
    """Refer Pearson's statistic for the k × 2 table to χ² with k − 1 degrees of freedom.

    A table with no successes, or no failures, holds no evidence and has p-value 1.

    Parameters
    ----------
    successes : array_like
        One count for each group.
    trials : array_like
        The groups' sizes, or one size for all.
    """
    counts, sizes = as_counts(successes, trials)
    common = counts.sum() / sizes.sum()
    if common in (0, 1):
        return TestResult(0.0, 1.0)
    statistic = float(np.sum((counts - sizes * common) ** 2 / sizes) / (common * (1 - common)))
    return TestResult(statistic, float(chdtrc(len(sizes) - 1, statistic)))


def tarone(successes: ArrayLike, trials: ArrayLike) -> TestResult:
    """Refer the score for beta-binomial overdispersion to the upper normal tail.

    It weighs a group by its size, where Pearson's statistic weighs all alike. A table with no
    successes, no failures or only single trials has p-value 1. The arguments are those of
    `pearson_chi2`.

    References
    ----------
    Tarone (1979), Biometrika 66, 585–590.
    """
    counts, sizes = as_counts(successes, trials)
    common, pairs = counts.sum() / sizes.sum(), sizes @ (sizes - 1.0)
    if common in (0, 1) or not pairs:
        return TestResult(0.0, 1.0)
    spread = np.sum((counts - sizes * common) ** 2) / (common * (1 - common))
    statistic = float((spread - sizes.sum()) / np.sqrt(2 * pairs))
    return TestResult(statistic, float(ndtr(-statistic)))


def nass(successes: ArrayLike, trials: ArrayLike) -> TestResult:
    """Refer a multiple of Pearson's statistic to the χ² that has its exact mean and variance.

    The moments are those given the total count. Where they leave Pearson's statistic no room to
    vary, as with one success among equal groups, the p-value is 1.

    References
    ----------
    Nass (1959), Biometrika 46, 365–385.
    """
    counts, sizes = as_counts(successes, trials)
    if sizes.sum() < 4:
        raise ValueError(f"nass needs at least 4 trials in all, but there are {sizes.sum()}")
    if counts.sum() in (0, sizes.sum()):
        return TestResult(0.0, 1.0)
    mean, variance = pearson_moments(int(counts.sum()), sizes)
    if variance <= 1e-12 * mean**2:
        return TestResult(0.0, 1.0)
    factor = 2 * mean / variance
    statistic = factor * pearson_chi2(counts, sizes).statistic
    return TestResult(statistic, float(chdtrc(factor * mean, statistic)))


def pearson_moments(total: int, sizes: NDArray[np.int64]) -> tuple[float, float]:
    """The mean and variance of Pearson's statistic over the tables with ``total`` successes."""
    k, n = len(sizes), float(sizes.sum())
    nu, mu = (k - 1) * (n - k) / (n - 1), (n - 2) / (n - 1)
    sigma = (n * float(np.sum(1 / sizes)) - k**2) / (n - 2)
    tau = (n**2 / (total * (n - total)) - 4) / (n - 2)
    variance = 2 * n * (nu - sigma) * (mu - tau) / (n - 3) + n**2 * sigma * tau / (n - 1)
    return (k - 1) * n / (n - 1), variance
