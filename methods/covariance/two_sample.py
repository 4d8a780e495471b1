"""Are two covariance matrices equal? Section 4.2 of He, Xu, Wu and Pan (2021)."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from simstudy.methods import inputs, resampling
from simstudy.methods.calibration import (
    conclude,
    in_data_units,
    largest_of_pairs,
    normal,
    standardize,
    warn,
    with_maximum,
)
from simstudy.methods.contributors import largest_differences
from simstudy.methods.covariance import null_moments, ustatistics
from simstudy.methods.few_rows import fit_orders, warn_of_few
from simstudy.methods.inputs import Floats, center
from simstudy.methods.options import (
    ORDERS,
    Alternative,
    Combine,
    Estimator,
    Options,
    Orders,
    Progress,
    Seed,
    check_choice,
)
from simstudy.methods.results import AdaptiveResult
from simstudy.methods.shapes import shapes_differ


def relabeller(
    x: Floats, y: Floats, rng: np.random.Generator
) -> Callable[[], tuple[Floats, Floats]]:
    """Draws the residuals dealt at random into two groups, and centred again.

    Centring removed the chance difference between the groups' means. Without it, a group's
    residuals are negatively correlated, which in many dimensions inflates the resampled
    statistics. So each draw first adds a fresh difference of the right size.
    """
    n_x, pooled = len(x), np.vstack([x, y])
    errors = np.sqrt((pooled**2).sum(axis=0) / (len(pooled) - 2) * (1 / n_x + 1 / len(y)))

    def draw() -> tuple[Floats, Floats]:
        rows = np.vstack([x + errors * rng.standard_normal(len(errors)), y])
        rows = rows[rng.permutation(len(rows))]
        return center(rows[:n_x]), center(rows[n_x:])

    return draw


def cov_2samp(
    x: ArrayLike,
    y: ArrayLike,
    *,
    orders: Orders = ORDERS,
    combine: Combine = "min",
    calibration: Literal["auto", "asymptotic", "moments", "permutation"] = "auto",
    estimator: Estimator = "auto",
    alternative: Alternative = "auto",
    n_resamples: int = 999,
    stop_after: int | None = None,
    joint: bool = True,
    rng: Seed = None,
    progress: Progress = None,
) -> AdaptiveResult:
    """Test that two samples have the same covariance matrix. Their means may differ.

    U(a) of (4.5) estimates Σ_{j,k} (σ_x,jk - σ_y,jk)^a, variances included. U(∞) is the largest
    squared studentised difference of Cai, Liu and Xia (2013).

    Parameters
    ----------
    x, y : array_like, shapes (n_x, p) and (n_y, p)
    calibration : {"auto", "asymptotic", "moments", "permutation"}
        ``"permutation"`` deals the residuals into new groups; it assumes that the
        groups differ at most in mean and covariance. ``"auto"`` checks that: if they differ in
        shape, it warns, and combines only orders 1 and 2. ``"moments"`` takes finite orders as
        normal with the mean and variance of 200 such resamples, as the paper's tables do.
        ``"asymptotic"`` uses Theorem 4.7 and the extreme-value limit, and draws nothing.
    estimator : {"auto", "centered", "exact"}
        As in `cov_1samp`. Where ``"auto"`` needs the exact estimator and a group has fewer than
        2a rows, order a is left out, with a warning.
    orders, combine, alternative, n_resamples, stop_after, joint, rng, progress
        As in `cov_1samp`.

    Returns
    -------
    AdaptiveResult

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> x, y = rng.normal(size=(2, 60, 30))
    >>> y[:, 3] *= 2.5
    >>> result = cov_2samp(x, y, rng=0)
    >>> result.pvalue < 0.01, result.contributors(1)[0].label
    (True, (3, 3))
    """
    options = Options.checked(
        orders, combine, alternative, n_resamples, stop_after, joint, rng, progress
    )
    check_choice("calibration", calibration, ("auto", "asymptotic", "moments", "permutation"))
    check_choice("estimator", estimator, ("auto", "centered", "exact"))
    first, second = inputs.two_samples(x, y, min_rows=4)
    n_x, n_y, p = len(first.values), len(second.values), first.values.shape[1]
    fewest = min(n_x, n_y)
    options = fit_orders(options, fewest, "x" if n_x == fewest else "y", exact=estimator == "exact")
    inputs.refuse_constant(first, second)
    x, y, exponent = inputs.residuals(first, second)

    how = "permutation" if calibration == "auto" else calibration
    if estimator == "auto":
        estimator = "centered" if ustatistics.centered_is_safe(fewest, p) else "exact"
        if estimator == "exact":
            options = _within_reach(options, fewest)
    _warn_of_regime(fewest, p, how, estimator, options)
    if calibration == "auto" and options.orders[-1] > 2 and shapes_differ(x, y):
        options = _low_orders(options)
    layout = ustatistics.choose_layout(estimator, options.top, x, y)

    def statistics(found: ustatistics.TwoSamples) -> Floats:
        return options.select(found.u, found.studentized)

    found = ustatistics.two_samples(x, y, options.top, layout)
    observed = statistics(found)
    if how == "asymptotic":
        powers = null_moments.covariance_powers(found.products, n_x, n_y, estimator)
        zscores = standardize(found.u, null_moments.two_sample_variances(x, y, powers))
        finite = normal(zscores[options.finite], options.alternative)
        calibrated = with_maximum(finite, lambda: largest_of_pairs(observed[-1], p), options)
    else:
        if how == "permutation" and fewest < 12:
            count = math.comb(n_x + n_y, n_x)
            floor = warn_of_few(count, "ways to relabel the rows", n_x == n_y, options)
            options = replace(options, floor=floor * (calibration == "auto"))
        relabel = relabeller(x, y, options.rng)

        def draw_one() -> Floats:
            return statistics(ustatistics.two_samples(*relabel(), options.top, layout))

        calibrate = resampling.by_moments if how == "moments" else resampling.by_permutation
        calibrated = calibrate(observed, resampling.one_at_a_time(draw_one), options)
    return conclude(
        in_data_units(observed, options, 2 * exponent),
        calibrated,
        options,
        calibration=how,
        estimator=estimator,
        n=(n_x, n_y),
        p=p,
        columns=first.columns,
        largest=partial(largest_differences, x, y, exponent),
    )


def _within_reach(options: Options, rows: int) -> Options:
    kept = tuple(a for a in options.orders if a == math.inf or 2 * a <= rows)
    if not kept:
        fit_orders(options, rows, "the smaller group", exact=True)
    if kept != options.orders:
        warn(
            f"orders above {rows // 2} are left out: with {rows} rows in the smaller group "
            "they cannot be estimated without bias"
        )
    return replace(options, orders=kept)


def _low_orders(options: Options) -> Options:
    """For groups of different shape: the default orders are all shown, but only two combined."""
    fault = (
        "the groups differ in skewness or tail weight, which orders above 2 and the maximum "
        "mistake for a difference in covariance"
    )
    if not options.default_orders:
        warn(f"{fault}; use orders=[1, 2], or transform the columns")
        return options
    warn(
        f"{fault}; only orders 1 and 2 are combined, and with few columns even they can reject "
        "too often. Transform the columns"
    )
    return replace(options, weights=tuple(float(order <= 2) for order in options.orders))


def _warn_of_regime(n: int, p: int, how: str, estimator: str, options: Options) -> None:
    if estimator == "centered" and ustatistics.centered_is_biased(n, p, options.top):
        warn(
            f"with {n} rows in a group and p={p}, centring biases U(4), so this test may not "
            "hold its level; use the default estimator"
        )
    elif how == "asymptotic" and (n < 50 or p < 40):
        warn(
            "the asymptotic calibration needs about 50 rows in each group and 40 columns; "
            "use the default calibration"
        )
