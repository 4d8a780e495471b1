"""Tests that two samples share a mean vector; d is the difference of the sample means.

Each takes two arrays with the same columns, whose rows are observations.
"""

import numpy as np
from numpy.typing import ArrayLike

from simstudy.methods.calibration import largest_of_columns, to_pvalues
from simstudy.methods.comparison.traces import pair_of, standardized, upper_tail
from simstudy.methods.results import TestResult


def bai_saranadasa(x: ArrayLike, y: ArrayLike) -> TestResult:
    """Test by ‖d‖², for equal covariances; upper-tailed normal.

    References
    ----------
    Bai and Saranadasa (1996), Statist. Sinica 6, 311–329.
    """
    pair = pair_of(x, y, min_rows=2)
    s, d = pair.pooled, pair.difference
    excess = pair.effective_n * float(d @ d) - s.trace
    return upper_tail(standardized(excess, 2 * (s.df + 1) / s.df * s.gaussian_square()))


def srivastava_du(x: ArrayLike, y: ArrayLike) -> TestResult:
    """Test by the sum of squared t statistics, for equal covariances; upper-tailed normal.

    References
    ----------
    Srivastava and Du (2008), J. Multivariate Anal. 99, 386–402.
    """
    pair = pair_of(x, y, min_rows=3)
    s = pair.pooled
    m, p = s.df, s.p
    excess = pair.effective_n * float(np.sum(pair.difference**2 / s.variances)) - m * p / (m - 2)
    squares = s.correlation().trace_of_square
    return upper_tail(standardized(excess, 2 * (squares - p**2 / m) * (1 + squares / p**1.5)))


def chen_qin(x: ArrayLike, y: ArrayLike) -> TestResult:
    """Test by an unbiased estimate of ‖μ₁ − μ₂‖², for any covariances; upper-tailed normal.

    The variance uses Li and Chen's (2012) estimates of tr Σ², so that, unlike the original,
    it does not change when a constant is added to the data.

    References
    ----------
    Chen and Qin (2010), Ann. Statist. 38, 808–835.
    """
    pair = pair_of(x, y, min_rows=4)
    samples, d = (pair.x, pair.y), pair.difference
    excess = float(d @ d) - sum(s.trace / s.n for s in samples)
    within = sum(2 * s.unbiased_square() / (s.n * s.df) for s in samples)
    between = 4 * pair.pooled.trace_of_product / (pair.x.n * pair.y.n)
    return upper_tail(standardized(excess, within + between))


def cai_liu_xia_mean(x: ArrayLike, y: ArrayLike) -> TestResult:
    """Test by the largest squared Welch statistic, against its extreme-value limit.

    The columns are taken as they are, with no transformation by a precision matrix.

    References
    ----------
    Cai, Liu and Xia (2014), J. R. Stat. Soc. B 76, 349–372.
    """
    pair = pair_of(x, y, min_rows=2)
    p = pair.x.p
    if p < 2:
        raise ValueError("the extreme-value limit needs at least 2 columns")
    variances = pair.x.variances / pair.x.n + pair.y.variances / pair.y.n
    largest = float(np.max(pair.difference**2 / variances))
    return TestResult(largest, *to_pvalues(largest_of_columns(largest, p).log_pvalues))
