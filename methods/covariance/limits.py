"""The finite orders of `cov_1samp` against their normal and χ² limits."""

from math import comb

import numpy as np

from simstudy.methods.calibration import Calibrated, chi_squared, normal, standardize
from simstudy.methods.covariance import null_moments, ustatistics
from simstudy.methods.inputs import Floats
from simstudy.methods.options import Options


def comparable_columns(centered: Floats) -> float:
    """How many columns of one variance would give U(2) as many terms that count."""
    weights = np.einsum("ij,ij->j", centered, centered) ** 2
    return float(weights.sum() ** 2 / (weights @ weights))


def limit_is_near(centered: Floats) -> bool:
    """Many rows, and many columns of comparable variance."""
    n, p = centered.shape
    return n >= 20 and p >= 40 and comparable_columns(centered) >= 20


def as_normal(
    u: Floats, centered: Floats, how: str, estimator: str, options: Options
) -> Calibrated:
    """The calibrations ``"asymptotic"``, ``"moments"`` and ``"studentized"``."""
    orders, top = options.finite, options.top
    if not orders.size:
        return normal(u, options.alternative)
    if how == "studentized":
        return studentized(u, centered, estimator, options)[0]
    if how == "asymptotic" and estimator == "centered":
        means, variances = np.zeros(top + 1), ustatistics.variance_estimates(centered, top)
    else:
        means, variances = null_moments.shuffled_moments(centered, top, estimator)
        if how == "asymptotic":
            variances *= _togetherness(centered, top)
    return normal(standardize(u - means[orders], variances[orders]), options.alternative)


def studentized(
    u: Floats, centered: Floats, estimator: str, options: Options
) -> tuple[Calibrated, Floats]:
    """The studentised calibration, and the logarithm of Chebyshev's bound on each p-value."""
    orders, n = options.finite, len(centered)
    means, variances = null_moments.shuffled_moments(centered, options.top, estimator)
    ratios = _togetherness(centered, options.top)[orders]
    zscores = standardize(u - means[orders], variances[orders] * ratios)
    # With n fixed and p growing, U(a) tends to a χ² on this many degrees of freedom.
    freedom = np.array([float(max(comb(n, a) - comb(n, a - 1), 1)) for a in orders])
    # The bound takes the larger of the two variances, of which that over shuffles is exact.
    beyond = np.maximum(zscores, 0) if options.alternative == "greater" else zscores
    bounds = -np.log(np.maximum(beyond**2 * np.minimum(ratios, 1), 1))
    return chi_squared(zscores, freedom, options.alternative), bounds


def _togetherness(centered: Floats, top: int) -> Floats:
    """V(a) over its mean under shuffling, which measures how columns are large together."""
    shuffled = null_moments.shuffled_variance_estimates(centered, top)
    together = ustatistics.variance_estimates(centered, top)
    return np.divide(together, shuffled, out=np.ones(top + 1), where=shuffled > 0)
