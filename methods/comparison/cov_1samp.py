"""Sum-of-squares tests on one covariance matrix Σ.

Each takes an n × p array whose rows are observations, and costs O(np · min(n, p)).
"""

import math

from numpy.typing import ArrayLike

from simstudy.methods.comparison.traces import both_tails, scatter_of, upper_tail
from simstudy.methods.results import TestResult


def czz_identity(x: ArrayLike) -> TestResult:
    """Test Σ = I by an unbiased estimate of tr(Σ − I)² / p; upper-tailed normal.

    References
    ----------
    Chen, Zhang and Zhong (2010), J. Amer. Statist. Assoc. 105, 810–819.
    """
    s = scatter_of(x, min_rows=4)
    scale = s.unit * s.unit
    return upper_tail(s.n / 2 * (scale * (scale * s.unbiased_square() - 2 * s.trace) / s.p + 1))


def czz_sphericity(x: ArrayLike) -> TestResult:
    """Test Σ = σ²I, for any σ, by p · tr Σ² / (tr Σ)² − 1; upper-tailed normal.

    References
    ----------
    Chen, Zhang and Zhong (2010), J. Amer. Statist. Assoc. 105, 810–819.
    """
    s = scatter_of(x, min_rows=4)
    return upper_tail(s.n / 2 * (s.p * s.unbiased_square() / s.trace**2 - 1))


def ledoit_wolf(x: ArrayLike) -> TestResult:
    """Test Σ = I for Gaussian rows by a corrected tr(S − I)² / p; two-sided normal.

    References
    ----------
    Ledoit and Wolf (2002), Ann. Statist. 30, 1081–1102.
    """
    s = scatter_of(x, min_rows=3)
    m, p, scale = s.df, s.p, s.unit * s.unit
    w = scale * (scale * (s.trace_of_square - s.trace**2 / m) - 2 * s.trace) / p + 1 + p / m
    return both_tails((m * w - p - 1) / 2)


def schott_independence(x: ArrayLike) -> TestResult:
    """Test that Σ is diagonal by the sum of squared correlations; two-sided normal.

    References
    ----------
    Schott (2005), Biometrika 92, 951–956.
    """
    r = scatter_of(x, min_rows=3).correlation()
    m, p = r.df, r.p
    if p < 2:
        raise ValueError("x must have at least 2 columns to have a correlation")
    excess = (r.trace_of_square - p) / 2 - p * (p - 1) / (2 * m)
    return both_tails(excess / math.sqrt(p * (p - 1) * (m - 1) / (m**2 * (m + 2))))
