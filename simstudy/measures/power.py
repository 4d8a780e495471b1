"""Rejections at each level, as they stand and with the size put right."""

from collections.abc import Callable

import numpy as np

from simstudy.measures.moments import Estimate, moments, order_statistics
from simstudy.measures.sample import Array, Chunk, Sample


def _levels(sample: Sample) -> Array:
    return np.array(sample.aims.alpha, dtype=float)[:, None, None]


def rejects(chunk: Chunk) -> Array:
    """1 or 0 for each level, output and replicate. A decision holds at every level."""
    return np.where(np.isnan(chunk.pvalue), chunk["reject"], chunk.pvalue <= _levels(chunk.sample))


def borderline(chunk: Chunk) -> Array:
    """Mark the p-values within two of their own standard errors of each level."""
    levels = _levels(chunk.sample)
    return (chunk.pvalue - chunk.margin <= levels) & (chunk.pvalue + chunk.margin > levels)


def adjusted_power(sample: Sample) -> Estimate:
    """Power with each test's critical value taken from its p-values in the partner, a null cell.

    A p-value is ranked among the m null ones, and rejects if its rank is at most alpha (m + 1).
    Ties and the last fraction of a rank count in proportion, so the size is exactly alpha even
    for discrete p-values. The error adds the critical value's, by the method of Woodruff (1952).
    It is NaN where the null cell has fewer than 1 / alpha - 1 replicates.
    """
    null, alpha = sample.partner, _levels(sample)[..., 0]
    assert null is not None
    m = moments(null, lambda c: [c.pvalue]).n
    step = np.minimum(2 * np.sqrt(alpha * (1 - alpha) / m), np.minimum(alpha, 1 - alpha))
    rule = _rule(null, m, np.array([alpha + 0 * step, alpha - step, alpha + step]))

    found = moments(sample, lambda c: [*rule(c.pvalue)])
    power, lower, upper = found.mean
    slope = (upper - lower) / (2 * step)
    under_null = moments(null, lambda c: [rule(c.pvalue)[0]])
    variance = found.covariance[0, 0] / found.n + slope**2 * under_null.covariance[0, 0] / m
    if sample.aims.has_common_streams:
        both = moments(sample, lambda c: [rule(c.pvalue)[0], rule(c.base.pvalue)[0]])
        variance -= 2 * slope * np.nan_to_num(both.covariance[0, 1]) * both.n / (found.n * m)
    if sample.first.has_margin:
        level = (alpha + 0 * step)[None]
        raised, lowered = (_rule(null, m, level, sign) for sign in (1, -1))
        shared = moments(
            sample,
            lambda c: [
                rule(c.pvalue - c.margin)[0] - rule(c.pvalue + c.margin)[0],
                raised(c.pvalue)[0] - lowered(c.pvalue)[0],
            ],
        )
        variance += ((shared.mean / 4) ** 2).sum(axis=0)

    known = np.where((alpha * (m + 1) >= 1 - 1e-9) & (found.n > 0), 1, np.nan)
    if null.cell.path == sample.cell.path:
        # Against itself, the null cell's rate is alpha by construction.
        return Estimate(known * alpha, known * 0, found.counts)
    own, of_null = found.by_batch(1), under_null.by_batch(slope)
    by_batch = None if own is None or of_null is None else own - of_null
    mcse = known * np.sqrt(np.maximum(variance, 0))
    return Estimate(known * power, mcse, found.counts, by_batch=by_batch)


def _rule(null: Sample, m: Array, levels: Array, shift: int = 0) -> Callable[[Array], Array]:
    """Give the chance that a p-value rejects at each level, if ties are broken at random.

    Only the two null p-values around the critical rank matter, so the rest need not be held.
    """

    def values(chunk: Chunk) -> Array:
        return chunk.pvalue + shift * chunk.margin if shift else chunk.pvalue

    rank = levels * (m + 1)
    whole = np.floor(np.nan_to_num(rank)).astype(int)
    ranks = np.array([whole - 1, whole])
    edges = order_statistics(null, values, np.clip(ranks, 0, np.maximum(m - 1, 0)))
    edges = np.where(ranks < 0, -np.inf, np.where(ranks >= m, np.inf, edges))[..., None]
    below, up_to = sum(
        np.array([np.count_nonzero(is_in, axis=-1) for is_in in (p < edges, p <= edges)])
        for p in map(values, null.chunks())
    )  # type: ignore[misc]
    on_edge = np.clip((rank - below) / (up_to - below + 1), 0, 1)[..., None]
    between = np.clip(rank - up_to[0], 0, 1)[..., None]

    def chance(p: Array) -> Array:
        cases = [p < edges[0], p == edges[0], p < edges[1], p == edges[1], p > edges[1]]
        return np.select(cases, [1, on_edge[0], between, on_edge[1], 0], np.nan)

    return chance
