"""The adaptive sum of powered score test: the V-statistic relative of ``mean_2samp``."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.methods.comparison.traces import Array, pair_of
from simstudy.methods.results import TestResult

POWERS = np.arange(1, 7)
CHUNK_ENTRIES = 2**16


@dataclass(frozen=True)
class PoweredSumsResult:
    """The smallest p-value of the ``components``, keyed by power, and its own p-value."""

    statistic: float
    pvalue: float
    components: Mapping[float, TestResult]


def aspu(
    x: ArrayLike, y: ArrayLike, *, n_resamples: int = 999, rng: Any = None
) -> PoweredSumsResult:
    """Test that two samples share a mean by the sums Σ_j d_j^a, for a = 1 to 6, and the maximum.

    d is the difference of the sample means, and the maximum is of the squared pooled t
    statistics. One set of label permutations gives each a two-sided p-value and calibrates the
    smallest of these, so the test is exact when the rows are exchangeable.

    Parameters
    ----------
    x, y : array_like
        Rows are observations of the same columns.
    n_resamples : int
        Permutations.
    rng : numpy.random.Generator or int, optional
        Or anything else that `numpy.random.default_rng` takes.

    References
    ----------
    Xu, Lin, Wei and Pan (2016), Biometrika 103, 609–624.
    """
    if not isinstance(n_resamples, Integral) or n_resamples < 1:
        raise ValueError(f"n_resamples must be a positive whole number, not {n_resamples!r}")
    pair = pair_of(x, y, min_rows=2)
    contrast = np.repeat([1 / pair.x.n, -1 / pair.y.n], [pair.x.n, pair.y.n])
    rows = pair.pooled.rows + pair.effective_n * np.outer(contrast, pair.difference)
    contrasts = np.tile(contrast, (n_resamples + 1, 1))
    np.random.default_rng(rng).permuted(contrasts[1:], axis=1, out=contrasts[1:])
    step = max(1, CHUNK_ENTRIES // pair.x.p)
    # Within-group variances change with the labels and total ones do not, yet both rank alike.
    precisions = 1 / rows.var(axis=0)
    sums = np.hstack(
        [_sums(contrasts[i : i + step] @ rows, precisions) for i in range(0, len(contrasts), step)]
    )
    pvalues = np.array([_share_at_least(np.abs(row)) for row in sums])
    smallest = pvalues.min(axis=0)
    largest_t2 = pair.effective_n * np.max(pair.difference**2 / pair.pooled.variances)
    statistics = [*(sums[:-1, 0] * pair.x.unit**POWERS), largest_t2]
    components = {
        power: TestResult(float(statistic), float(pvalue))
        for power, statistic, pvalue in zip(
            [*POWERS.tolist(), math.inf], statistics, pvalues[:, 0], strict=True
        )
    }
    return PoweredSumsResult(
        float(smallest[0]), float(np.mean(smallest <= smallest[0])), components
    )


def _sums(differences: Array, precisions: Array) -> Array:
    powered = np.ones_like(differences)
    sums = [np.multiply(powered, differences, out=powered).sum(axis=1) for _ in POWERS]
    return np.array([*sums, (differences**2 * precisions).max(axis=1)])


def _share_at_least(values: Array) -> Array:
    # Rounding must not break the tie between two labellings with the same statistic.
    slack = 1e-10 * values.mean()
    return (len(values) - np.searchsorted(np.sort(values), values - slack)) / len(values)
