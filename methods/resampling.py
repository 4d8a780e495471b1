"""P-values from resampled statistics, with sequential stopping, for all six problems.

A problem supplies its observed scores and ``draw(size)``, which returns that many rows of
resampled scores. A score is U(a), or any function of the data that stands in for it.
"""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simstudy.methods.calibration import Calibrated, normal, standardize
from simstudy.methods.inputs import Floats
from simstudy.methods.options import Options

Draw = Callable[[int], Floats]

# Bounds both the memory of a batch and the time between two reports of progress.
LARGEST_BATCH = 250
# Resamples from which `by_moments` takes a mean and a standard deviation.
MOMENT_DRAWS = 200


def one_at_a_time(draw_one: Callable[[], Floats]) -> Draw:
    return lambda size: np.array([draw_one() for _ in range(size)])


def _extremeness(scores: Floats, options: Options) -> Floats:
    """Larger is more extreme. Even orders estimate something that cannot be negative."""
    if options.alternative == "greater":
        return scores
    two_sided = [
        order != np.inf and (options.alternative == "two-sided" or order % 2 == 1)
        for order in options.orders
    ]
    return np.where(two_sided, np.abs(scores), scores)


def _just_below(values: Floats, observed_and_drawn: Floats) -> Floats:
    """Rounding must not split a tie: discrete data have many."""
    typical = np.median(np.abs(observed_and_drawn), axis=0)
    return values - 1e-10 * (np.abs(values) + typical)


def _extend(scores: Floats, draw: Draw, total: int, options: Options) -> Floats:
    """``scores``, whose first row is the observed one, with ``total`` resamples."""
    batches, done = [scores], len(scores) - 1
    while done < min(total, options.n_resamples):
        batches.append(draw(min(total - done, options.n_resamples - done, LARGEST_BATCH)))
        done += len(batches[-1])
        if options.progress:
            options.progress(done, options.n_resamples)
    return np.concatenate(batches)


def _zscores(scores: Floats) -> Floats:
    drawn = scores[1:]
    variances = drawn.var(axis=0, ddof=min(1, len(drawn) - 1))
    return standardize(scores[0] - drawn.mean(axis=0), variances)


def _stop_each(
    observed: Floats, draw: Draw, options: Options, watched: slice, at_least: int
) -> tuple[Floats, Floats]:
    """Besag and Clifford (1991): a statistic stops at its h-th exceedance, in draw L, with h/L."""
    h, scores, total = options.stop_after, observed[None], max(options.stop_after, at_least)
    while True:
        scores = _extend(scores, draw, total, options)
        extreme = _extremeness(scores, options)
        counts = np.cumsum(extreme[1:] >= _just_below(extreme[0], extreme), axis=0)
        if (counts[-1, watched] >= h).all() or total >= options.n_resamples:
            stopped_at = 1 + np.argmax(counts >= h, axis=0)
            pvalues = np.where(counts[-1] >= h, h / stopped_at, (1 + counts[-1]) / len(scores))
            return scores, pvalues
        total += max(h - int(counts[-1, watched].min()), total // 8)


def separately(observed: Floats, draw: Draw, options: Options) -> Calibrated:
    """A permutation p-value for each order, each stopping on its own."""
    scores, pvalues = _stop_each(observed, draw, options, slice(None), at_least=0)
    return Calibrated(_zscores(scores), np.log(pvalues), len(scores) - 1)


def maximum_alone(observed: float, draw_one: Callable[[], float], options: Options) -> Calibrated:
    """The permutation p-value of U(∞), where the finite orders need no resampling."""
    draw = one_at_a_time(lambda: np.array([draw_one()]))
    return separately(np.array([observed]), draw, replace(options, orders=(np.inf,)))


def by_moments(observed: Floats, draw: Draw, options: Options) -> Calibrated:
    """Finite orders as normal, with their resampled mean and variance; U(∞) by permutation."""
    maximum = slice(len(options.finite), None)
    scores, pvalues = _stop_each(observed, draw, options, maximum, MOMENT_DRAWS)
    zscores = _zscores(scores)
    log_pvalues = normal(zscores, options.alternative).log_pvalues
    log_pvalues[maximum] = np.log(pvalues[maximum])
    return Calibrated(zscores, log_pvalues, len(scores) - 1)


def _counts_at_least(extreme: Floats) -> NDArray[np.intp]:
    """For each entry, how many in its column are as extreme, itself included."""
    order = np.argsort(extreme, axis=0)
    ascending = np.take_along_axis(extreme, order, axis=0)
    thresholds, counts = _just_below(ascending, ascending), np.empty_like(order)
    for k in range(extreme.shape[1]):
        counts[order[:, k], k] = len(extreme) - ascending[:, k].searchsorted(thresholds[:, k])
    return counts


def jointly(observed: Floats, draw: Draw, options: Options) -> Calibrated:
    """The permutation p-value of the adaptive statistic itself: no independence is assumed.

    Every resample is ranked as the data are, at looks of 2h, 5h, 10h, 20h, ... data sets, and
    sampling ends at the first look at which more than h are as extreme. That stays exact. Take
    the first look with (h + 1)/size <= α, or else the last: earlier stops report more than α, so
    reporting at most α needs a p-value of at most α at that one look.
    """
    h, scores = options.stop_after, observed[None]
    looks = (h * step * 10**power for power in itertools.count() for step in (2, 5, 10))
    while True:
        total = next(looks) - 1
        scores = _extend(scores, draw, total, options)
        counts = _counts_at_least(_extremeness(scores, options))
        log_pvalues = np.log(counts / len(scores))
        adaptive = log_pvalues.mean(axis=1)
        if options.combine == "min":
            # Each order's most extreme resample ties for the minimum; the rest decides.
            adaptive = counts.min(axis=1) + np.exp(adaptive) / 2
        as_extreme = np.sum(adaptive <= adaptive[0] + 1e-11)
        if as_extreme > h or total >= options.n_resamples:
            pvalue = float(as_extreme / len(scores))
            return Calibrated(_zscores(scores), log_pvalues[0], len(scores) - 1, pvalue)


def by_permutation(observed: Floats, draw: Draw, options: Options) -> Calibrated:
    return (jointly if options.joint else separately)(observed, draw, options)
