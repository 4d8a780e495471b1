"""Elementary symmetric polynomials: the sums over distinct rows in every U(a).

With s_i the kernel's value in row i, the sum of products over a distinct rows is a!·e_a(s).
The recurrence ``e[a] += s * e[a - 1]`` gives it without the cancellation of power sums.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.compiling import kernel
from simstudy.methods.kernels.lanes import WIDTH, Array, Code, Lanes, Sum, unrolled

HIGHEST_ORDER = 8
_REGISTER = np.dtype((np.void, WIDTH * 8))


@cache
def unroll(top: int) -> tuple[int, ...]:
    """The orders that a kernel computes to reach ``top``. Each length is compiled once."""
    return tuple(range(1, 1 + next(n for n in (5, 6, HIGHEST_ORDER) if top <= n)))


def include(polynomials: list[Sum], s: Lanes) -> None:
    """Emit the step that takes e_1, e_2, ... to those with one more value."""
    for a in reversed(range(1, len(polynomials))):
        polynomials[a].add(s * polynomials[a - 1].total)
    polynomials[0].add(s)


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
            include(e, weight * panels.load(code.offset(first, m), i, 0))
    return [[one.total for one in e] for e in states]


@unrolled
def _recur(
    code: Code, weights: Array, panels: Array, first: Any, count: int, out: Array, at: Any, top: int
) -> None:
    for m, polynomials in enumerate(recurrence(code, weights, panels, first, count, top)):
        for a, e in enumerate(polynomials):
            out.store(e, a + 1, code.offset(at, m * WIDTH))


def aligned(
    shape: tuple[int, ...], dtype: DTypeLike = np.float64, zeroed: bool = True
) -> NDArray[Any]:
    """An array that starts on a cache line, so that no vector load straddles two."""
    room = (np.zeros if zeroed else np.empty)(math.prod(shape) + 16, dtype)
    return np.ndarray(shape, dtype, room, -room.ctypes.data % 64)


@kernel
def aligned_zeros(size: int) -> Floats:
    """`aligned` zeros, for use within a kernel."""
    room = np.zeros(size + 8)
    skip = (-np.int64(room.ctypes.data) % 64) // 8
    return room[skip : skip + size]


def to_panels(values: Floats, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """The columns in an even number of zero-padded panels, each as wide as a vector register.

    The shape is (panels, rows, `WIDTH`), or twice that width in float32.
    """
    values = np.ascontiguousarray(values, dtype)
    (n, p), lanes = values.shape, WIDTH * 8 // values.itemsize
    whole, rest = divmod(p, lanes)
    panels = aligned((-(-p // (2 * lanes)) * 2, n, lanes), values.dtype, zeroed=False)
    panels[whole:] = 0
    if whole:
        # Copying a register's worth as one item is several times faster.
        registers = values[:, : p - rest].view(_REGISTER)
        panels.view(_REGISTER)[:whole, :, 0] = registers.T
    if rest:
        panels[whole, :, :rest] = values[:, -rest:]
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


@unrolled
def _mix_in_rows(code: Code, panels: Array, out: Array, top: Any) -> None:
    builder, index = code.builder, top.type
    with code.loop(panels.shape[0]) as m, code.loop(panels.shape[1]) as i:
        x = panels.load(m, i, 0)
        with code.loop(code.offset(top, 1)) as spare:
            # Both degrees fall, so that each state is read before it is changed.
            h, highest = code.offset(builder.sub(top, spare), 1), builder.mul(spare, index(2))
            same, lower = out[m, h, :, :], out[m, code.offset(h, -1), :, :]
            with code.loop(code.offset(highest, 1)) as down:
                r = code.offset(builder.sub(highest, down), 1)
                step = x * (x * lower.load(r, 0) + same.load(code.offset(r, -1), 0))
                same.store(same.load(r, 0) + step, r, 0)


@kernel
def _mix(*arguments: Any) -> None:
    _mix_in_rows(arguments)


def mixed_polynomials(values: Floats, top: int) -> Floats:
    """``out[h, r, j]``: over disjoint sets of h and r rows, the sum of Π x_ij² · Π x_ij.

    It is the coefficient of t^h u^r in Π_i (1 + t x_ij² + u x_ij), filled for 2h + r <= 2 top.
    """
    panels = to_panels(values)
    # Both degrees are stored one place up. Place 0 stays zero, and ends the recurrence.
    out = aligned((len(panels), top + 2, 2 * top + 2, WIDTH))
    out[:, 1, 1] = 1
    _mix(panels, out, top)
    by_column = out[:, 1:, 1:].transpose(1, 2, 0, 3).reshape(top + 1, 2 * top + 1, -1)
    return by_column[..., : values.shape[1]]
