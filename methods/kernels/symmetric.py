"""Elementary symmetric polynomials: the sums over distinct rows in every U(a).

With s_i the kernel's value in row i, the sum of products over a distinct rows is a!·e_a(s).
The recurrence ``e[a] += s * e[a - 1]`` gives it without the cancellation of power sums.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.compiling import kernel
from simstudy.methods.kernels.lanes import WIDTH, Array, Code, Lanes, Sum, unrolled

HIGHEST_ORDER = 8


def unroll(top: int) -> tuple[int, ...]:
    """The orders that a kernel computes to reach ``top``. Each length is compiled once."""
    return tuple(range(1, 1 + next(n for n in (5, 6, HIGHEST_ORDER) if top <= n)))


def recurrence(
    code: Code, weights: Array, row: Callable[[Any], Lanes], zero: Lanes, top: int
) -> list[Lanes]:
    """Emit e_1 ... e_top of ``weights[i] * row(i)``."""
    e = [Sum(zero) for _ in range(top)]
    with code.loop(weights.shape[0]) as i:
        s = weights.broadcast(i) * row(i)
        for a in reversed(range(1, top)):
            e[a].add(s * e[a - 1].total)
        e[0].add(s)
    return [one.total for one in e]


@unrolled
def recur(code: Code, weights: Array, panel: Array, out: Array, at: Any, top: int) -> None:
    """``out[a, at + k] = e_a(weights * panel[:, k])`` for a = 1 ... top."""
    for a, e in enumerate(recurrence(code, weights, lambda i: panel.load(i, 0), panel.zero, top)):
        out.store(e, a + 1, at)


@kernel
def aligned_zeros(size: int) -> Floats:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    room = np.zeros(size + 8)
    skip = (-np.int64(room.ctypes.data) % 64) // 8
    return room[skip : skip + size]


@kernel
def to_panels(values: Floats) -> Floats:
    """The columns in zero-padded panels of `WIDTH`: shape (panels, rows, WIDTH)."""
    n, p = values.shape
    count = -(-p // WIDTH)
    panels = aligned_zeros(count * n * WIDTH).reshape((count, n, WIDTH))
    for i in range(n):
        for k in range(p):
            panels[k // WIDTH, i, k % WIDTH] = values[i, k]
    return panels


@kernel
def weighted_polynomials(panels: Floats, weights: Floats, out: Floats, orders: Any) -> None:
    """``out[a, k] = e_a(weights * column k)``; row 0 is left alone."""
    for panel in range(len(panels)):
        recur((weights, panels[panel], out, panel * WIDTH, orders))


def column_polynomials(values: Floats, top: int) -> Floats:
    """e_a of each column, for a = 0 ... top."""
    panels, orders = to_panels(values), unroll(top)
    out = np.ones((len(orders) + 1, len(panels) * WIDTH))
    weighted_polynomials(panels, np.ones(len(values)), out, orders)
    return out[: top + 1, : values.shape[1]]


@kernel
def mixed_polynomials(values: Floats, top: int) -> Floats:
    """``out[h, r, j]``: over disjoint sets of h and r rows, the sum of Π x_ij² · Π x_ij.

    It is the coefficient of t^h u^r in Π_i (1 + t x_ij² + u x_ij), filled for 2h + r <= 2 top.
    """
    n, p = values.shape
    out = np.zeros((top + 2, 2 * top + 2, p))  # Index -1 stays zero, and ends the recurrence.
    out[0, 0] = 1
    for start in range(0, p, 256):
        stop = min(start + 256, p)
        for i in range(n):
            x = values[i, start:stop]
            for h in range(top, -1, -1):
                for r in range(2 * (top - h), -1, -1):
                    state = out[h, r, start:stop]
                    by_square, by_value = out[h - 1, r, start:stop], out[h, r - 1, start:stop]
                    for j in range(len(x)):
                        state[j] += x[j] * (x[j] * by_square[j] + by_value[j])
    return out
