"""Two comparison tests with the slips that appear to lie behind Tables 11–14.

The slips are inferred from matching rejection rates. Neither test holds its level: they exist
to be shown beside the published rows.
"""

from numpy.typing import ArrayLike
from scipy.special import chdtrc

from simstudy.methods.comparison.cov_2samp import schott_zscore, shape_contrast
from simstudy.methods.comparison.traces import Pair, pair_of, upper_tail
from simstudy.methods.results import TestResult


def schott_with_n(x: ArrayLike, y: ArrayLike) -> TestResult:
    """Compute ``schott_2samp`` with the sample sizes where the degrees of freedom belong."""
    return schott_with_n_of(pair_of(x, y, min_rows=3))


def schott_with_n_of(pair: Pair) -> TestResult:
    return upper_tail(schott_zscore(pair, pair.x.n, pair.y.n))


def srivastava_yanagihara_misprinted(x: ArrayLike, y: ArrayLike) -> TestResult:
    """Compute ``srivastava_yanagihara`` without the factor a₃ in its estimate of tr Σ⁴."""
    return srivastava_yanagihara_misprinted_of(pair_of(x, y, min_rows=3))


def srivastava_yanagihara_misprinted_of(pair: Pair) -> TestResult:
    # The factor becomes 1 in the data's own units, and a₃ has degree 6.
    contrast, variance = shape_contrast(pair, a3_in_a4=pair.x.unit**-6)
    # The variance is often negative here, and a negative statistic never rejects.
    statistic = contrast**2 / variance
    return TestResult(statistic, float(chdtrc(1, max(statistic, 0))))
