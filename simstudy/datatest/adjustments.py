"""P-values adjusted for the number of sets."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

# Evidence is kept in float32, whose rounding must not split a tie.
_TIE = 1e-4


def westfall_young(evidence: Sequence[NDArray[np.float32]]) -> NDArray[np.float64]:
    """Westfall and Young's (1993) step-down p-values, from each set's evidence by resample.

    The data come first in each vector. A set is compared with the greatest evidence, in each
    resample, among itself and all weaker sets. Resampled p-values would not do: every set has one
    resample at their floor, so that with as many sets as resamples nothing could be significant.
    """
    order = np.argsort([one[0] for one in evidence], kind="stable")
    greatest, pvalues = np.full(len(evidence[0]), -np.inf), np.empty(len(order))
    for step, index in enumerate(order):
        np.maximum(greatest, evidence[index], out=greatest)
        pvalues[step] = np.mean(greatest >= evidence[index][0] - _TIE)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(pvalues[::-1])[::-1]
    return adjusted


def holm(pvalues: Sequence[float]) -> NDArray[np.float64]:
    order, adjusted = np.argsort(pvalues), np.empty(len(pvalues))
    adjusted[order] = np.maximum.accumulate(np.sort(pvalues) * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def benjamini_hochberg(pvalues: Sequence[float]) -> NDArray[np.float64]:
    # Workers import this module too, and have no use for scipy.stats.
    from scipy.stats import false_discovery_control

    return false_discovery_control(pvalues)
