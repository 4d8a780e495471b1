"""P-values from resampled statistics, with sequential stopping, for all the tests.

A problem supplies its observed scores and ``draw(size)``, which returns that many rows of
resampled scores. A score is U(a), or any function of the data that stands in for it.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simstudy.methods.calibration import Calibrated, normal
from simstudy.methods.inputs import Floats
from simstudy.methods.options import Options
from simstudy.methods.ranking import Ranking, extremeness, just_below, resampled_zscores

Draw = Callable[[int], Floats]

# Bounds both the memory of a batch and the time between two reports of progress.
LARGEST_BATCH = 250
# Resamples from which `by_moments` takes a mean and a standard deviation.
MOMENT_DRAWS = 200


def one_at_a_time(draw_one: Callable[[], Floats]) -> Draw:
    return lambda size: np.array([draw_one() for _ in range(size)])


def permuting_within(
    values: Floats, sets: Sequence[NDArray[np.intp]], rng: np.random.Generator
) -> Draw:
    """Draws ``values`` in random orders, in which each stays in its set of positions."""

    def draw(size: int) -> Floats:
        rows = np.empty((size, len(values)))
        for members in sets:
            rows[:, members] = rng.permuted(np.tile(values[members], (size, 1)), axis=1)
        return rows

    return draw


def replaying(rows: Floats) -> Draw:
    """Hands out ``rows`` in turn."""
    done = 0

    def draw(size: int) -> Floats:
        nonlocal done
        done += size
        return rows[done - size : done]

    return draw


def extend(scores: Floats, draw: Draw, total: int, options: Options) -> Floats:
    """``scores``, whose first row is the observed one, with ``total`` resamples."""
    batches, done = [scores], len(scores) - 1
    while done < min(total, options.n_resamples):
        batches.append(draw(min(total - done, options.n_resamples - done, LARGEST_BATCH)))
        done += len(batches[-1])
        if options.progress:
            options.progress(done, options.n_resamples)
    return np.concatenate(batches)


def _stop_each(
    observed: Floats, draw: Draw, options: Options, watched: slice, at_least: int
) -> tuple[Floats, Floats]:
    """Besag and Clifford (1991): a statistic stops at its h-th exceedance, in draw L, with h/L."""
    h, scores, total = options.stop_after, observed[None], max(options.stop_after, at_least)
    while True:
        scores = extend(scores, draw, total, options)
        extreme = extremeness(scores, options)
        threshold = just_below(extreme[0], np.median(np.abs(extreme), axis=0))
        counts = np.cumsum(extreme[1:] >= threshold, axis=0)
        if (counts[-1, watched] >= h).all() or total >= options.n_resamples:
            stopped_at = 1 + np.argmax(counts >= h, axis=0)
            pvalues = np.where(counts[-1] >= h, h / stopped_at, (1 + counts[-1]) / len(scores))
            return scores, pvalues
        total += max(h - int(counts[-1, watched].min()), total // 8)


def separately(observed: Floats, draw: Draw, options: Options) -> Calibrated:
    """A permutation p-value for each order, each stopping on its own."""
    scores, pvalues = _stop_each(observed, draw, options, slice(None), at_least=0)
    bounds = (pvalues <= 1 / len(scores)) & (not options.exhaustive)
    return Calibrated(resampled_zscores(scores), np.log(pvalues), len(scores) - 1, bounds=bounds)


def maximum_alone(observed: float, draw_one: Callable[[], float], options: Options) -> Calibrated:
    """The permutation p-value of U(∞), where the finite orders need no resampling."""
    draw = one_at_a_time(lambda: np.array([draw_one()]))
    return separately(np.array([observed]), draw, replace(options, orders=(np.inf,)))


def by_moments(observed: Floats, draw: Draw, options: Options) -> Calibrated:
    """Finite orders as normal, with their resampled mean and variance; U(∞) by permutation."""
    maximum = slice(len(options.finite), None)
    scores, pvalues = _stop_each(observed, draw, options, maximum, MOMENT_DRAWS)
    zscores = resampled_zscores(scores)
    log_pvalues = normal(zscores, options.alternative).log_pvalues
    log_pvalues[maximum] = np.log(pvalues[maximum])
    bounds = (pvalues <= 1 / len(scores)) & np.isinf(options.orders)
    return Calibrated(zscores, log_pvalues, len(scores) - 1, bounds=bounds)


def jointly(observed: Floats, draw: Draw, options: Options) -> Calibrated:
    """The permutation p-value of the adaptive statistic itself: no independence is assumed.

    Every resample is ranked as the data are, at looks of 2h, 5h, 10h, 20h, ... data sets, and
    sampling ends at the first look at which more than h are as extreme. That stays exact. Take
    the first look with (h + 1)/size <= α, or else the last: earlier stops report more than α, so
    reporting at most α needs a p-value of at most α at that one look.

    Later looks can only undo a rejection at α, which costs a fifth of the size when h is 10. If
    ``options.capped``, they cannot: the p-value is at most h/size of the last look that it passed.
    """
    h, scores, cap = options.stop_after, observed[None], 1.0
    looks = (h * step * 10**power for power in itertools.count() for step in (2, 5, 10))
    while True:
        total = next(looks) - 1
        scores = extend(scores, draw, total, options)
        ranking = Ranking(scores, options)
        if ranking.as_extreme > h or total >= options.n_resamples:
            pvalue = min(ranking.as_extreme / len(scores), cap)
            return ranking.calibrated()._replace(joint=pvalue)
        if options.capped:
            cap = h / len(scores)


def by_permutation(observed: Floats, draw: Draw, options: Options) -> Calibrated:
    return (jointly if options.joint else separately)(observed, draw, options)
