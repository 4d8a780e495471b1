"""Column shuffles, and the largest correlation alone: the inner loop of permuting U(∞)."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.compiling import kernel
from simstudy.methods.kernels.lanes import WIDTH, Array, Code, Lanes, Sum, unrolled
from simstudy.methods.kernels.symmetric import aligned_zeros

STRIP = 128
# A tile of 4 columns by 3 float32 vectors fills the 16 registers of AVX2.
TILE, BLOCK = 4, 6 * WIDTH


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


@unrolled
def _tile(code: Code, x: Array, j0: Any, y: Array, start: Array, largest: Array) -> None:
    """Raise ``largest`` to the sizes of ``start`` + the products of y with x's next columns."""
    panels = range(0, BLOCK, 2 * WIDTH)
    sums = {(j, k): Sum(start.load(j, k)) for j in range(TILE) for k in panels}
    with code.loop(y.shape[0]) as i:
        for (j, k), one in sums.items():
            one.add(x.broadcast(i, code.builder.add(j0, j0.type(j))) * y.load(i, k))
    for k in panels:
        sizes = [abs(sums[j, k].total) for j in range(TILE)]
        largest.store(reduce(Lanes.maximum, sizes, largest.load(k)), k)


@kernel
def _rough_maxima(columns: Floats) -> NDArray[np.float32]:
    """For each column, in float32: its largest product with another, among all earlier ones."""
    p, n = columns.shape
    count = -(-p // BLOCK)
    blocks = aligned_zeros(count * n * BLOCK // 2).view(np.float32).reshape((count, n, BLOCK))
    for k in range(p):
        for i in range(n):
            blocks[k // BLOCK, i, k % BLOCK] = columns[k, i]
    # Starting at -1 cancels a column's product with itself.
    starts = -np.eye(BLOCK + TILE, BLOCK, dtype=np.float32)
    maxima = np.zeros((count, BLOCK), np.float32)
    for later in range(count):
        for earlier in range(later + 1):
            for j in range(0, BLOCK, TILE):
                start = starts[j if earlier == later else BLOCK :]
                _tile((blocks[earlier], j, blocks[later], start, maxima[later]))
    return maxima.ravel()[:p]


def largest_correlation(columns: Floats) -> float:
    """max |x_j · x_k| over j ≠ k, for the rows of ``columns``, centred and of length one.

    Float32 only finds the candidates: every column within twice its worst-case rounding error
    of the top. The value is float64.
    """
    maxima, largest = _rough_maxima(columns), 0.0
    for j in np.flatnonzero(maxima >= maxima.max() - (columns.shape[1] + 3) * 2.0**-22):
        exact = columns @ columns[j]
        exact[j] = 0
        largest = max(largest, np.abs(exact).max())
    return float(largest)


def largest_self_normalized(columns: Floats) -> float:
    """max (Σs)²/Σs² over j ≠ k, with s_i = x_ij x_ik, for the rows of ``columns``."""
    squares, largest = columns**2, 0.0
    for start in range(0, len(columns), STRIP):
        rows = slice(start, start + STRIP)
        ratio = np.square(columns[rows] @ columns[start:].T)
        below = squares[rows] @ squares[start:].T
        ratio /= np.maximum(below, 1e-300, out=below)
        np.fill_diagonal(ratio, 0)
        largest = max(largest, ratio.max())
    return float(largest)
