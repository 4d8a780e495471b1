"""The data's scores ranked among their resamples', order by order and then all together.

The first row of scores is the data's. Everything here treats all rows alike, which is what
makes a permutation test exact.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from simstudy.methods.calibration import Calibrated, standardize
from simstudy.methods.inputs import Floats
from simstudy.methods.options import Options


def extremeness(scores: Floats, options: Options) -> Floats:
    """Larger is more extreme. Even orders estimate something that cannot be negative."""
    if options.alternative == "greater":
        return scores
    two_sided = [
        order != np.inf and (options.alternative == "two-sided" or order % 2 == 1)
        for order in options.orders
    ]
    return np.where(two_sided, np.abs(scores), scores)


def just_below(values: Floats, typical: Floats | float) -> Floats:
    """Rounding must not split a tie: discrete data have many."""
    return values - 1e-10 * (np.abs(values) + typical)


def resampled_zscores(scores: Floats) -> Floats:
    drawn = scores[1:]
    variances = drawn.var(axis=0, ddof=min(1, len(drawn) - 1))
    return standardize(scores[0] - drawn.mean(axis=0), variances)


def counts_at_least(rows: Floats) -> NDArray[np.intp]:
    """For each entry, how many in its row are as large, itself included."""
    size, orders = rows.shape[1], np.argsort(rows, axis=1)
    counts = np.empty_like(orders)
    for row, order, out in zip(rows, orders, counts, strict=True):
        ascending, at_least = row[order], np.arange(size, 0, -1)
        typical = (abs(ascending[size // 4]) + abs(ascending[3 * size // 4])) / 2
        thresholds = just_below(ascending[1:], typical)
        [tied] = np.nonzero(thresholds <= ascending[:-1])
        at_least[tied + 1] = size - ascending.searchsorted(thresholds[tied])
        out[order] = at_least
    return counts


def tail_evidence(values: Floats, counts: NDArray[np.intp], power: float = 1) -> Floats:
    """-log p by rank, but among the top 1% by an exponential tail fitted to ``values**power``.

    Ranks cannot tell a value just beyond all others from one far beyond them, and this can. The
    fit takes the median excess, which one such value does not move. A long tail can also
    prove heavier than that, and the fit then goes through its second largest value.
    """
    size = len(values)
    evidence, in_top = np.log(size / counts), counts <= max(size // 100, 10)
    top = np.flatnonzero(in_top)
    if not 5 <= len(top) < size:
        return evidence
    tail = np.append(values[top], values[~in_top].max())
    tail = np.sign(tail) * np.abs(tail) ** power
    excess = tail[:-1] - tail[-1]
    ascending = np.sort(excess)
    scale = ascending[len(top) // 2] / math.log(2)
    if len(top) >= 20:
        scale = max(scale, ascending[-2] / math.log(len(tail) / 2))
    if scale > 1e-6 * abs(tail[-1]):
        evidence[top] = math.log(size / len(tail)) + excess / scale
    return evidence


class Ranking:
    """``as_extreme`` counts the rows whose adaptive statistic is as extreme as the data's."""

    def __init__(self, scores: Floats, options: Options) -> None:
        self._scores, self._options = scores, options
        self._extreme = np.ascontiguousarray(extremeness(scores, options).T)
        self._counts = counts_at_least(self._extreme)
        if options.twinned:
            # Far from the null, cancellation can part twins by more than any tolerance.
            self._counts += self._counts % 2
        counts = self._counts[options.combined]
        if options.combine == "harmonic":
            adaptive = -self._together()
        else:
            adaptive = np.log(counts / len(scores)).mean(axis=0)
        if options.combine == "min":
            # Each order's most extreme resample ties for the minimum; the rest decides.
            adaptive = counts.min(axis=0) + np.exp(adaptive) / 2
        # The omnibus's evidence runs into the hundreds, and its rounding grows with it.
        size = max(abs(adaptive[0]), 1) if options.combine == "harmonic" else 1
        self.as_extreme = int(np.sum(adaptive <= adaptive[0] + 1e-11 * size))
        if options.twinned:
            self.as_extreme += self.as_extreme % 2

    def calibrated(self) -> Calibrated:
        options, size, counts = self._options, len(self._scores), self._counts[:, 0]
        complete = options.stop_after > options.n_resamples
        together = self._together() if complete else None
        return Calibrated(
            resampled_zscores(self._scores),
            np.log(counts / size),
            size - 1,
            self.as_extreme / size,
            bounds=(counts == 1) & (not options.exhaustive),
            strengths=self.by_order[:, 0] if np.sum(counts == 1) > 1 else None,
            evidence=None
            if together is None
            else tail_evidence(together, counts_at_least(together[None])[0]),
        )

    @cached_property
    def by_order(self) -> Floats:
        """`tail_evidence`. U(a) grows as z to the power a, and z² has an exponential tail."""
        powers = [1 if order == math.inf else 2 / order for order in self._options.orders]
        return np.array(list(map(tail_evidence, self._extreme, self._counts, powers)))

    def _together(self) -> Floats:
        """The orders' evidence combined. Ranks alone would cap what a light weight can add."""
        options = self._options
        if options.combine == "harmonic":
            return np.log(np.array(options.weights) @ np.exp(np.minimum(self.by_order, 700)))
        reduce = np.max if options.combine == "min" else np.sum
        return reduce(self.by_order[options.combined], axis=0)
