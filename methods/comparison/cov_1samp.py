"""Sum-of-squares tests on one covariance matrix Σ.

Each takes an n × p array whose rows are observations, and costs O(np · min(n, p)).
"""

import math

from numpy.typing import ArrayLike

from simstudy.methods.comparison.traces import Scatter, both_tails, scatter_of, upper_tail
from simstudy.methods.results import TestResult


def czz_identity(x: ArrayLike) -> TestResult:
    """Test Σ = I by an unbiased estimate of tr(Σ − I)² / p; upper-tailed normal.

    References
    ----------
    Chen, Zhang and Zhong (2010), J. Amer. Statist. Assoc. 105, 810–819.
    """
    return czz_identity_of(scatter_of(x, min_rows=4))


def czz_identity_of(scatter: Scatter) -> TestResult:
    scale = scatter.unit * scatter.unit
    return upper_tail(
        scatter.n
        / 2
        * (scale * (scale * scatter.unbiased_square() - 2 * scatter.trace) / scatter.p + 1)
    )


def czz_sphericity(x: ArrayLike) -> TestResult:
    """Test Σ = σ²I, for any σ, by p · tr Σ² / (tr Σ)² − 1; upper-tailed normal.

    References
    ----------
    Chen, Zhang and Zhong (2010), J. Amer. Statist. Assoc. 105, 810–819.
    """
    return czz_sphericity_of(scatter_of(x, min_rows=4))


def czz_sphericity_of(scatter: Scatter) -> TestResult:
    return upper_tail(
        scatter.n / 2 * (scatter.p * scatter.unbiased_square() / scatter.trace**2 - 1)
    )


def ledoit_wolf(x: ArrayLike) -> TestResult:
    """Test Σ = I for Gaussian rows by a corrected tr(S − I)² / p; two-sided normal.

    References
    ----------
    Ledoit and Wolf (2002), Ann. Statist. 30, 1081–1102.
    """
    return ledoit_wolf_of(scatter_of(x, min_rows=3))


def ledoit_wolf_of(scatter: Scatter) -> TestResult:
    m, p, scale = scatter.df, scatter.p, scatter.unit * scatter.unit
    w = (
        scale * (scale * (scatter.trace_of_square - scatter.trace**2 / m) - 2 * scatter.trace) / p
        + 1
        + p / m
    )
    return both_tails((m * w - p - 1) / 2)


def schott_independence(x: ArrayLike) -> TestResult:
    """Test that Σ is diagonal by the sum of squared correlations; two-sided normal.

    References
    ----------
    Schott (2005), Biometrika 92, 951–956.
    """
    return schott_independence_of(scatter_of(x, min_rows=3))


def schott_independence_of(scatter: Scatter) -> TestResult:
    r = scatter.correlation()
    m, p = r.df, r.p
    if p < 2:
        raise ValueError("x must have at least 2 columns to have a correlation")
    excess = (r.trace_of_square - p) / 2 - p * (p - 1) / (2 * m)
    return both_tails(excess / math.sqrt(p * (p - 1) * (m - 1) / (m**2 * (m + 2))))
