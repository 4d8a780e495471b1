"""Means, covariances and order statistics over replicates, a chunk at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from simstudy.measures.sample import Array, Chunk, Sample

Terms = Callable[[Chunk], Sequence[Array]]


class Counts(NamedTuple):
    """The replicates that a measure used, and of the others those that failed or had no value.

    ``n_warned`` and ``n_wild`` are among the used.
    """

    n_valid: Array
    n_failed: Array
    n_dropped: Array
    n_warned: Array
    n_wild: Array


class Estimate(NamedTuple):
    """``truth_mcse`` is the part of ``mcse`` that comes from a simulated truth.

    The last two tell how errors are correlated, along a further last axis and up to a positive
    factor: how far each batch of replicates, and each direction of the truth's error, moves
    the value.
    """

    value: Array
    mcse: Array
    counts: Counts
    truth_mcse: Any = 0.0
    by_batch: Array | None = None
    by_truth: Array | None = None

    def with_truths(self, effects: Sequence[Array]) -> "Estimate":
        """Add the error that comes from the truth, given as the effects of independent shifts."""
        variance: Any = sum(effect**2 for effect in effects)
        if not np.any(variance):
            return self
        return self._replace(
            mcse=np.sqrt(self.mcse**2 + variance),
            truth_mcse=np.sqrt(variance),
            by_truth=np.stack(effects, axis=-1),
        )

    def of_row(self, row: int | Array) -> "Estimate":
        of_truth = self.truth_mcse[..., row] if np.ndim(self.truth_mcse) else self.truth_mcse
        counts = Counts(*(count[..., row] for count in self.counts))
        splits = (s if s is None else s[..., row, :] for s in (self.by_batch, self.by_truth))
        return Estimate(self.value[..., row], self.mcse[..., row], counts, of_truth, *splits)

    @classmethod
    def stacked(cls, parts: Sequence["Estimate"]) -> "Estimate":
        """Put estimates along a new first axis."""
        value, mcse = np.array([p.value for p in parts]), np.array([p.mcse for p in parts])
        of_truth = np.array([np.broadcast_to(p.truth_mcse, p.mcse.shape) for p in parts])
        counts = Counts(*np.stack([p.counts for p in parts], axis=1))
        splits = _stacked([p.by_batch for p in parts]), _stacked([p.by_truth for p in parts])
        return cls(value, mcse, counts, of_truth, *splits)


def _stacked(splits: Sequence[Array | None]) -> Array | None:
    some = next((split for split in splits if split is not None), None)
    return None if some is None else np.array([0 * some if s is None else s for s in splits])


class Moments(NamedTuple):
    """``mean[i]`` and ``covariance[i, j]`` of some terms, with divisor n.

    ``batches[i]``, if asked for, has each batch's sum of deviations from ``mean[i]``, over n.
    """

    mean: Array
    covariance: Array
    counts: Counts
    batches: Array | None = None

    @property
    def n(self) -> Array:
        return self.counts.n_valid

    def error(self, *weights: Any) -> Array:
        """The standard error of a weighted sum of the means, for the delta method."""
        pairs = [(i, j) for i in range(len(weights)) for j in range(len(weights))]
        variance = sum(weights[i] * weights[j] * self.covariance[i, j] for i, j in pairs)
        return np.sqrt(np.maximum(variance, 0) / np.where(self.n > 1, self.n - 1, np.nan))

    def by_batch(self, *weights: Any) -> Array | None:
        """How far each batch of replicates moves a weighted sum of the means."""
        if self.batches is None:
            return None
        parts = zip(weights, self.batches, strict=False)
        return np.sum([np.asarray(weight)[..., None] * part for weight, part in parts], axis=0)

    def estimate(self, value: Array, *weights: Any) -> Estimate:
        """Give a function of the means its error, from its derivatives."""
        return Estimate(value, self.error(*weights), self.counts, by_batch=self.by_batch(*weights))


def moments(
    sample: Sample, terms: Terms, *, of_estimates: bool = False, as_one: bool = False
) -> Moments:
    """Average terms of shape (..., outputs, replicates), where none of them is NaN.

    Chunks are pooled by the formula of Chan, Golub and LeVeque (1979), which loses no digits.
    With ``as_one`` the terms have one row for all the outputs, which fails if any of them does.
    """
    n: Any = 0
    mean: Any = 0.0
    squares: Any = 0.0
    counts: Any = 0
    sums: Any = 0.0
    sizes: Any = 0
    for chunk in sample.chunks():
        values = np.array(np.broadcast_arrays(*terms(chunk)), dtype=float)
        used = ~np.isnan(values).any(axis=0)
        states = chunk.computed, chunk.failed, chunk.warned
        computed, failed, warned = (s.any(axis=0) for s in states) if as_one else states
        left = computed & ~used
        wild = chunk.is_wild & used if of_estimates else np.zeros_like(used)
        marks = (used, left & failed, left & ~failed, used & warned, wild)
        found = np.array([np.count_nonzero(mark, axis=-1) for mark in marks])
        m = found[0]
        np.copyto(values, 0, where=~used)
        centre = values.sum(axis=-1) / np.maximum(m, 1)
        values -= centre[..., None]
        np.copyto(values, 0, where=~used)
        if sample.aims.n_batches:
            size = _batch_sums(used, chunk)
            sums, sizes = sums + _batch_sums(values, chunk) + size * centre[..., None], sizes + size
        shift, share = centre - mean, m / np.maximum(n + m, 1)
        squares = squares + np.einsum("i...n,j...n->ij...", values, values)
        if np.any(n):
            squares = squares + shift[:, None] * shift[None] * n * share
        mean = np.where(np.isinf(mean), mean + centre, mean + shift * share)
        n, counts = n + m, counts + found
    some = np.where(n > 0, 1, np.nan)
    batches = None
    if sample.aims.n_batches:
        batches = (sums - sizes * mean[..., None]) / np.maximum(n, 1)[..., None]
    return Moments(mean * some, squares * some / np.maximum(n, 1), Counts(*counts), batches)


def _batch_sums(values: Array, chunk: Chunk) -> Array:
    """Replicate i is in batch i mod B, so replicates that share random numbers share a batch."""
    n_batches, (*shape, size) = chunk.sample.aims.n_batches, values.shape
    first = chunk.start % n_batches
    if not first and size == n_batches:
        return values
    padded = np.zeros((*shape, -(-(first + size) // n_batches) * n_batches))
    padded[..., first : first + size] = values
    return padded.reshape(*shape, -1, n_batches).sum(axis=-2)


def order_statistics(sample: Sample, values: Callable[[Chunk], Array], ranks: Array) -> Array:
    """Give the values at ``ranks[..., output]``, counted from 0 among those that are not NaN."""
    if sample.is_held:
        ordered = np.hstack([values(chunk) for chunk in sample.chunks()])
        ordered.sort(axis=-1)
        return ordered[np.arange(len(ordered)), np.clip(ranks, 0, ordered.shape[-1] - 1)]
    # A sample that is too large to hold has one output.
    found = _select(lambda: (values(chunk)[0] for chunk in sample.chunks()), ranks.ravel().tolist())
    return np.reshape(found, ranks.shape)


def _select(passes: Callable[[], Iterable[Array]], ranks: list[int]) -> Array:
    """Find order statistics exactly, 16 bits in each of four passes."""
    sign = np.uint64(1 << 63)

    def keys() -> Iterator[Array]:
        for values in passes():
            bits = values[~np.isnan(values)].view(np.uint64)
            yield np.where(bits & sign, ~bits, bits | sign)

    prefixes = [0] * len(ranks)
    for shift in (48, 32, 16, 0):
        tallies = {prefix: np.zeros(1 << 16, dtype=np.int64) for prefix in prefixes}
        for chunk in keys():
            heads = chunk >> np.uint64(shift)
            above = heads >> np.uint64(16)
            for prefix, tally in tallies.items():
                tally += np.bincount(heads[above == prefix].astype(np.uint16), minlength=1 << 16)
        for index, prefix in enumerate(prefixes):
            reached = tallies[prefix].cumsum()
            digit = min(int(reached.searchsorted(ranks[index], "right")), (1 << 16) - 1)
            ranks[index] -= int(reached[digit - 1]) if digit else 0
            prefixes[index] = prefix << 16 | digit
    found = np.array(prefixes, dtype=np.uint64)
    return np.where(found & sign, found & ~sign, ~found).view(np.float64)
