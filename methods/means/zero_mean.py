"""Do the rows of a matrix have mean zero? What `mean_1samp` and `glm_score` share."""

from functools import partial

import numpy as np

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
from simstudy.methods.covariance.ustatistics import subsets
from simstudy.methods.inputs import Floats, Matrix, center, rescale
from simstudy.methods.kernels.symmetric import column_polynomials
from simstudy.methods.means.limits import covariance_power_sums
from simstudy.methods.means.plan import Plan
from simstudy.methods.means.scaling import (
    scaled,
    scaled_despite_skewness,
    whitened,
    whitened_by_direction,
)
from simstudy.methods.means.scoring import WeightedScorer
from simstudy.methods.options import Options
from simstudy.methods.resampling import Draw


def warn_of_normal_limit(n: int, p: int) -> None:
    if n < 30 or p < 40:
        warn(
            "the asymptotic calibration needs about 30 rows a sample and 40 weakly correlated "
            "columns; use the default calibration"
        )


def zero_mean_plan(
    matrix: Matrix,
    weights: Floats,
    draw_weights: Draw,
    calibration: str,
    options: Options,
    *,
    unskew: bool = False,
    studentize: bool = False,
) -> Plan:
    """Plan the test that ``weights[i] * matrix[i]`` has mean zero, by U(a) of (4.1).

    ``draw_weights(size)`` gives that many resampled weightings, as rows.
    """
    (n, p), top = matrix.values.shape, options.top
    (values, exponent), (observed, weight_exponent) = rescale(matrix.values), rescale(weights)
    exponent += weight_exponent
    rows = values * observed[:, None]
    means = rows.mean(axis=0)
    zscores = standardize(means, rows.var(axis=0, ddof=1) / n)
    u, largest = column_polynomials(rows, top).sum(axis=1) / subsets(n, top), np.max(zscores**2)

    def asymptotic() -> Calibrated:
        warn_of_normal_limit(n, p)
        variances = covariance_power_sums(center(rows), top) / subsets(n, top)
        finite = normal(standardize(u, variances)[options.finite], options.alternative)
        return with_maximum(finite, lambda: largest_of_columns(largest, p), options)

    return Plan(
        options,
        calibration,
        values,
        observed,
        draw=lambda size: draw_weights(size) * 2.0**-weight_exponent,
        scorer=partial(WeightedScorer, options=options, unskew=unskew, studentize=studentize),
        statistics=in_data_units(options.select(u, largest / n), options, exponent),
        report=partial(
            conclude,
            calibration=calibration,
            n=n,
            p=p,
            columns=matrix.columns,
            largest=partial(largest_columns, np.ldexp(means, exponent), zscores),
        ),
        asymptotic=asymptotic if calibration == "asymptotic" else None,
        scale=scaled_despite_skewness if unskew else scaled,
        whiten=whitened_by_direction if unskew else whitened,
    )
