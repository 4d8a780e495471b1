"""The asymptotic calibration of `mean_ksamp`."""

import math

import numpy as np

from simstudy.methods.calibration import (
    Calibrated,
    largest_of_columns,
    normal,
    standardize,
    with_maximum,
)
from simstudy.methods.covariance.ustatistics import subsets
from simstudy.methods.inputs import Floats, center
from simstudy.methods.means.contrast_scoring import (
    ESTIMATES,
    SCORES,
    ContrastScorer,
    over_groups,
    row_polynomials,
)
from simstudy.methods.means.contrasts import Design
from simstudy.methods.means.limits import covariance_power_sums
from simstudy.methods.means.studentizing import gram_rows
from simstudy.methods.options import Options


def by_limits(residuals: Floats, design: Design, equal_var: bool, options: Options) -> Calibrated:
    """Each contrast's U(a) is normal, as in Theorem 4.1.

    Two of them have their contrasts' correlation to the power a, which gives the variance of
    their mean. Šidák's bound covers the largest.
    """
    (n, p), top, k = residuals.shape, options.top, len(design.units)
    scorer = ContrastScorer(residuals, options, design, equal_var, gram_rows(n, options.rng))
    [[terms]] = scorer.totals(np.arange(n, dtype=float)[None])
    sizes = row_polynomials(design.units**2, top)
    if equal_var:
        restored = residuals * math.sqrt((n - 1) / design.kept.sum())
        variances = covariance_power_sums(restored, top) * sizes
    else:
        restored = residuals * np.sqrt((n - 1) / n / np.maximum(design.kept, 1e-8))[:, None]
        powers = [covariance_power_sums(center(c[:, None] * restored), top) for c in design.units]
        variances = np.array(powers) * subsets(n, top)
    each = standardize(terms[:, ESTIMATES] * sizes, variances)
    [zscores] = over_groups(each[None], design.shares)
    weights, correlations = design.shares / design.shares.sum(), design.units @ design.units.T
    zscores[2::2] /= np.sqrt([weights @ correlations**a @ weights for a in range(2, top + 1, 2)])

    finite = normal(zscores[options.finite], options.alternative)
    if k > 1:
        largest = _smallest_of(k, normal(finite.zscores, "two-sided").log_pvalues)
        log_pvalues = np.where(options.finite % 2, largest, finite.log_pvalues)
        finite = finite._replace(log_pvalues=log_pvalues)
    maximum = float(terms[:, SCORES, 0].max())
    return with_maximum(finite, lambda: largest_of_columns(maximum, k * p), options)


def _smallest_of(count: int, log_pvalues: Floats) -> Floats:
    """log(1 - (1 - p)^count)."""
    with np.errstate(divide="ignore"):
        return np.log(-np.expm1(count * np.log1p(-np.exp(np.maximum(log_pvalues, -700)))))
