"""Column shuffles, and the maximum statistics alone: the inner loop of permuting U(∞).

Float32 only finds the candidates: every column that is within twice the worst-case rounding
error of the top. Their values are then computed in float64.
"""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.compiling import kernel
from simstudy.methods.kernels.lanes import WIDTH, Array, Code, Lanes, Sum, unrolled
from simstudy.methods.kernels.symmetric import aligned_zeros

# A tile of 4 columns by 3 float32 vectors fills the 16 registers of AVX2.
TILE, BLOCK = 4, 6 * WIDTH
PANELS = range(0, BLOCK, 2 * WIDTH)


@kernel
def _shuffle(columns: Floats, bits: NDArray[np.uint32]) -> None:
    p, n = columns.shape
    for j in range(p):
        for i in range(1, n):
            other = (np.uint64(bits[j * n + i]) * np.uint64(i + 1)) >> np.uint64(32)
            columns[j, i], columns[j, other] = columns[j, other], columns[j, i]


def shuffle_columns(columns: Floats, rng: np.random.Generator) -> None:
    """Shuffle, in place, each row of ``columns``: the data's transpose.

    Fisher-Yates from 32 random bits a swap, whose bias of n/2³² no test can see. It is several
    times faster than ``Generator.permuted``.
    """
    words = rng.integers(2**64, size=(columns.size + 1) // 2, dtype=np.uint64)
    _shuffle(columns, words.view(np.uint32))


def _raise_to(largest: Array, values: dict[tuple[int, int], Lanes]) -> None:
    for (_, k), value in values.items():
        largest.store(value.maximum(largest.load(k)), k)


@unrolled
def _products(code: Code, x: Array, j0: Any, y: Array, start: Array, largest: Array) -> None:
    """Raise ``largest`` to |start + Σs|, for block y against the columns of x from j0."""
    sums = {at: Sum(start.load(*at)) for at in product(range(TILE), PANELS)}
    with code.loop(y.shape[0]) as i:
        for (j, k), one in sums.items():
            one.add(x.broadcast(i, code.offset(j0, j)) * y.load(i, k))
    _raise_to(largest, {at: abs(one.total) for at, one in sums.items()})


@unrolled
def _ratios(code: Code, x: Array, j0: Any, y: Array, start: Array, largest: Array) -> None:
    """The same for (Σs)²/(start + Σs²), in two halves since each pair has two sums."""
    for half in range(TILE // 2), range(TILE // 2, TILE):
        below = {at: Sum(start.load(*at)) for at in product(half, PANELS)}
        above = {at: Sum(start.zero) for at in below}
        with code.loop(y.shape[0]) as i:
            for j, k in below:
                s = x.broadcast(i, code.offset(j0, j)) * y.load(i, k)
                above[j, k].add(s)
                below[j, k].add(s * s)
        ratios = {at: one.total * one.total / below[at].total for at, one in above.items()}
        _raise_to(largest, ratios)


@kernel
def _rough_maxima(columns: Floats, self_normalized: bool) -> NDArray[np.float32]:
    """For each column, the largest value among its pairs with earlier columns at least."""
    p, n = columns.shape
    count = -(-p // BLOCK)
    blocks = aligned_zeros(count * n * BLOCK // 2).view(np.float32).reshape((count, n, BLOCK))
    for k in range(p):
        for i in range(n):
            blocks[k // BLOCK, i, k % BLOCK] = columns[k, i]
    # The sums start where they cancel, or swamp, a column's pair with itself.
    own = np.eye(BLOCK + TILE, BLOCK)
    starts = (own * 1e30 + 1e-37 if self_normalized else -own).astype(np.float32)
    maxima = np.zeros((count, BLOCK), np.float32)
    for later in range(count):
        for earlier in range(later + 1):
            for j in range(0, BLOCK, TILE):
                start = starts[j if earlier == later else BLOCK :]
                tile = (blocks[earlier], j, blocks[later], start, maxima[later])
                if self_normalized:
                    _ratios(tile)
                else:
                    _products(tile)
    return maxima.ravel()[:p]


def _refine(rough: NDArray[np.float32], margin: float, exact: Callable[[int], Floats]) -> float:
    candidates = np.flatnonzero(rough >= rough.max() - margin).tolist()
    return max(float(np.delete(exact(j), j).max()) for j in candidates)


def largest_correlation(columns: Floats) -> float:
    """max |x_j · x_k| over j ≠ k, for the rows of ``columns``, centred and of length one."""
    margin = (columns.shape[1] + 3) * 2.0**-22
    return _refine(_rough_maxima(columns, False), margin, lambda j: np.abs(columns @ columns[j]))


def largest_self_normalized(columns: Floats) -> float:
    """max (Σs)²/Σs² over j ≠ k, with s_i = x_ij x_ik, for the same."""

    def exact(j: int) -> Floats:
        squares = np.einsum("ki,ki,i->k", columns, columns, columns[j] ** 2)
        return (columns @ columns[j]) ** 2 / np.maximum(squares, 1e-300)

    margin = (columns.shape[1] + 3) ** 1.5 * 2.0**-22
    return _refine(np.sqrt(_rough_maxima(columns, True)), margin, exact)
