"""Is a covariance matrix diagonal? Section 2 of He, Xu, Wu and Pan (2021)."""

import math
from dataclasses import replace
from functools import partial
from typing import Literal

from numpy.typing import ArrayLike

from simstudy.methods import resampling
from simstudy.methods.calibration import (
    Calibrated,
    conclude,
    in_data_units,
    largest_of_pairs,
    warn,
    with_maximum,
)
from simstudy.methods.contributors import largest_correlations
from simstudy.methods.covariance import limits, null_moments, screening, ustatistics
from simstudy.methods.covariance.flipping import HINT, PLAIN, by_flipping, shared_volatility
from simstudy.methods.covariance.shuffling import Shuffler, row_scales
from simstudy.methods.few_rows import fit_orders
from simstudy.methods.inputs import Floats, as_matrix, center, refuse_constant, rescale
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

NORMAL = ("asymptotic", "moments", "studentized")
RESAMPLED = ("permutation", "scaled-permutation", "wild")


def cov_1samp(
    x: ArrayLike,
    *,
    orders: Orders = ORDERS,
    combine: Combine = "min",
    calibration: Literal[
        "auto", "asymptotic", "moments", "studentized", "permutation", "scaled-permutation", "wild"
    ] = "auto",
    estimator: Estimator = "auto",
    maximum: Literal["correlation", "studentized"] = "correlation",
    alternative: Alternative = "auto",
    n_resamples: int = 999,
    stop_after: int | None = None,
    joint: bool = True,
    rng: Seed = None,
    progress: Progress = None,
) -> AdaptiveResult:
    """Test that the columns of ``x`` are uncorrelated.

    U(a) of (2.3) estimates Σ_{j≠k} σ_jk^a. Low orders find many small covariances, high orders
    and the maximum find a few large ones, and the adaptive test combines their p-values.

    Parameters
    ----------
    x : array_like, shape (n, p)
        Observations in rows. Columns are not scaled, so those with larger variances weigh more.
    orders : sequence of int or math.inf
        Finite orders up to 8; ``math.inf`` is the maximum statistic.
    combine : {"min", "fisher"}
        The adaptive statistic: the smallest of the orders' p-values, or Fisher's -2 Σ log p.
    calibration : str
        ``"asymptotic"`` is the paper's: U(a)/√V(a) as normal, U(∞) as extreme-value.
        ``"moments"`` takes the mean and variance of U(a) over column shuffles, in closed form,
        and shuffles for U(∞). ``"permutation"`` shuffles for every order, and is exact. Those
        two need independent columns. ``"studentized"`` and ``"scaled-permutation"`` are their
        counterparts that let rows differ in scale, as in a multivariate t. ``"wild"`` flips the
        sign of each entry, and lets any columns be large together, as returns are. ``"auto"`` is
        ``"wild"`` if they seem to be, and else ``"permutation"``. It takes two short cuts:
        overwhelming evidence gets a bound on its p-value (``"bounded"``), and with hundreds of
        independent columns ``"studentized"`` stands if it gives more than 0.01.
    estimator : {"auto", "centered", "exact"}
        ``"centered"`` is the paper's recipe, exact at order 2 only. ``"exact"`` is unbiased at
        every order and needs 2a rows. ``"auto"`` is exact where the bias would matter.
    maximum : {"correlation", "studentized"}
        U(∞) as the largest correlation (2.8), or as in Remark 2.4.
    alternative : {"auto", "two-sided", "greater"}
        The tail of finite orders. ``"auto"`` is two-sided, but upper for permuted even orders.
    n_resamples : int
        The most resamples to draw. A resampled p-value is at least 1/(n_resamples + 1).
    stop_after : int, optional
        Stop once this many resamples are as extreme as the data; by default 1% of
        ``n_resamples`` and at least 10. The p-value stays valid, with a relative error of about
        1/√stop_after. Pass more than ``n_resamples`` never to stop.
    joint : bool
        With a permutation calibration, permute the adaptive statistic itself. If false, each
        order stops on its own and the p-values are combined as independent, as in the paper.
    rng : numpy.random.Generator or int, optional
        The source of the resamples, or its seed. Without it, p-values vary from call to call.
    progress : callable, optional
        Called with the resamples drawn so far and the most that there can be.

    Returns
    -------
    AdaptiveResult

    References
    ----------
    He, Xu, Wu and Pan (2021). Asymptotically independent U-statistics in high-dimensional
    testing. Annals of Statistics 49(1).

    Examples
    --------
    One correlated pair among 4,950 is lost in a sum of squares, but not on high orders.

    >>> x = np.random.default_rng(0).normal(size=(80, 100))
    >>> x[:, 1] = 0.8 * x[:, 0] + 0.6 * x[:, 1]
    >>> result = cov_1samp(x, rng=0)
    >>> result.components[2].pvalue > 0.05, result.pvalue <= 0.001
    (True, True)
    >>> result.contributors(1)[0].label
    (0, 1)
    """
    options = Options.checked(
        orders, combine, alternative, n_resamples, stop_after, joint, rng, progress
    )
    check_choice("calibration", calibration, ("auto", *NORMAL, *RESAMPLED))
    check_choice("estimator", estimator, ("auto", "centered", "exact"))
    check_choice("maximum", maximum, ("correlation", "studentized"))
    matrix = as_matrix(x, min_rows=4)
    n, p = matrix.values.shape
    if p < 2:
        raise ValueError("x needs at least 2 columns, but has 1")
    options = fit_orders(options, n, "x", exact=estimator == "exact")
    refuse_constant(matrix)
    centered, exponent = rescale(center(matrix.values))

    how: str = calibration
    if calibration == "auto":
        volatility = shared_volatility(centered)
        how = "wild" if volatility > HINT else "permutation"
        options = replace(options, capped=True)
    screens = calibration == "auto" and limits.limit_is_near(centered)
    if estimator == "auto":
        biased = (screens or how in NORMAL) and not ustatistics.centered_is_safe(n, p)
        estimator = "exact" if biased and n >= 2 * options.top else "centered"
    _warn_of_regime(centered, how, estimator, options)
    layout = ustatistics.choose_layout(estimator, options.top, centered)

    def statistics(data: Floats) -> Floats:
        found = ustatistics.one_sample(data, options.top, layout)
        return options.select(found.u, getattr(found, maximum))

    def shuffler() -> Shuffler:
        keeps_scales = how in ("studentized", "scaled-permutation")
        return Shuffler(centered, options.rng, row_scales(centered) if keeps_scales else None)

    def calibrate_maximum() -> Calibrated:
        if how == "asymptotic":
            return largest_of_pairs(n * observed[-1] ** 2, p)
        if how == "wild":
            return by_flipping(centered, maximum, replace(options, orders=(math.inf,), joint=False))
        return resampling.maximum_alone(observed[-1], getattr(shuffler(), maximum), options)

    def shuffle_for_all() -> Calibrated:
        means = null_moments.shuffled_moments(centered, options.top, estimator)[0]
        origin, shuffled = options.select(means, 0), shuffler()
        draw = resampling.one_at_a_time(lambda: statistics(shuffled.data()) - origin)
        return resampling.by_permutation(observed - origin, draw, options)

    observed = statistics(centered)
    u = observed[: options.finite.size]
    if not u.size or how in NORMAL:
        finite = limits.as_normal(u, centered, how, estimator, options)
        calibrated = with_maximum(finite, calibrate_maximum, options)
    elif screens and (
        plain := screening.screen(
            u, centered, volatility < PLAIN, estimator, calibrate_maximum, options
        )
    ):
        calibrated, how = plain
    elif how == "wild":
        calibrated = by_flipping(centered, maximum, options)
    elif screens and maximum == "correlation":
        calibrated = screening.shuffle_roughly(centered, options)
    else:
        calibrated = shuffle_for_all()
    return conclude(
        in_data_units(observed, options, 2 * exponent),
        calibrated,
        options,
        calibration=how,
        estimator=estimator,
        n=n,
        p=p,
        columns=matrix.columns,
        largest=partial(largest_correlations, centered),
    )


def _warn_of_regime(centered: Floats, how: str, estimator: str, options: Options) -> None:
    n, p = centered.shape
    if how not in NORMAL:
        return
    biased = estimator == "centered" and ustatistics.centered_is_biased(n, p, options.top)
    if how == "asymptotic" and biased:
        warn(
            f"at n={n} and p={p}, centring biases U(4) by about {1.3 * p / n**2:.1f} standard "
            "deviations, so this test rejects too often; use the default estimator and calibration"
        )
    elif not limits.limit_is_near(centered):
        warn(
            f"the {how} calibration needs 20 rows, and 40 columns of comparable variance; "
            "use the default calibration"
        )
