"""The error that a simulated truth passes on to a measure.

All replicates share the truth, so this does not average out. It is found by the delta method, with
a difference in place of the derivative, which coverage lacks: the truths are moved by one standard
error to either side, along each independent direction of their joint error.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from simstudy.measures.computed import Noise
from simstudy.measures.moments import Moments
from simstudy.measures.sample import Array

_NEGLIGIBLE = 1e-7


def paired_directions(
    own: Sequence[Noise | None], other: Sequence[Noise | None]
) -> Iterator[tuple[Array, Array]]:
    """Yield shifts of each output's truth and its partner's: the columns of a Cholesky factor."""
    shifts = np.zeros((3, len(own), 1))
    for row, (a, b) in enumerate(zip(own, other or [None] * len(own), strict=True)):
        first, second = (float(np.linalg.norm(noise.parts)) if noise else 0.0 for noise in (a, b))
        shared = a.parts @ b.parts / first if a and b and a.key == b.key else 0.0
        shared = first if a and b and a.key == b.key and (a.parts == b.parts).all() else shared
        shifts[:, row, 0] = first, shared, np.sqrt(max(second**2 - shared**2, 0))
    yield shifts[0], shifts[1]
    yield 0 * shifts[2], shifts[2]


def joint_directions(noises: Sequence[Noise | None]) -> Iterator[Array]:
    """Yield shifts of the truths of all of a cell's terms: their principal components."""
    if (some := next(filter(None, noises), None)) is None:
        return
    parts = np.array([noise.parts if noise else 0 * some.parts for noise in noises])
    sizes = np.linalg.norm(parts, axis=1, keepdims=True)
    vectors, scales, _ = np.linalg.svd(parts / np.where(sizes > 0, sizes, 1), full_matrices=False)
    for vector, scale in zip(vectors.T, scales, strict=True):
        if scale > _NEGLIGIBLE * scales[0]:
            yield scale * vector[:, None] * sizes


def changes(term: Callable[[int], Array]) -> list[Array]:
    """Give the slope and the curvature of a term, from its values at shifts of -1, 0 and 1."""
    low, middle, high = term(-1), term(0), term(1)
    return [(high - low) / 2, (high + low) / 2 - middle]


def effects_from(found: Moments) -> list[Array]:
    """The signed effects of a shift, from the means of `changes`, less their own Monte Carlo noise.

    Only the larger counts: the slope, or the curvature where that vanishes, as it does for coverage
    at its peak.
    """
    noise = np.array([found.covariance[i, i] for i in range(2)]) / np.maximum(found.n - 1, 1)
    slope, curvature = np.sign(found.mean) * np.sqrt(np.maximum(found.mean**2 - noise, 0))
    is_sloped = abs(slope) >= abs(curvature)
    return [slope * is_sloped, curvature * ~is_sloped]
