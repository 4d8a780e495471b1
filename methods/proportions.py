"""Do k binomial groups share one probability? An extension of the paper's family.

Group i has x_i successes in n_i trials, of T in N overall. With (x)_c the falling factorial,

    d_i(a) = (1 - n_i/N)^a Σ_c C(a,c) (-1)^(a-c) · (x_i)_c/(n_i)_c · (T - x_i)_(a-c)/(N - n_i)_(a-c)

is the two-sample U(a) of (4.2), for the group against all other trials, scaled to estimate
(π_i - π)^a, where π is the pooled probability. Given T its null mean is exactly zero. It is
unbiased if the other groups share a probability, and within O(1/N) of that otherwise.
"""

from functools import partial
from math import perm
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from simstudy.methods import resampling
from simstudy.methods.calibration import (
    conclude,
    largest_of_columns,
    normal,
    standardize,
    warn,
    with_maximum,
)
from simstudy.methods.contributors import largest_columns
from simstudy.methods.inputs import Floats, as_counts, row_labels
from simstudy.methods.kernels.counts import table_sums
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

# NumPy's limit for drawing a multivariate hypergeometric.
MOST_TRIALS = 10**9


def proportions_ksamp(
    successes: ArrayLike,
    trials: ArrayLike,
    *,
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
    """Test that k groups have the same probability of success, however sparse their counts.

    U(a) = Σ_i w_i d_i(a) estimates Σ_i w_i (π_i - π)^a, where π is the pooled probability. The
    weights are the inverse variances C(n_i, a), scaled to average 1, so equal groups weigh 1.
    A group with fewer than a trials, in it or outside it, adds 0 at order a, and still counts
    at lower orders, in π and in U(∞), the largest squared Pearson residual. An order that cannot
    vary has U(a) = 0 and a p-value of 1. So does order 1, since departures from π cancel.

    Parameters
    ----------
    successes : array_like of k counts
    trials : int or array_like of k counts
        Two Series with the same labels are matched by them, and anything else by position.
    calibration : {"auto", "asymptotic", "permutation"}
        ``"permutation"``, the default, deals the observed successes at random among all trials.
        That is exact. ``"asymptotic"`` takes U(a) as normal, which needs many groups and many
        successes in each.
    orders, combine, alternative, n_resamples, stop_after, joint, rng, progress
        As in `cov_1samp`.

    Returns
    -------
    AdaptiveResult

    Examples
    --------
    >>> successes = np.random.default_rng(0).binomial(20, 0.01, size=500)
    >>> successes[42] = 6
    >>> result = proportions_ksamp(successes, 20, rng=0)
    >>> result.pvalue < 0.001, result.contributors(1)[0].label
    (True, (42,))
    """
    options = Options.checked(
        orders, combine, alternative, n_resamples, stop_after, joint, rng, progress
    )
    check_choice("calibration", calibration, ("auto", "asymptotic", "permutation"))
    x, n = as_counts(successes, trials)
    k, total, size, sizes = len(x), int(x.sum()), int(n.sum()), n.astype(float)
    if size >= MOST_TRIALS:
        raise ValueError(f"the trials must total less than {MOST_TRIALS:,}, but total {size:,}")
    share, rarer = total / size, min(total, size - total)
    shifts, scales, weights, variances = _hahn_recurrence(sizes, total, size, options.top)

    def statistics(tables: np.ndarray) -> Floats:
        sums, maxima = table_sums(tables, sizes, share, shifts, scales, weights)
        return options.select(sums, maxima if rarer else np.zeros(len(tables)))

    def draw(count: int) -> Floats:
        method: Literal["count", "marginals"] = (
            "count" if rarer < 10 * k and size < 10**6 else "marginals"
        )
        return statistics(options.rng.multivariate_hypergeometric(n, total, count, method=method))

    observed = statistics(x[None])[0]
    how = "permutation" if calibration == "auto" else calibration
    if how == "asymptotic":
        if k < 40 or n.min() * rarer < 5 * size:
            warn(
                "the asymptotic calibration needs 40 groups, with 5 successes and 5 failures "
                "expected in each; use the default calibration"
            )
        varying = variances[options.finite]
        finite = normal(standardize(observed[: len(varying)], varying), options.alternative)
        finite.log_pvalues[varying == 0] = 0
        calibrated = with_maximum(finite, lambda: largest_of_columns(observed[-1], k), options)
    else:
        calibrated = resampling.by_permutation(observed, draw, options)
    departures = x / n - share
    zscores = standardize(departures, share * (1 - share) / n)
    return conclude(
        observed,
        calibrated,
        options,
        calibration=how,
        n=size,
        p=k,
        columns=row_labels(successes),
        largest=partial(largest_columns, departures, zscores),
    )


def _hahn_recurrence(
    n: Floats, total: int, size: int, top: int
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each d_i(a) as a multiple of a monic polynomial in x_i, and the variance of U(a).

    Given T, x_i is hypergeometric and the d_i(a) are its orthogonal (Hahn) polynomials. Their
    three-term recurrence avoids the cancellation in the alternating sum.
    """
    shifts, scales, weights = np.zeros((3, top + 1, len(n)))
    variances, norms = np.zeros(top + 1), np.ones(len(n))
    ways, leading, previous_up = np.ones(len(n)), np.ones(len(n)), np.zeros(len(n))
    for a in range(min(top, total, size - total) + 1):
        up = (size + 1 - a) * (total - a) * (n - a) / max((size + 1 - 2 * a) * (size - 2 * a), 1)
        down = a * (size - total + 1 - a) * (size - n + 1 - a)
        down /= (size + 2 - 2 * a) * (size + 1 - 2 * a)
        shifts[a], scales[a] = up + down, previous_up * down
        previous_up = up
        if a == 0:
            continue
        norms, ways = norms * scales[a], ways * np.maximum(n - a + 1, 0) / a
        leading *= (1 - n / size) / np.maximum(n - a + 1, 1) / np.maximum(size - n - a + 1, 1)
        if a > 1 and ways.any():
            weights[a] = ways / ways.mean() * leading * float(perm(size - a + 1, a)) * (norms > 0)
            variances[a] = weights[a] ** 2 @ np.maximum(norms, 0)
    return shifts, scales, weights, variances
