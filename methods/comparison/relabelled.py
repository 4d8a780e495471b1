"""Three simple tests of equal means, each calibrated by relabelling the rows.

They are exact when the groups have one distribution, and do not depend on the columns' units.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from simstudy.methods import inputs, resampling
from simstudy.methods.calibration import to_pvalues
from simstudy.methods.inputs import Floats
from simstudy.methods.options import Options, Seed
from simstudy.methods.results import TestResult


def largest_t(
    x: ArrayLike, y: ArrayLike, *, n_resamples: int = 999, rng: Seed = None
) -> TestResult:
    """Test that two samples share a mean by the largest squared pooled t statistic.

    Parameters
    ----------
    x, y, n_resamples, rng
        As in `aspu`.
    """
    rows, contrast = _standardized(x, y)
    return relabelled_test(lambda c: _squared_t(c, rows).max(axis=1), contrast, n_resamples, rng)


def sum_of_t2(
    x: ArrayLike, y: ArrayLike, *, n_resamples: int = 999, rng: Seed = None
) -> TestResult:
    """Test that two samples share a mean by the sum of the squared pooled t statistics.

    Parameters
    ----------
    x, y, n_resamples, rng
        As in `largest_t`.
    """
    rows, contrast = _standardized(x, y)
    return relabelled_test(lambda c: _squared_t(c, rows).sum(axis=1), contrast, n_resamples, rng)


def ridge_hotelling(
    x: ArrayLike, y: ArrayLike, *, n_resamples: int = 999, rng: Seed = None
) -> TestResult:
    """Test that two samples share a mean by Hotelling's statistic with a ridge.

    It is dᵀ(R + λI)⁻¹d·n_x·n_y/n, where d is the difference of the standardised means, R the
    correlation matrix of all n rows together, and λ = p/n.

    Parameters
    ----------
    x, y, n_resamples, rng
        As in `largest_t`.
    """
    rows, contrast = _standardized(x, y)
    n, p = rows.shape
    directions, lengths, _ = np.linalg.svd(rows, full_matrices=False)
    gains = n * lengths**2 / (lengths**2 + p / n)
    return relabelled_test(lambda c: (c @ directions) ** 2 @ gains, contrast, n_resamples, rng)


def _standardized(x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    """All rows, in centred columns of length one, and the groups' contrast, of length one."""
    first, second = inputs.two_samples(x, y)
    inputs.refuse_constant(first, second)
    rows = inputs.center(np.vstack([first.values, second.values]))
    rows /= np.abs(rows).max(axis=0)
    n_x, n_y = len(first.values), len(second.values)
    contrast = np.repeat([1 / n_x, -1 / n_y], [n_x, n_y])
    return rows / np.linalg.norm(rows, axis=0), contrast / np.linalg.norm(contrast)


def _squared_t(contrasts: Floats, rows: Floats) -> Floats:
    explained = (contrasts @ rows) ** 2
    return (len(rows) - 2) * explained / np.maximum(1 - explained, 1e-15)


def relabelled_test(
    statistic: Callable[[Floats], Floats], contrast: Floats, n_resamples: int, rng: Seed
) -> TestResult:
    options = Options.checked(np.inf, "min", "greater", n_resamples, None, False, rng, None)

    def draw(size: int) -> Floats:
        return statistic(options.rng.permuted(np.tile(contrast, (size, 1)), axis=1))[:, None]

    observed = statistic(contrast[None])
    [pvalue] = to_pvalues(resampling.separately(observed, draw, options).log_pvalues)
    return TestResult(float(observed[0]), pvalue)
