"""Are two mean vectors equal? Section 4.1 of He, Xu, Wu and Pan (2021)."""

from functools import partial
from math import comb
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from simstudy.methods import inputs, resampling
from simstudy.methods.calibration import (
    conclude,
    in_data_units,
    largest_of_columns,
    normal,
    standardize,
    with_maximum,
)
from simstudy.methods.contributors import largest_columns
from simstudy.methods.covariance import ustatistics
from simstudy.methods.covariance.null_moments import covariance_powers, two_sample_weights
from simstudy.methods.covariance.ustatistics import subsets
from simstudy.methods.inputs import Floats, center
from simstudy.methods.kernels.columns import grouped_sums
from simstudy.methods.kernels.symmetric import to_panels, unroll
from simstudy.methods.means.studentizing import Studentizer
from simstudy.methods.means.zero_mean import covariance_power_sums, warn_of_normal_limit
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


def mean_2samp(
    x: ArrayLike,
    y: ArrayLike,
    *,
    equal_var: bool = False,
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
    """Test that two samples have the same mean vector.

    U(a) of (4.2) estimates Σ_j (μ_j - ν_j)^a. U(∞) of (4.3) is the largest squared t statistic
    times 1/n_x + 1/n_y.

    Parameters
    ----------
    x, y : array_like, shapes (n_x, p) and (n_y, p)
    equal_var : bool
        Assume equal covariance matrices, and pool them.
    calibration : {"auto", "asymptotic", "permutation"}
        ``"permutation"``, the default, relabels the rows. It is exact if the groups have the
        same distribution. Unless ``equal_var``, each relabelling is studentised, which keeps it
        close to its level when covariances differ. ``"asymptotic"`` uses Theorems 4.3 and 4.4,
        or Corollary 4.1.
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
    check_choice("calibration", calibration, ("auto", "asymptotic", "permutation"))
    check_choice("equal_var", equal_var, (True, False))
    first, second = inputs.two_samples(x, y)
    n_x, n_y, p = len(first.values), len(second.values), first.values.shape[1]
    options.require_rows(min(n_x, n_y), "x" if n_x <= n_y else "y")
    inputs.refuse_constant(first, second)
    pooled, exponent = inputs.rescale(center(np.vstack([first.values, second.values])))
    x, y, top = pooled[:n_x], pooled[n_x:], options.top

    panels, coefficients = to_panels(pooled), _coefficients(n_x, n_y, len(unroll(top)))
    labels = np.repeat([1.0, 0.0], [n_x, n_y])

    def sums(in_x: Floats) -> tuple[Floats, Floats, Floats]:
        return grouped_sums(panels, p, in_x, coefficients, equal_var, unroll(top))

    differences = x.mean(axis=0) - y.mean(axis=0)
    zscores = standardize(differences, _squared_errors(x, y, equal_var))
    u, largest = sums(labels[None])[0][0, : top + 1], float(np.max(zscores**2))

    how = "permutation" if calibration == "auto" else calibration
    if how == "asymptotic":
        warn_of_normal_limit(min(n_x, n_y), p)
        finite = standardize(u, _variances(center(x), center(y), top, equal_var))[options.finite]
        calibrated = with_maximum(
            normal(finite, options.alternative), lambda: largest_of_columns(largest, p), options
        )
    else:
        studentizer = None if equal_var else Studentizer(pooled, n_x, top, options.rng)

        def scores(in_x: Floats) -> Floats:
            u, maxima, traces = sums(in_x)
            if studentizer:
                u = standardize(u[:, : top + 1], studentizer.variances(in_x, traces))
            return options.select(u, maxima)

        def draw(size: int) -> Floats:
            return scores(options.rng.permuted(np.tile(labels, (size, 1)), axis=1))

        calibrated = resampling.by_permutation(scores(labels[None])[0], draw, options)
    return conclude(
        in_data_units(options.select(u, largest * (1 / n_x + 1 / n_y)), options, exponent),
        calibrated,
        options,
        calibration=how,
        n=(n_x, n_y),
        p=p,
        columns=first.columns,
        largest=partial(largest_columns, np.ldexp(differences, exponent), zscores),
    )


def _coefficients(n_x: int, n_y: int, top: int) -> Floats:
    """``out[a, c]`` multiplies e_c(x)·e_(a-c)(y) in (4.2)."""
    out, of_x, of_y = np.zeros((top + 1, top + 1)), subsets(n_x, top), subsets(n_y, top)
    for a in range(top + 1):
        for c in range(a + 1):
            out[a, c] = comb(a, c) * (-1) ** (a - c) / (of_x[c] * of_y[a - c])
    return out


def _squared_errors(x: Floats, y: Floats, equal_var: bool) -> Floats:
    n_x, n_y = len(x), len(y)
    if equal_var:
        pooled = (n_x * x.var(axis=0) + n_y * y.var(axis=0)) / (n_x + n_y - 2)
        return pooled * (1 / n_x + 1 / n_y)
    return x.var(axis=0, ddof=1) / n_x + y.var(axis=0, ddof=1) / n_y


def _variances(x: Floats, y: Floats, top: int, equal_var: bool) -> Floats:
    """Theorem 4.3 or Corollary 4.1, by order, from centred samples."""
    n_x, n_y = len(x), len(y)
    weights = [two_sample_weights(n_x, n_y, a) for a in range(top + 1)]
    if equal_var:
        n = n_x + n_y
        powers = covariance_power_sums(np.vstack([x, y]) * np.sqrt((n - 1) / (n - 2)), top)
        return powers * [each.sum() for each in weights]
    powers = covariance_powers(ustatistics.two_samples(x, y, top).products, n_x, n_y, "centered")
    # Centring biases the second order most, and there the exact estimate is cheap.
    powers[2, 0], powers[0, 2] = covariance_power_sums(x, 2)[2], covariance_power_sums(y, 2)[2]
    variances = [
        each @ powers[np.arange(a + 1), a - np.arange(a + 1)] for a, each in enumerate(weights)
    ]
    return np.array(variances)
