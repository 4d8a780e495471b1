"""Sums over the squared entries of two samples, from which their null variances are made."""

from typing import Any, NamedTuple

import numpy as np

from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.compiling import kernel
from simstudy.methods.kernels.lanes import WIDTH, Array, Code, Lanes, Sum, unrolled
from simstudy.methods.kernels.samples import sum_of_products
from simstudy.methods.kernels.symmetric import include, to_panels, unroll


class Squares(NamedTuple):
    """Elementary symmetric polynomials, each of shape (top + 1, p), and a total for each sample.

    ``x`` and ``y`` are those of each sample's squares. ``pooled`` is of both together, each times
    n/(n - 1), and ``noise`` of the squared deviations of those from their mean. ``across`` has
    each sample's Σ_i Σ_{j≠k} x_ij² x_ik².
    """

    x: Floats
    y: Floats
    pooled: Floats
    noise: Floats
    across: Floats


@unrolled
def _sum_squares(
    code: Code, x: Array, y: Array, factors: Array, rows: Array, out: Array, top: int
) -> None:
    """``rows[g, i]`` gets row i's sum in each lane, and its products within each lane."""
    with code.loop(x.shape[0]) as m:

        def store(kind: int, polynomials: list[Sum]) -> None:
            for a, e in enumerate(polynomials):
                out.store(e.total, kind, a + 1, m, 0)

        def square(sample: Array, i: Any) -> Lanes:
            return sample.load(m, i, 0) * sample.load(m, i, 0)

        pooled, noise = code.sums(top), code.sums(top)
        for g, sample in enumerate((x, y)):
            own, factor = code.sums(top), factors.broadcast(g)
            with code.loop(sample.shape[1]) as i:
                s, earlier = square(sample, i), rows.load(g, i, 0, 0)
                include(own, s)
                include(pooled, s * factor)
                rows.store(rows.load(g, i, 1, 0) + s * earlier, g, i, 1, 0)
                rows.store(earlier + s, g, i, 0, 0)
            store(g, own)
        store(2, pooled)
        mean = pooled[0].total * factors.broadcast(2)
        for g, sample in enumerate((x, y)):
            factor = factors.broadcast(g)
            with code.loop(sample.shape[1]) as i:
                deviation = square(sample, i) * factor - mean
                include(noise, deviation * deviation)
        store(3, noise)


@kernel
def _squares(*arguments: Any) -> None:
    _sum_squares(arguments)


def sum_squares(x: Floats, y: Floats, top: int) -> Squares:
    n_x, n_y, orders = len(x), len(y), unroll(top)
    first, second = to_panels(x), to_panels(y)
    factors = np.array([n_x / (n_x - 1), n_y / (n_y - 1), 1 / (n_x + n_y)])
    rows = np.zeros((2, max(n_x, n_y), 2, WIDTH))
    out = np.ones((4, len(orders) + 1, len(first), WIDTH))
    _squares(first, second, factors, rows, out, orders)
    across = 2 * rows[:, :, 1].sum(axis=(1, 2)) + sum_of_products(rows[:, :, 0]).sum(axis=1)
    own_x, own_y, pooled, noise = out.reshape(4, len(orders) + 1, -1)[:, : top + 1, : x.shape[1]]
    return Squares(own_x, own_y, pooled, noise, across)
