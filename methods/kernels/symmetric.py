"""Elementary symmetric polynomials: the sums over distinct rows in every U(a).

With s_i the kernel's value in row i, the sum of products over a distinct rows is a!·e_a(s).
The recurrence ``e[a] += s * e[a - 1]`` gives it without the cancellation of power sums.
"""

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
    code: Code, weights: Array, panels: Array, first: Any, count: int, top: int
) -> list[list[Lanes]]:
    """Emit e_1 ... e_top of ``weights * panel``, for ``count`` panels from ``first``.

    Each step waits for the step before it, so one panel alone leaves the processor a third idle.
    """
    states = [[Sum(panels.zero) for _ in range(top)] for _ in range(count)]
    with code.loop(weights.shape[0]) as i:
        weight = weights.broadcast(i)
        for m, e in enumerate(states):
            s = weight * panels.load(code.offset(first, m), i, 0)
            for a in reversed(range(1, top)):
                e[a].add(s * e[a - 1].total)
            e[0].add(s)
    return [[one.total for one in e] for e in states]


@unrolled
def _recur(
    code: Code, weights: Array, panels: Array, first: Any, count: int, out: Array, at: Any, top: int
) -> None:
    for m, polynomials in enumerate(recurrence(code, weights, panels, first, count, top)):
        for a, e in enumerate(polynomials):
            out.store(e, a + 1, code.offset(at, m * WIDTH))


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
def weighted_polynomials(
    panels: Floats, weights: Floats, out: Floats, at: int, orders: Any
) -> None:
    """``out[a, at + k] = e_a(weights * column k)``; row 0 is left alone."""
    last = len(panels) - 1
    for m in range(0, last, 2):
        _recur((weights, panels, m, (0, 1), out, at + m * WIDTH, orders))
    if last % 2 == 0:
        _recur((weights, panels, last, (0,), out, at + last * WIDTH, orders))


def column_polynomials(values: Floats, top: int) -> Floats:
    """e_a of each column, for a = 0 ... top."""
    panels, orders = to_panels(values), unroll(top)
    out = np.ones((len(orders) + 1, len(panels) * WIDTH))
    weighted_polynomials(panels, np.ones(len(values)), out, 0, orders)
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
