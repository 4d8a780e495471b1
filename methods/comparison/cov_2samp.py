"""Tests that two samples share a covariance matrix.

Each takes two arrays with the same columns, whose rows are observations.
"""

from numpy.typing import ArrayLike
from scipy.special import chdtrc

from simstudy.methods.calibration import largest_of_pairs, to_pvalues
from simstudy.methods.comparison.traces import Pair, pair_of, standardized, upper_tail
from simstudy.methods.covariance import ustatistics
from simstudy.methods.inputs import refuse_constant, residuals, two_samples
from simstudy.methods.results import TestResult


def li_chen(x: ArrayLike, y: ArrayLike) -> TestResult:
    """Test by an unbiased estimate of tr(Σ₁ − Σ₂)²; upper-tailed normal.

    References
    ----------
    Li and Chen (2012), Ann. Statist. 40, 908–940.
    """
    return li_chen_of(pair_of(x, y, min_rows=4))


def li_chen_of(pair: Pair) -> TestResult:
    a_x, a_y = pair.x.unbiased_square(), pair.y.unbiased_square()
    distance = a_x + a_y - 2 * pair.pooled.trace_of_product
    return upper_tail(standardized(distance, (2 * a_x / pair.y.n + 2 * a_y / pair.x.n) ** 2))


def cai_liu_xia_cov(x: ArrayLike, y: ArrayLike) -> TestResult:
    """Test that two covariance matrices are equal, by their largest studentised difference.

    The statistic is max_{j<=k} (σ̂_x - σ̂_y)²/(θ̂_x/n_x + θ̂_y/n_y), with the limit of
    Theorem 2.2. It suits a few large differences.

    References
    ----------
    Cai, Liu and Xia (2013). Two-sample covariance matrix testing and support recovery in
    high-dimensional and sparse settings. JASA 108(501), 265-277.
    """
    first, second = two_samples(x, y, min_rows=4)
    refuse_constant(first, second)
    x, y, _ = residuals(first, second)
    statistic = float(ustatistics.two_samples(x, y, 2).studentized)
    return TestResult(statistic, *to_pvalues(largest_of_pairs(statistic, x.shape[1]).log_pvalues))


def schott_2samp(x: ArrayLike, y: ArrayLike) -> TestResult:
    """Test by an estimate of tr(Σ₁ − Σ₂)² for Gaussian rows; upper-tailed normal.

    References
    ----------
    Schott (2007), Comput. Statist. Data Anal. 51, 6535–6542.
    """
    return schott_of(pair_of(x, y, min_rows=3))


def schott_of(pair: Pair) -> TestResult:
    return upper_tail(schott_zscore(pair, pair.x.df, pair.y.df))


def schott_zscore(pair: Pair, df_x: int, df_y: int) -> float:
    squares = pair.x.gaussian_square(df_x) + pair.y.gaussian_square(df_y)
    sd = 2 * (1 / df_x + 1 / df_y) * pair.pooled.gaussian_square(df_x + df_y)
    return standardized(squares - 2 * pair.pooled.trace_of_product, sd**2)


def srivastava_yanagihara(x: ArrayLike, y: ArrayLike) -> TestResult:
    """Test by the difference in p · tr Σ² / (tr Σ)², for Gaussian rows; χ² with one df.

    The ratio ignores scale, so the test has no power against Σ₂ = cΣ₁.

    References
    ----------
    Srivastava and Yanagihara (2010), J. Multivariate Anal. 101, 1319–1329.
    """
    return srivastava_yanagihara_of(pair_of(x, y, min_rows=3))


def srivastava_yanagihara_of(pair: Pair) -> TestResult:
    statistic = standardized(*shape_contrast(pair)) ** 2
    return TestResult(statistic, float(chdtrc(1, statistic)))


def shape_contrast(pair: Pair, a3_in_a4: float | None = None) -> tuple[float, float]:
    """Return γ₁ − γ₂ and its variance, from pooled estimates a_i of tr Σⁱ / p.

    ``a3_in_a4`` replaces a₃ where the estimate a₄ uses it.
    """
    if not (pair.x.trace and pair.y.trace):
        raise ValueError("every row of one sample is the same")
    pooled = pair.pooled
    m, p = pooled.df, pooled.p
    cubed, fourth = pooled.higher_traces
    a1 = pooled.trace / p
    a2 = pooled.gaussian_square() / p
    a3 = (m**3 * cubed / p - 3 * m * (m + 1) * p * a1 * a2 - m * p**2 * a1**3) / (
        m * (m**2 + 3 * m + 4)
    )
    a4 = (
        m**4 * fourth / p
        - 2 * m * (2 * m**2 + 6 * m + 9) * p * a1 * (a3 if a3_in_a4 is None else a3_in_a4)
        - 2 * m * (3 * m + 2) * p**2 * a1**2 * a2
        - m * (2 * m**2 + 5 * m + 7) * p * a2**2
        - m * p**3 * a1**4
    ) / (m * (m**3 + 6 * m**2 + 21 * m + 18))
    spread = a2**3 / a1**6 - 2 * a2 * a3 / a1**5 + a4 / a1**4
    samples = pair.x, pair.y
    gamma_x, gamma_y = (p * s.gaussian_square() / s.trace**2 for s in samples)
    variance = sum(4 / s.df**2 * (a2**2 / a1**4 + 2 * s.df / p * spread) for s in samples)
    return gamma_x - gamma_y, float(variance)
