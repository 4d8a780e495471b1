"""Is a mean vector the given one? Section 4.1 of He, Xu, Wu and Pan (2021)."""

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from simstudy.methods.few_rows import exhaust, fit_orders, warn_of_few
from simstudy.methods.inputs import Floats, Matrix, as_column_values, as_matrix, refuse_constant
from simstudy.methods.means.omnibus import run
from simstudy.methods.means.plan import Plan
from simstudy.methods.means.skewed_plans import (
    warn_of_scaling,
    warn_of_skewness,
    without_failing_orders,
)
from simstudy.methods.means.skewness import Skewness
from simstudy.methods.means.totals import leave_out_order_one
from simstudy.methods.means.zero_mean import zero_mean_plan
from simstudy.methods.options import (
    ORDERS,
    Alternative,
    Combine,
    Options,
    Orders,
    Progress,
    Seed,
    check_choice,
)
from simstudy.methods.resampling import Draw
from simstudy.methods.results import AdaptiveResult


def mean_1samp(
    x: ArrayLike,
    popmean: ArrayLike = 0,
    *,
    omnibus: bool = False,
    orders: Orders = ORDERS,
    combine: Combine = "min",
    calibration: Literal["auto", "asymptotic", "permutation"] = "auto",
    alternative: Alternative = "auto",
    n_resamples: int = 9999,
    stop_after: int | None = None,
    joint: bool = True,
    rng: Seed = None,
    progress: Progress = None,
) -> AdaptiveResult:
    """Test that the mean of ``x`` is ``popmean``.

    U(a) of (4.1) estimates Σ_j (μ_j - popmean_j)^a, and U(∞) is max_j (x̄_j - popmean_j)²/s_j².

    Parameters
    ----------
    x : array_like, shape (n, p)
    popmean : float or array_like of length p
    calibration : {"auto", "asymptotic", "permutation"}
        ``"permutation"``, the default, flips the signs of whole rows of ``x - popmean``. That
        is exact if rows are symmetric about their mean, as differences of exchangeable pairs
        are, whatever the correlation. For skewed data it is approximate, and the maximum is
        corrected for the columns' average skewness. ``"auto"`` then also leaves out orders 5
        and 6, and the maximum if the columns differ in skewness, unless ``orders`` are chosen.
        A warning says if what is left may still reject too often.
        ``"asymptotic"`` uses Theorems 4.1 and 4.2.
    omnibus : bool
        Test the columns scaled, and also decorrelated, as one test that does not depend on their
        units. It is usually more powerful on real data. The result's ``leading`` names the part
        that found the signal.
    orders, combine, alternative, n_resamples, stop_after, joint, rng, progress
        As in `cov_1samp`.

    Returns
    -------
    AdaptiveResult

    Examples
    --------
    A small shift in every column is the case for order 1, and hidden from the maximum.

    >>> x = np.random.default_rng(0).normal(0.05, 1, size=(30, 400))
    >>> result = mean_1samp(x, rng=0)
    >>> result.components[1].pvalue < 0.001, result.components[np.inf].pvalue > 0.05
    (True, True)
    """
    options = Options.checked(
        orders, combine, alternative, n_resamples, stop_after, joint, rng, progress
    )
    return run(plan(options, x, popmean, calibration), omnibus)


def plan(options: Options, x: ArrayLike, popmean: ArrayLike = 0, calibration: str = "auto") -> Plan:
    check_choice("calibration", calibration, ("auto", "asymptotic", "permutation"))
    matrix = as_matrix(x)
    n = len(matrix.values)
    options = fit_orders(options, n, "x")
    refuse_constant(matrix)
    null_mean = as_column_values(popmean, "popmean", matrix)
    options = leave_out_order_one(options, matrix.values, null_mean)
    departures = Matrix(matrix.values - null_mean, matrix.columns)
    how = "permutation" if calibration == "auto" else calibration

    def signs(size: int) -> Floats:
        return 2.0 * options.rng.integers(2, size=(size, n), dtype=np.int8) - 1

    def other_signs() -> Floats:
        return 1 - 2.0 * (np.arange(1, 2**n)[:, None] >> np.arange(n) & 1)

    draw: Draw = signs
    if how == "permutation":
        warn_of_few(2**n, "ways to flip the rows' signs", True, options)
    if calibration == "auto":
        draw, options = exhaust(2**n, other_signs, draw, options, mirrored=True)
    planned = zero_mean_plan(departures, np.ones(n), draw, how, options, unskew=True)
    skewness = Skewness(matrix.values, n)
    if calibration == "auto":
        planned = without_failing_orders(planned, skewness, corrected=True)
    warn_of_skewness(planned, skewness)
    return replace(planned, warn_of_scaling=partial(warn_of_scaling, skewness))
