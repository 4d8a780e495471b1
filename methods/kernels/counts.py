"""U(a) and the maximum for groups of binomial counts, for many tables at once."""

import numpy as np
from numpy.typing import NDArray

from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.compiling import kernel


@kernel
def table_sums(
    tables: NDArray[np.int64],
    trials: Floats,
    share: float,
    shifts: Floats,
    scales: Floats,
    weights: Floats,
) -> tuple[Floats, Floats]:
    """For each table of counts: Σ_i weights[a, i]·q_a(count_i), and the largest squared z-score.

    The monic polynomials follow q_(a+1) = (count - shifts[a, i])·q_a - scales[a, i]·q_(a-1).
    """
    k = len(trials)
    sums, maxima = np.zeros((len(tables), len(weights))), np.zeros(len(tables))
    previous, current, counts = np.empty(k), np.empty(k), np.empty(k)
    precision = 1 / (trials * share * (1 - share))
    for b in range(len(tables)):
        largest = 0.0
        for i in range(k):
            counts[i], previous[i], current[i] = tables[b, i], 0.0, 1.0
            largest = max(largest, (counts[i] - trials[i] * share) ** 2 * precision[i])
        maxima[b] = largest
        for a in range(1, len(weights)):
            total = 0.0
            for i in range(k):
                new = (counts[i] - shifts[a - 1, i]) * current[i] - scales[a - 1, i] * previous[i]
                previous[i], current[i] = current[i], new
                total += weights[a, i] * new
            sums[b, a] = total
    return sums, maxima
