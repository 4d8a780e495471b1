"""Sums and maxima over all pairs of columns, with no p×p array.

Columns are taken a strip at a time, so that a strip stays in the cache while every earlier
column meets it. A `Plain` sample in float32 is reduced in float32, twice as fast.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.compiling import kernel, map_threads
from simstudy.methods.kernels.lanes import TINY, Array, Code, Lanes, Sum, unrolled
from simstudy.methods.kernels.samples import Plain, Sample
from simstudy.methods.kernels.symmetric import unroll

STRIP = 256


@lru_cache(maxsize=8)
def _pair_counts(width: int, diagonal: int, dtype: np.dtype) -> NDArray[Any]:
    """How often the pair (j, k) counts, at index ``width + k - j``: twice if j < k."""
    return np.repeat(np.array([0, diagonal, 2], dtype), [width, 1, width - 1])


def _each_pair(
    code: Code,
    samples: list[Sample],
    counts: Array,
    start: Any,
    stop: Any,
    top: int,
    visit: Callable[..., None],
) -> None:
    """Emit ``visit(j, k, counts, *estimates)`` for each column j and panel of the strip.

    The panel starts at column k. Its columns before j have the count zero.
    """
    builder, index, lanes = code.builder, stop.type, counts.lanes
    step = lanes * (2 if isinstance(samples[0], Plain) else 1)
    with code.loop(stop) as j:
        own = builder.sub(j, builder.urem(j, index(step)))
        first = builder.select(builder.icmp_signed(">", own, start), own, start)
        origin = builder.sub(builder.udiv(counts.shape[0], index(2)), j)
        with code.loop(stop, step, first) as column:
            m = builder.udiv(column, index(lanes))
            found = [sample.estimate(code, j, m, top) for sample in samples]
            for panel, estimates in enumerate(zip(*found, strict=True)):
                k = code.offset(column, panel * lanes)
                visit(j, k, counts.load(builder.add(origin, k)), *estimates)


def _over_strips(
    fill: Callable[..., None], panels: Any, p: int, diagonal: int, rows: int, work: int, *given: Any
) -> tuple[Floats, Floats]:
    """The totals of the ``rows`` sums that ``fill`` leaves for each strip, and its two maxima."""
    starts, lanes = range(0, p, STRIP), panels.shape[-1]
    counts = _pair_counts(len(panels) * lanes, diagonal, panels.dtype)
    out = np.empty((len(starts), rows + 2, lanes), panels.dtype)
    map_threads(
        lambda start: fill(counts, start, min(start + STRIP, p), out[start // STRIP], *given),
        starts[::-1],
        work,
    )
    found = out.astype(float, copy=False)
    return found[:, :-2].sum(axis=(0, 2)), found[:, -2:].max(axis=(0, 2))


@unrolled
def _sum_pairs(
    code: Code,
    counts: Array,
    start: Any,
    stop: Any,
    out: Array,
    sample: Sample,
    inverse_squares: Array,
    top: int,
) -> None:
    *sums, correlation, normalized = results = [Sum(out.zero) for _ in range(top + 3)]

    def visit(j: Any, k: Any, count: Lanes, found: Any) -> None:
        squared = found.total * found.total * count
        sums[0].add(squared)
        for one, estimate in zip(sums[1:], found.orders, strict=True):
            one.add(estimate * count)
        correlation.raise_to(squared * inverse_squares.broadcast(j) * inverse_squares.load(k))
        normalized.raise_to(squared / found.squares.maximum(out.tiny))

    _each_pair(code, [sample], counts, start, stop, top, visit)
    for row, one in enumerate(results):
        out.store(one.total, row, 0)


@kernel
def _strip_sums(*arguments: Any) -> None:
    _sum_pairs(arguments)


def pair_sums(sample: Sample, n: int, squares: Floats, top: int) -> tuple[Floats, Floats]:
    """Reduce a sample's estimates over the pairs j ≠ k; ``squares`` holds Σ_i x_ij².

    With s_i = x_ij x_ik, returns the sums (of (Σs)² at index 0, then of each order's estimate),
    and the maxima of the squared correlation and of (Σs)²/Σs².
    """
    p, panels, orders = len(squares), sample.panels, unroll(top)
    inverse = np.zeros(len(panels) * panels.shape[-1], panels.dtype)
    inverse[:p] = 1 / (squares + TINY)
    sums, maxima = _over_strips(
        _strip_sums, panels, p, 0, len(orders) + 1, n * p**2, sample, inverse, orders
    )
    # The maxima have the count 2 in them too.
    return sums[: top + 1], maxima / 2


@cache
def _degrees(top: int) -> tuple[NDArray[np.intp], ...]:
    """Each c and d with c + d <= top."""
    return np.nonzero(np.add.outer(range(top + 1), range(top + 1)) <= top)


@unrolled
def _multiply_pairs(
    code: Code,
    counts: Array,
    start: Any,
    stop: Any,
    out: Array,
    x: Sample,
    y: Sample,
    constants: Array,
    top: int,
) -> None:
    results = [Sum(out.zero) for _ in range(len(_degrees(top)[0]) + 4)]
    *products, squared_x, squared_y, studentized, largest = results

    def visit(j: Any, k: Any, count: Lanes, first: Any, second: Any) -> None:
        left = [count, *(count * estimate for estimate in first.orders)]
        for one, c, d in zip(products, *_degrees(top), strict=True):
            one.add(left[c] * second.orders[d - 1] if d else left[c])
        squared_x.add(count * first.total * first.total)
        squared_y.add(count * second.total * second.total)
        # The pairs before j are pairs too, so the maxima need no mask.
        by_x, by_y, rounding = map(constants.broadcast, range(3))
        mean_x, mean_y = first.total * by_x, second.total * by_y
        square_x, square_y = first.squares * by_x, second.squares * by_y
        variance = (square_x - mean_x * mean_x) * by_x + (square_y - mean_y * mean_y) * by_y
        difference = (mean_x - mean_y) * (mean_x - mean_y)
        # Products that are constant in both samples leave only rounding error in both.
        floor = rounding * (square_x + square_y) + out.tiny
        studentized.raise_to(difference / variance.maximum(floor))
        largest.raise_to(difference)

    _each_pair(code, [x, y], counts, start, stop, top, visit)
    for row, one in enumerate(results):
        out.store(one.total, row, 0)


@kernel
def _strip_products(*arguments: Any) -> None:
    _multiply_pairs(arguments)


def pair_products(
    x: Sample, y: Sample, n_x: int, n_y: int, p: int, top: int, diagonal: bool = True
) -> tuple[Floats, Floats, Floats]:
    """Reduce two samples' estimates over all (j, k); the sums skip j = k unless ``diagonal``.

    Returns the sums of x's order-c estimate times y's order-d estimate, for c + d <= top; each
    sample's sum of (Σs)²; and the maxima of the squared difference of covariances, studentised
    and as it is.
    """
    orders, dtype = unroll(top), x.panels.dtype
    constants = np.array([1 / n_x, 1 / n_y, 1e-14 if dtype == np.float64 else 1e-6], dtype)
    degrees, work = _degrees(len(orders)), (n_x + n_y) * p**2
    sums, maxima = _over_strips(
        _strip_products,
        x.panels,
        p,
        int(diagonal),
        len(degrees[0]) + 2,
        work,
        x,
        y,
        constants,
        orders,
    )
    products = np.zeros((len(orders) + 1,) * 2)
    products[degrees] = sums[:-2]
    products[0, 0] = p**2 if diagonal else p * (p - 1)  # The kernel has counted the padding too.
    return products[: top + 1, : top + 1], sums[-2:], maxima
