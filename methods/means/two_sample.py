"""Are two mean vectors equal? Section 4.1 of He, Xu, Wu and Pan (2021)."""

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from simstudy.methods import inputs
from simstudy.methods.calibration import (
    Calibrated,
    conclude,
    in_data_units,
    largest_of_columns,
    normal,
    standardize,
    with_maximum,
)
from simstudy.methods.contributors import largest_columns
from simstudy.methods.few_rows import fit_orders
from simstudy.methods.inputs import Floats, center
from simstudy.methods.means import relabelling
from simstudy.methods.means.flipping import FlippedScorer, rows_of_both
from simstudy.methods.means.limits import two_sample_variances
from simstudy.methods.means.omnibus import run
from simstudy.methods.means.plan import Plan
from simstudy.methods.means.scaling import scaled_despite_skewness, whitened_by_direction
from simstudy.methods.means.scoring import GroupedScorer, difference_powers
from simstudy.methods.means.skewed_plans import for_unlike_groups
from simstudy.methods.means.skewness import Skewness, shapes_matter
from simstudy.methods.means.studentizing import gram_rows
from simstudy.methods.means.totals import leave_out_order_one
from simstudy.methods.means.zero_mean import warn_of_normal_limit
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
from simstudy.methods.results import AdaptiveResult

CALIBRATIONS = ("auto", "asymptotic", "permutation", "scaled-permutation", "wild")


def mean_2samp(
    x: ArrayLike,
    y: ArrayLike,
    *,
    equal_var: bool = False,
    omnibus: bool = False,
    orders: Orders = ORDERS,
    combine: Combine = "min",
    calibration: Literal[
        "auto", "asymptotic", "permutation", "scaled-permutation", "wild"
    ] = "auto",
    alternative: Alternative = "auto",
    n_resamples: int = 9999,
    stop_after: int | None = None,
    joint: bool = True,
    rng: Seed = None,
    progress: Progress = None,
) -> AdaptiveResult:
    """Test that two samples have the same mean vector.

    U(a) of (4.2) estimates Σ_j (μ_j - ν_j)^a. U(∞) of (4.3) is the largest squared t statistic
    times 1/n_x + 1/n_y.

    Parameters
    ----------
    x, y : array_like, shapes (n_x, p) and (n_y, p)
    equal_var : bool
        Assume equal covariance matrices, and pool them.
    calibration : {"auto", "asymptotic", "permutation", "scaled-permutation", "wild"}
        ``"permutation"`` relabels the rows. It is exact if the groups have the same
        distribution. Unless ``equal_var``, each relabelling is studentised, which keeps it close
        to its level when covariances differ. ``"scaled-permutation"`` also lets each group keep
        its overall spread. ``"wild"`` flips the rows' signs about their common mean, so that each
        group keeps its whole covariance, but not its skewness. ``"auto"`` is the third if the
        correlations plainly differ, the second if only the spreads do, and otherwise the first.
        If skewed groups differ in either way or in shape, it leaves orders 5 and 6 and the
        maximum out of the default orders.
        ``"asymptotic"`` uses Theorems 4.3 and 4.4, or Corollary 4.1.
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
    >>> rng = np.random.default_rng(0)
    >>> x, y = rng.normal(size=(25, 500)), rng.normal(size=(15, 500))
    >>> y[:, 7] += 2.5
    >>> result = mean_2samp(x, y, rng=0)
    >>> result.pvalue < 0.01, result.contributors(1)[0].label
    (True, (7,))
    """
    options = Options.checked(
        orders, combine, alternative, n_resamples, stop_after, joint, rng, progress
    )
    return run(plan(options, x, y, equal_var, calibration), omnibus)


def check_calibration(calibration: str, equal_var: bool) -> None:
    """Refuse an unknown calibration of groups' means, or one that ``equal_var`` contradicts."""
    check_choice("calibration", calibration, CALIBRATIONS)
    check_choice("equal_var", equal_var, (True, False))
    if equal_var and calibration in ("scaled-permutation", "wild"):
        raise ValueError(f"{calibration} is for unequal spreads; leave out equal_var")


def plan(
    options: Options, x: ArrayLike, y: ArrayLike, equal_var: bool = False, calibration: str = "auto"
) -> Plan:
    check_calibration(calibration, equal_var)
    first, second = inputs.two_samples(x, y)
    n_x, n_y, p = len(first.values), len(second.values), first.values.shape[1]
    options = fit_orders(options, min(n_x, n_y), "x" if n_x <= n_y else "y")
    inputs.refuse_constant(first, second)
    pooled = np.vstack([first.values, second.values])
    options = leave_out_order_one(options, pooled)
    pooled, exponent = inputs.rescale(center(pooled))
    x, y, top = pooled[:n_x], pooled[n_x:], options.top

    differences = x.mean(axis=0) - y.mean(axis=0)
    zscores = standardize(differences, _squared_errors(x, y, equal_var))
    u, largest = difference_powers(x, y, top), float(np.max(zscores**2))

    def asymptotic() -> Calibrated:
        warn_of_normal_limit(min(n_x, n_y), p)
        variances = two_sample_variances(center(x), center(y), top, equal_var)
        finite = standardize(u, variances)[options.finite]
        return with_maximum(
            normal(finite, options.alternative), lambda: largest_of_columns(largest, p), options
        )

    how, scales = calibration, (1.0, 1.0)
    if calibration == "auto":
        how = "permutation" if equal_var else relabelling.choose(x, y)
    keep_spreads = how in ("scaled-permutation", "wild")
    if keep_spreads:
        pooled, scales = relabelling.equalized(x, y)
        options = replace(options, capped=True)
    if how == "wild":
        observed, rows = np.ones(n_x + n_y), rows_of_both(n_x, n_y)
        draw, options = relabelling.flips(n_x, n_y, calibration, options)
    else:
        observed = np.repeat([1.0, 0.0], [n_x, n_y])
        unused = equal_var or how == "asymptotic"
        rows = np.arange(0) if unused else gram_rows(n_x + n_y, options.rng)
        draw, options = relabelling.relabellings(
            observed, calibration, options, keep_spreads=keep_spreads
        )
    statistics = options.select(u, largest * (1 / n_x + 1 / n_y))
    scorer = partial(
        FlippedScorer if how == "wild" else GroupedScorer,
        options=options,
        n_x=n_x,
        equal_var=equal_var,
        gram_rows=rows,
        scales=scales,
    )
    planned = Plan(
        options,
        how,
        pooled,
        observed,
        draw,
        scorer,
        in_data_units(statistics, options, exponent),
        report=partial(
            conclude,
            calibration=how,
            n=(n_x, n_y),
            p=p,
            columns=first.columns,
            largest=partial(largest_columns, np.ldexp(differences, exponent), zscores),
        ),
        asymptotic=asymptotic if how == "asymptotic" else None,
        columnwise=not keep_spreads,
        scale=relabelling.scaled_uncentered,
        whitened_scorer=partial(scorer, whitened=True),
    )
    if keep_spreads:
        planned = replace(planned, scale=scaled_despite_skewness, whiten=whitened_by_direction)
    if calibration != "auto" or equal_var:
        return planned
    skewness = Skewness(np.vstack([center(x) / scales[0], center(y) / scales[1]]), min(n_x, n_y))
    if not keep_spreads:
        if not shapes_matter(skewness, np.repeat([0, 1], [n_x, n_y])):
            return planned
        scale = partial(relabelling.scaled_uncentered, scale=scaled_despite_skewness)
        planned = replace(planned, scale=scale, whiten=whitened_by_direction)
    return for_unlike_groups(planned, skewness)


def _squared_errors(x: Floats, y: Floats, equal_var: bool) -> Floats:
    n_x, n_y = len(x), len(y)
    if equal_var:
        pooled = (n_x * x.var(axis=0) + n_y * y.var(axis=0)) / (n_x + n_y - 2)
        return pooled * (1 / n_x + 1 / n_y)
    return x.var(axis=0, ddof=1) / n_x + y.var(axis=0, ddof=1) / n_y
