"""Column shuffles, and the maximum statistics alone: the inner loop of permuting U(∞).

Float32 only finds the candidates: every column that is within twice the worst-case rounding
error of the top. Their values are then computed in float64.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.compiling import kernel
from simstudy.methods.kernels.lanes import WIDTH, Array, Code, Lanes, Sum, unrolled
from simstudy.methods.kernels.symmetric import aligned

Start = Callable[[int, int], Lanes]

# A tile of 4 columns by 3 float32 vectors fills the 16 registers of AVX2.
TILE, BLOCK = 4, 6 * WIDTH
PANELS = range(0, BLOCK, 2 * WIDTH)
# The sums start where they cancel, or swamp, a column's pair with itself.
_OWN = np.eye(BLOCK + TILE, BLOCK, dtype=np.float32)
_PRODUCT_STARTS, _RATIO_STARTS = -_OWN, _OWN * 1e30 + 1e-37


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


def _products(code: Code, x: Array, j0: Any, y: Array, start: Start, largest: Array) -> None:
    """Raise ``largest`` to |start + Σs|, for block y against the columns of x from j0."""
    sums = {at: Sum(start(*at)) for at in product(range(TILE), PANELS)}
    with code.loop(y.shape[0]) as i:
        for (j, k), one in sums.items():
            one.add(x.broadcast(i, code.offset(j0, j)) * y.load(i, k))
    _raise_to(largest, {at: abs(one.total) for at, one in sums.items()})


def _ratios(code: Code, x: Array, j0: Any, y: Array, start: Start, largest: Array) -> None:
    """The same for (Σs)²/(start + Σs²), in two halves since each pair has two sums."""
    for half in range(TILE // 2), range(TILE // 2, TILE):
        below = {at: Sum(start(*at)) for at in product(half, PANELS)}
        above = {at: Sum(y.zero) for at in below}
        with code.loop(y.shape[0]) as i:
            for j, k in below:
                s = x.broadcast(i, code.offset(j0, j)) * y.load(i, k)
                above[j, k].add(s)
                below[j, k].add(s * s)
        ratios = {at: one.total * one.total / below[at].total for at, one in above.items()}
        _raise_to(largest, ratios)


def _each_tile(
    tile: Callable[..., None], code: Code, blocks: Array, starts: Array, maxima: Array
) -> None:
    builder, block = code.builder, blocks.shape[0].type(BLOCK)
    with (
        code.loop(blocks.shape[0]) as later,
        code.loop(code.offset(later, 1)) as earlier,
        code.loop(block, TILE) as j0,
    ):
        row = builder.select(builder.icmp_signed("==", earlier, later), j0, block)
        x, y = blocks[earlier, :, :], blocks[later, :, :]
        tile(code, x, j0, y, lambda j, k: starts.load(code.offset(row, j), k), maxima[later, :])


_all_products = unrolled(partial(_each_tile, _products))
_all_ratios = unrolled(partial(_each_tile, _ratios))


@kernel
def _largest_products(*arguments: Any) -> None:
    _all_products(arguments)


@kernel
def _largest_ratios(*arguments: Any) -> None:
    _all_ratios(arguments)


def _rough_maxima(columns: Floats, fill: Callable[..., None], starts: Any) -> NDArray[np.float32]:
    """For each column, the largest value among its pairs with earlier columns at least."""
    p, n = columns.shape
    whole, rest = divmod(p, BLOCK)
    blocks = aligned((whole + (rest > 0), n, BLOCK), np.float32)
    blocks[:whole] = columns[: p - rest].reshape(whole, BLOCK, n).transpose(0, 2, 1)
    blocks[whole:, :, :rest] = columns[p - rest :].T
    maxima = np.zeros((len(blocks), BLOCK), np.float32)
    fill(blocks, starts, maxima)
    return maxima.ravel()[:p]


def _refine(rough: NDArray[np.float32], margin: float, exact: Callable[[int], Floats]) -> float:
    candidates = np.flatnonzero(rough >= rough.max() - margin).tolist()
    largest = 0.0
    for j in candidates:
        values = exact(j)
        values[j] = 0
        largest = max(largest, float(values.max()))
    return largest


def largest_correlation(columns: Floats) -> float:
    """max |x_j · x_k| over j ≠ k, for the rows of ``columns``, centred and of length one."""
    margin = (columns.shape[1] + 3) * 2.0**-22
    rough = _rough_maxima(columns, _largest_products, _PRODUCT_STARTS)
    return _refine(rough, margin, lambda j: np.abs(columns @ columns[j]))


def largest_self_normalized(columns: Floats) -> float:
    """max (Σs)²/Σs² over j ≠ k, with s_i = x_ij x_ik, for the same."""

    def exact(j: int) -> Floats:
        squares = np.einsum("ki,ki,i->k", columns, columns, columns[j] ** 2)
        return (columns @ columns[j]) ** 2 / np.maximum(squares, 1e-300)

    margin = (columns.shape[1] + 3) ** 1.5 * 2.0**-22
    return _refine(np.sqrt(_rough_maxima(columns, _largest_ratios, _RATIO_STARTS)), margin, exact)
