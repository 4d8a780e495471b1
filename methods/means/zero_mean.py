"""Do the rows of a matrix have mean zero? What `mean_1samp` and `glm_score` share."""

from collections.abc import Callable
from functools import partial

import numpy as np

from simstudy.methods import resampling
from simstudy.methods.calibration import (
    Calibrated,
    conclude,
    in_data_units,
    largest_of_columns,
    normal,
    standardize,
    warn,
    with_maximum,
)
from simstudy.methods.contributors import largest_columns
from simstudy.methods.covariance import ustatistics
from simstudy.methods.covariance.ustatistics import subsets
from simstudy.methods.inputs import Floats, Matrix, center, rescale
from simstudy.methods.kernels.columns import weighted_sums
from simstudy.methods.kernels.symmetric import column_polynomials, to_panels, unroll
from simstudy.methods.options import Options
from simstudy.methods.results import AdaptiveResult


def covariance_power_sums(centered: Floats, top: int) -> Floats:
    """Estimates of Σ_{j,k} σ_jk^a, by order: the covariance statistic with its diagonal."""
    n = len(centered)
    diagonal = column_polynomials(centered**2, top).sum(axis=1) / subsets(n, top)
    regained = (n / (n - 1)) ** np.arange(top + 1)
    sums = ustatistics.one_sample(centered, top).u * regained
    sums[2] /= regained[2]
    return np.nan_to_num(sums) + diagonal * regained


def warn_of_normal_limit(n: int, p: int) -> None:
    if n < 30 or p < 40:
        warn(
            "the asymptotic calibration needs about 30 rows a sample and 40 weakly correlated "
            "columns; use the default calibration"
        )


def zero_mean_test(
    matrix: Matrix,
    weights: Floats,
    draw_weights: Callable[[int], Floats],
    calibration: str,
    options: Options,
    *,
    unskew: bool,
) -> AdaptiveResult:
    """Test that ``weights[i] * matrix[i]`` has mean zero, by U(a) of (4.1).

    ``draw_weights(size)`` gives that many resampled weightings, as rows.
    """
    (n, p), top = matrix.values.shape, options.top
    (values, exponent), (_, weight_exponent) = rescale(matrix.values), rescale(weights)
    panels, unit = to_panels(values), 2.0**-weight_exponent

    def scores(weightings: Floats) -> Floats:
        sums, maxima = weighted_sums(panels, p, weightings * unit, unskew, unroll(top))
        return options.select(sums[:, : top + 1] / subsets(n, top), maxima)

    rows = values * (weights * unit)[:, None]
    means = rows.mean(axis=0)
    zscores = standardize(means, rows.var(axis=0, ddof=1) / n)
    observed = scores(weights[None])[0]
    statistics = observed.copy()
    statistics[options.finite.size :] = np.max(zscores**2) / n

    calibrated: Calibrated
    if calibration == "asymptotic":
        warn_of_normal_limit(n, p)
        variances = covariance_power_sums(center(rows), top) / subsets(n, top)
        finite = standardize(observed[: options.finite.size], variances[options.finite])
        calibrated = with_maximum(
            normal(finite, options.alternative),
            lambda: largest_of_columns(n * statistics[-1], p),
            options,
        )
    else:
        calibrated = resampling.by_permutation(
            observed, lambda size: scores(draw_weights(size)), options
        )
    return conclude(
        in_data_units(statistics, options, exponent + weight_exponent),
        calibrated,
        options,
        calibration=calibration,
        n=n,
        p=p,
        columns=matrix.columns,
        largest=partial(largest_columns, np.ldexp(means, exponent + weight_exponent), zscores),
    )
