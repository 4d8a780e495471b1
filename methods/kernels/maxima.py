"""Column shuffles, and the largest correlation alone: the inner loop of permuting U(∞)."""

import numpy as np
from numpy.typing import NDArray

from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.compiling import kernel

STRIP = 128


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


@kernel
def _row_maxima(strip: NDArray[np.float32], out: NDArray[np.int32]) -> None:
    # Without their sign, floats order as their bits do, and integer maxima vectorise.
    bits = strip.view(np.int32)
    for j in range(len(strip)):
        bits[j, j] = 0
        largest = np.int32(0)
        for k in range(strip.shape[1]):
            largest = max(largest, np.int32(bits[j, k] & np.int32(0x7FFFFFFF)))
        out[j] = largest


def largest_correlation(columns: Floats) -> float:
    """max |x_j · x_k| over j ≠ k, for the rows of ``columns``, centred and of length one.

    Float32 only finds the candidates: every column within twice its worst-case rounding error
    of the top. The value is float64.
    """
    p, n = columns.shape
    rough, maxima = columns.astype(np.float32), np.empty(p, np.float32)
    for start in range(0, p, STRIP):
        strip = rough[start : start + STRIP] @ rough[start:].T
        _row_maxima(strip, maxima[start:].view(np.int32))
    largest = 0.0
    for j in np.flatnonzero(maxima >= maxima.max() - (n + 3) * 2.0**-23):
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
