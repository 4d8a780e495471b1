"""The classical test that k binomial groups share one probability."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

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
