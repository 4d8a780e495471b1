"""Two simple tests that k groups share a mean, each calibrated by relabelling the rows.

They are exact when the groups have one distribution, and do not depend on the columns' units.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from simstudy.methods import inputs
from simstudy.methods.comparison.relabelled import relabelled_test
from simstudy.methods.groups import as_groups
from simstudy.methods.inputs import Floats, Matrix
from simstudy.methods.options import Seed
from simstudy.methods.results import TestResult


def sum_of_f(
    x: ArrayLike, groups: ArrayLike, *, n_resamples: int = 999, rng: Seed = None
) -> TestResult:
    """Test that groups share a mean by the sum of the columns' one-way F statistics.

    It is close to PERMANOVA on scaled columns.

    Parameters
    ----------
    x, groups, n_resamples, rng
        As in `mean_ksamp`.
    """
    return _by_f(np.sum, x, groups, n_resamples, rng)


def largest_f(
    x: ArrayLike, groups: ArrayLike, *, n_resamples: int = 999, rng: Seed = None
) -> TestResult:
    """Test that groups share a mean by the largest of the columns' one-way F statistics.

    Parameters
    ----------
    x, groups, n_resamples, rng
        As in `mean_ksamp`.
    """
    return _by_f(np.max, x, groups, n_resamples, rng)


def _by_f(
    reduce: Callable[..., Floats], x: ArrayLike, groups: ArrayLike, n_resamples: int, rng: Seed
) -> TestResult:
    values, names = inputs.as_matrix(x)
    labelled = as_groups(groups, len(values))
    n, k = len(values), len(labelled.names)
    inputs.refuse_constant(*(Matrix(values[labelled.codes == g], names) for g in range(k)))
    rows = inputs.center(values)
    rows /= np.abs(rows).max(axis=0)
    rows /= np.linalg.norm(rows, axis=0)

    def statistic(codes: Floats) -> Floats:
        between = sum(((codes == g) @ rows) ** 2 / size for g, size in enumerate(labelled.sizes))
        return reduce(between / np.maximum(1 - between, 1e-15), axis=1) * (n - k) / (k - 1)

    return relabelled_test(statistic, labelled.codes.astype(float), n_resamples, rng)
