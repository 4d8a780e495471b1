"""All orders and the largest correlation of shuffled columns, in float32: twice as fast.

These only rank the data among their shuffles. Both pass through the same rounding, so the
ranking stays valid.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.compiling import kernel
from simstudy.methods.kernels.lanes import WIDTH, Array, Code, Sum, unrolled
from simstudy.methods.kernels.symmetric import aligned, recurrence

LANES = 2 * WIDTH


@unrolled
def _against(
    code: Code, x: Array, panels: Array, weights: Array, start: Any, out: Array, top: int
) -> None:
    """Over the pairs of column x with the columns of the panels from ``start``:

    ``out[a]`` totals e_a times ``weights[:, a]``, ``out[0]`` totals e_1² with the weights of order
    2, and ``out[top + 1]`` is the largest |e_1| times ``weights[:, 0]``.
    """
    totals = [Sum(panels.zero) for _ in range(top + 2)]
    with code.loop(code.offset(panels.shape[0], -1), 2, start) as first:
        for k, e in enumerate(recurrence(code, x, panels, first, 2, top)):
            m = code.offset(first, k)
            totals[0].add(e[0] * e[0] * weights.load(m, 2, 0))
            for a in range(1, top + 1):
                totals[a].add(e[a - 1] * weights.load(m, a, 0))
            totals[-1].raise_to(abs(e[0]) * weights.load(m, 0, 0))
    for a, one in enumerate(totals):
        out.store(one.total, a, 0)


@kernel
def _meet_columns(
    columns: Floats,
    lengths: Floats,
    x: NDArray[np.float32],
    panels: NDArray[np.float32],
    weights: NDArray[np.float32],
    out: NDArray[np.float32],
    sums: Floats,
    orders: Any,
) -> float:
    (p, n), top, largest = columns.shape, len(orders), 0.0
    # Each column meets those after it, and then joins them.
    for j in range(p - 1, -1, -1):
        first, lane, power = j // LANES, j % LANES, 1.0
        for i in range(n):
            x[i] = columns[j, i]
        _against((x, panels, weights, first, out, orders))
        for a in range(top + 1):
            total = 0.0
            for k in range(LANES):
                total += out[a, k]
            sums[a] += 2 * total * (power if a else lengths[j] * lengths[j])
            weights[first, a, lane] = power if power > 1e-20 else 0.0
            power *= lengths[j]
        for k in range(LANES):
            if out[top + 1, k] > largest:
                largest = out[top + 1, k]
        for i in range(n):
            panels[first, i, lane] = x[i]
    return largest


def rough_pair_sums(columns: Floats, lengths: Floats, orders: Any) -> tuple[Floats, float]:
    """As `pair_sums`, with the largest correlation, for ``columns * lengths[:, None]``.

    The rows of ``columns`` have length one. ``lengths`` falls, and its second entry is 1, so that
    no weight that matters leaves the range of float32.
    """
    (p, n), top = columns.shape, len(orders)
    count = -(-p // LANES) + 1  # Panels go in twos, so an odd one meets an empty one.
    panels = aligned((count, n, LANES), np.float32)
    weights = np.zeros((count, top + 1, LANES), np.float32)
    x, out = np.empty(n, np.float32), np.empty((top + 2, LANES), np.float32)
    sums = np.zeros(top + 1)
    return sums, _meet_columns(columns, lengths, x, panels, weights, out, sums, orders)
