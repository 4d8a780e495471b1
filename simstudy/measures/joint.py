"""Measures over all the terms of a method: simultaneous coverage, and any rejection."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from simstudy.measures import truth_error
from simstudy.measures.catalogue import Request
from simstudy.measures.formulas import covers
from simstudy.measures.moments import Estimate, Moments, moments
from simstudy.measures.power import borderline, rejects
from simstudy.measures.sample import Array, Chunk, Sample


def compute_joint(request: Request, sample: Sample) -> Estimate:
    """Give one share for all the sample's outputs, of the replicates on which each has a value."""
    with np.errstate(all="ignore"):
        if request.name == "any_rejection":
            found = _pooled(sample, _any_rejects)
            shared, of_truth = ((found.mean[1:] / 4) ** 2).sum(0), []
        else:
            found = _pooled(sample, lambda c: [_all_cover(c, 0.0, 0)])
            directions = truth_error.joint_directions(sample.noises)
            shared, of_truth = 0.0, [effect for s in directions for effect in _moved(sample, s)]
        share = np.rint(found.mean[0] * found.n) / found.n
        mcse = np.sqrt(share * (1 - share) / found.n + shared)
        return Estimate(share, mcse, found.counts, by_batch=found.by_batch(1)).with_truths(of_truth)


def _pooled(sample: Sample, terms: Callable[[Chunk], Sequence[Array]]) -> Moments:
    return moments(sample, terms, as_one=True)


def _any_rejects(chunk: Chunk) -> list[Array]:
    """With a shared reference, also mark the replicates whose verdict is within its error."""
    rejected = rejects(chunk)
    terms = [rejected.max(axis=-2, keepdims=True)]
    if chunk.has_margin:
        is_near = borderline(chunk)
        is_sure = ((rejected == 1) & ~is_near).any(axis=-2, keepdims=True)
        terms.append(is_near.any(axis=-2, keepdims=True) & ~is_sure)
    return terms


def _all_cover(chunk: Chunk, shift: Array | float, sign: int) -> Array:
    return covers(chunk, chunk.truth + sign * shift).min(axis=0, keepdims=True)


def _moved(sample: Sample, shift: Array) -> list[Array]:
    found = _pooled(sample, lambda c: truth_error.changes(partial(_all_cover, c, shift)))
    return truth_error.effects_from(found)
