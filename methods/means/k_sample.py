"""Do k groups have one mean vector, given covariates? Our extension of `mean_2samp`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from simstudy.methods import inputs
from simstudy.methods.calibration import conclude, in_data_units
from simstudy.methods.contributors import largest_in_groups
from simstudy.methods.few_rows import fit_orders, warn_of_few
from simstudy.methods.groups import Groups, as_groups
from simstudy.methods.inputs import Floats, Matrix, center
from simstudy.methods.means import contrasts, two_sample, unlike_groups
from simstudy.methods.means.contrast_limits import by_limits
from simstudy.methods.means.contrast_scoring import SCORES, ContrastScorer, TStatistics
from simstudy.methods.means.contrasts import Design
from simstudy.methods.means.glm import warn_of_row_order
from simstudy.methods.means.null_model import design_basis
from simstudy.methods.means.omnibus import run
from simstudy.methods.means.plan import Plan
from simstudy.methods.means.scaling import scaled, scaled_despite_skewness, whitened_by_direction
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
)
from simstudy.methods.results import AdaptiveResult

# It rests on the far tail of one t, which neither scaling nor flipping gets right for skewed rows.
NO_MAXIMUM = "the maximum is left out: the groups seem to differ in spread or correlation"


def mean_ksamp(
    x: ArrayLike,
    groups: ArrayLike,
    covariates: ArrayLike | None = None,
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
    """Test that two or more groups have the same mean vector, given covariates.

    Let δ_gj be the difference in column j between group g and all other rows. Let r_j and c_g
    be the residuals of that column and of the group's indicator, after an intercept and the
    covariates. With both sums over sets S of a distinct rows,

        U_g(a) = Σ_j Σ_S Π_{i∈S} c_gi·r_ij / Σ_S Π_{i∈S} c_gi²

    estimates Σ_j δ_gj^a. Order 2 is also freed of the bias that fitting causes. U(a) is the mean
    of U_g(a) over the groups at even orders, and the largest \\|U_g(a)\\| at odd ones, so that the
    labels' names and order do not matter. U(∞) is the largest squared t of any δ_gj, as a z-score.
    The test studentises each U_g(a) before it combines them.

    Two groups have one difference, the first less the second, which keeps its sign. With no
    covariates the test is then `mean_2samp`.

    Parameters
    ----------
    x : array_like, shape (n, p)
    groups : array_like, shape (n,)
        Each row's label. A group needs 2 rows. The groups are taken in sorted order, or in that
        of a categorical.
    covariates : array_like, shape (n, q), optional
        Numbers with a linear effect on each column, the same in all groups. Code a factor as
        indicators of all its levels but one. An intercept is always fitted.
    equal_var : bool
        Assume equal covariance matrices, and pool them.
    omnibus : bool
        Test the columns scaled, and also decorrelated, as one test that does not depend on their
        units. It is usually more powerful on real data.
    orders : iterable of int or math.inf
        Any of 1 to 8, and ``math.inf`` for the maximum.
    combine : {"min", "fisher"}
        How the orders' p-values become one.
    calibration : {"auto", "asymptotic", "permutation", "scaled-permutation", "wild"}
        ``"permutation"`` relabels the rows, within strata if the covariates code one factor. It
        is then exact if the groups have one distribution. With other covariates it permutes
        residuals (Freedman and Lane, 1983). ``"scaled-permutation"`` first divides each row by
        the spread that its group and covariates predict. ``"wild"`` does that where the spreads
        plainly differ, and flips the residuals' signs, which allows any covariances. ``"auto"``
        is the first, or the second if the spreads plainly differ, or the third if the groups
        still seem unlike, as in correlation. In those two cases it leaves U(∞) out of the
        default orders. If skewed groups differ in either way or in shape, it leaves out orders
        5 and 6 as well. ``"asymptotic"`` uses the normal and extreme-value limits.
    alternative : {"auto", "two-sided", "greater"}
        The tail of finite orders. With three groups or more, odd orders have no sign and so
        only one tail.
    n_resamples : int
        The most resamples. The p-value is at least 1/(``n_resamples`` + 1).
    stop_after : int, optional
        Stop once so many resamples are as extreme as the data: by default 1% of them, or 10.
    joint : bool
        Resample the adaptive statistic itself, rather than combine the orders as independent.
    rng : Generator or int, optional
    progress : callable, optional
        Called with the resamples done, and their greatest number.

    Returns
    -------
    AdaptiveResult
        Its ``groups`` and ``n`` are the groups' names and sizes. A contributor's label is a
        column and the group that departs most in it, and its estimate is δ_gj. Its z-score
        has the tail of its t, so that groups of any size can be compared.

    Examples
    --------
    The groups differ in age, and so in every column. Given age, one difference is left.

    >>> rng = np.random.default_rng(0)
    >>> groups = np.repeat(["control", "mild", "severe"], [25, 15, 10])
    >>> age = rng.normal(size=50) + (groups != "control")
    >>> x = age[:, None] + rng.normal(size=(50, 200))
    >>> mean_ksamp(x, groups, rng=0).pvalue < 0.01, mean_ksamp(x, groups, age, rng=0).pvalue > 0.05
    (True, True)
    >>> x[groups == "severe", 7] += 3
    >>> result = mean_ksamp(x, groups, age, rng=0)
    >>> result.pvalue < 0.01, result.contributors(1)[0].label
    (True, (7, 'severe'))
    """
    options = Options.checked(
        orders, combine, alternative, n_resamples, stop_after, joint, rng, progress
    )
    return run(plan(options, x, groups, covariates, equal_var, calibration), omnibus)


def plan(
    options: Options,
    x: ArrayLike,
    groups: ArrayLike,
    covariates: ArrayLike | None = None,
    equal_var: bool = False,
    calibration: str = "auto",
) -> Plan:
    matrix = inputs.as_matrix(x)
    n = len(matrix.values)
    labelled = as_groups(groups, n)
    warn_of_row_order(x=x, groups=groups, covariates=covariates)
    if covariates is not None and np.shape(covariates)[:1] != (n,):
        raise ValueError(f"x has {n} rows, but covariates has shape {np.shape(covariates)}")
    design = contrasts.checked_design(design_basis(covariates, n), labelled)
    samples = [matrix.values[labelled.codes == g] for g in range(len(labelled.names))]
    inputs.refuse_constant(*(Matrix(sample, matrix.columns) for sample in samples))
    values, exponent = inputs.rescale(center(matrix.values))
    explained = np.abs(design.full.residuals(scaled(values))).max(axis=0) < 1e-12
    inputs.refuse_columns(explained, matrix.columns, "is collinear with the groups and covariates")
    values = design.residuals(values)

    if len(samples) == 2 and design.basis.shape[1] == 1:
        smaller = int(np.argmin(labelled.sizes))
        options = fit_orders(options, len(samples[smaller]), f"group {labelled.names[smaller]!r}")
        planned = two_sample.plan(options, samples[0], samples[1], equal_var, calibration)
    else:
        options = leave_out_order_one(options, matrix.values)
        numbers = np.empty((n, 0)) if covariates is None else inputs.as_floats(covariates, "")
        planned = _plan_contrasts(
            options,
            values,
            exponent,
            labelled,
            design,
            numbers.reshape(n, -1),
            equal_var,
            calibration,
        )

    differences = np.ldexp(design.units @ values / design.lengths[:, None], exponent)
    t = TStatistics(design.units, design, equal_var)
    zscores = t.as_normal(t.of(scaled(values)))
    largest = partial(largest_in_groups, differences, zscores, labelled.names)
    report = partial(planned.report, columns=matrix.columns, largest=largest)
    return replace(planned, report=partial(_with_groups, report, labelled.names))


def _with_groups(
    report: Callable[..., AdaptiveResult], names: tuple[str, ...], *arguments: Any
) -> AdaptiveResult:
    return replace(report(*arguments), groups=names)


def _plan_contrasts(
    options: Options,
    residuals: Floats,
    exponent: int,
    groups: Groups,
    design: Design,
    covariates: Floats,
    equal_var: bool,
    calibration: str,
) -> Plan:
    """For the ``residuals`` of the data over ``2**exponent``."""
    two_sample.check_calibration(calibration, equal_var)
    n, p = residuals.shape
    options = fit_orders(options, n, "x")
    scorer = partial(
        ContrastScorer, options=options, equal_var=equal_var, gram_rows=gram_rows(n, options.rng)
    )
    observed = np.arange(n, dtype=float)
    plain = scorer(residuals, design=design)
    [totals] = plain.totals(observed[None])
    statistics = options.select(plain.u(totals)[0], totals[0, :, SCORES, 0].max())

    factor = contrasts.find_strata(covariates)
    strata = np.zeros(n, dtype=np.intp) if factor is None else factor
    # Relabelling within strata already lets each stratum keep its spread.
    harmless = design.basis[:, :1] if factor is None else design.basis
    equalize = calibration == "scaled-permutation" or (
        calibration != "permutation"
        and not equal_var
        and unlike_groups.spreads_differ(residuals, design, harmless)
    )
    if equalize:
        spreads = unlike_groups.fitted_spreads(residuals, design)
        unlike_groups.warn_of_small_groups(groups, spreads)
        design = design.over(spreads)
        residuals = design.residuals(residuals / spreads[:, None])
    how = calibration
    if calibration == "auto":
        how = "scaled-permutation" if equalize else "permutation"
        if not equal_var and unlike_groups.call_for_flips(residuals, design, strata, options):
            how = "wild"
        if how != "permutation" and options.default_orders:
            options = options.without([math.inf], NO_MAXIMUM)

    draw = contrasts.row_orders(strata, options.rng)
    count, what = contrasts.count_relabellings(groups, strata), "ways to relabel the rows"
    if how == "wild":
        draw = contrasts.sign_flips(n, options.rng)
        count, what = 2 ** min(n - 1, 60), "ways to flip the signs"
    if how != "asymptotic":
        warn_of_few(count, what, False, options)
        exact = how == "permutation" and factor is not None
        options = replace(options, capped=not exact, floor=max(options.floor, 1 / count))
    planned = Plan(
        options,
        how,
        residuals,
        observed,
        draw,
        partial(scorer, design=design),
        in_data_units(statistics, options, exponent),
        report=partial(conclude, calibration=how, n=groups.sizes, p=p),
        columnwise=False,
    )
    if how == "asymptotic":
        warn_of_normal_limit(min(groups.sizes), p)
        return replace(
            planned, asymptotic=partial(by_limits, residuals, design, equal_var, options)
        )
    skewness = Skewness(design.full.residuals(residuals), min(groups.sizes))
    chooses = calibration == "auto" and not equal_var
    if how == "permutation" and not (chooses and shapes_matter(skewness, groups.codes)):
        return planned
    planned = replace(
        planned,
        scale=lambda rows: design.residuals(scaled_despite_skewness(rows)),
        whiten=whitened_by_direction,
    )
    return for_unlike_groups(planned, skewness) if chooses else planned
