"""The adaptive sum of powered score test: the V-statistic relative of ``mean_2samp``."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from simstudy.methods.calibration import to_pvalues
from simstudy.methods.comparison.traces import pair_of
from simstudy.methods.inputs import Floats
from simstudy.methods.options import ORDERS, Options, Seed
from simstudy.methods.resampling import jointly
from simstudy.methods.results import TestResult

POWERS = np.array(ORDERS[:-1])


@dataclass(frozen=True)
class PoweredSumsResult:
    """The smallest p-value of the ``components``, keyed by power, and its own p-value."""

    statistic: float
    pvalue: float
    components: Mapping[float, TestResult]


def aspu(
    x: ArrayLike, y: ArrayLike, *, n_resamples: int = 999, rng: Seed = None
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
        The most permutations to draw. Sampling stops early once the p-value is clearly large.
    rng : numpy.random.Generator or int, optional
        Or anything else that `numpy.random.default_rng` takes.

    References
    ----------
    Xu, Lin, Wei and Pan (2016), Biometrika 103, 609–624.
    """
    options = Options.checked(ORDERS, "min", "two-sided", n_resamples, None, True, rng, None)
    pair = pair_of(x, y, min_rows=2)
    contrast = np.repeat([1 / pair.x.n, -1 / pair.y.n], [pair.x.n, pair.y.n])
    rows = pair.pooled.rows + pair.effective_n * np.outer(contrast, pair.difference)
    # Within-group variances change with the labels and total ones do not, yet both rank alike.
    precisions = 1 / rows.var(axis=0)

    def draw(size: int) -> Floats:
        contrasts = options.rng.permuted(np.tile(contrast, (size, 1)), axis=1)
        return _sums(contrasts @ rows, precisions)

    observed = _sums(pair.difference[None], precisions)[0]
    calibrated = jointly(observed, draw, options)
    pvalues = to_pvalues(calibrated.log_pvalues)
    largest_t2 = pair.effective_n * np.max(pair.difference**2 / pair.pooled.variances)
    statistics = np.append(observed[:-1] * pair.x.unit**POWERS, largest_t2).tolist()
    components = dict(zip(ORDERS, map(TestResult, statistics, pvalues), strict=True))
    return PoweredSumsResult(min(pvalues), cast(float, calibrated.joint), components)


def _sums(differences: Floats, precisions: Floats) -> Floats:
    powered = np.ones_like(differences)
    sums = [np.multiply(powered, differences, out=powered).sum(axis=1) for _ in POWERS]
    return np.column_stack([*sums, (differences**2 * precisions).max(axis=1)])
