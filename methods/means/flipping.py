"""The wild calibration of `mean_2samp`, for groups whose columns are correlated differently.

If a small group has a factor that the other lacks, the data's statistics rest on its few rows.
Relabelling shares those rows between the groups, and no overall scale can make up for that.
Here each row stays in its group, and so keeps its covariance, and only its sign is drawn.
"""

import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from simstudy.methods.inputs import Floats, center
from simstudy.methods.kernels.symmetric import to_panels
from simstudy.methods.means.scaling import scaled
from simstudy.methods.means.scoring import GroupedScorer
from simstudy.methods.means.studentizing import MOST_ROWS, Studentizer

# Correlations plainly differ at this level, among so many relabellings.
PLAIN_LEVEL, RELABELLINGS = 0.02, 199


def rows_of_both(n_x: int, n_y: int) -> NDArray[np.intp]:
    """The rows of the Gram matrix: all of a small group, and evenly spaced ones of a large."""
    x, y = (np.arange(0, n, math.ceil(2 * n / MOST_ROWS)) for n in (n_x, n_y))
    return np.concatenate([x, n_x + y])


def correlations_differ(x: Floats, y: Floats) -> bool:
    """Whether the rows of a group are more nearly parallel to each other than to the other's.

    That must show about the groups' own means, or a shift would pass for it. It must show about
    their common mean too, since centring a few sparse rows makes them alike.
    """
    rows = rows_of_both(len(x), len(y))
    n_x = int(np.sum(rows < len(x)))
    within = _cosines(np.vstack([center(x), center(y)])[rows])
    for block in within[:n_x, :n_x], within[n_x:, n_x:]:
        block += 1 / (len(block) - 1)
    if not _higher_within(within**2, n_x):
        return False
    return _higher_within(_cosines(center(np.vstack([x, y]))[rows]) ** 2, n_x)


def _cosines(rows: Floats) -> Floats:
    """Between the rows, in the columns' own units."""
    directions = scaled(scaled(rows).T)
    return directions.T @ directions / len(directions)


def _higher_within(pairs: Floats, n_x: int) -> bool:
    """Whether ``pairs`` are plainly higher within the two groups than across them.

    For squared cosines this is Li and Chen's (2012) test of the rows' directions, by relabelling.
    Once each row's own level is taken out, the sum within one group decides it.
    """
    n = len(pairs)
    pairs = pairs - np.diag(np.diag(pairs))
    sums = pairs.sum(axis=1)
    pairs += sums.sum() / ((n - 1) * (n - 2)) - (sums[:, None] + sums) / (n - 2)
    np.fill_diagonal(pairs, 0)
    in_x = _labellings(n, n_x)
    within = np.einsum("bi,bi->b", in_x @ pairs, in_x)
    return bool(np.mean(within >= within[0] - 1e-9) <= PLAIN_LEVEL)


@lru_cache(maxsize=8)
def _labellings(n: int, n_x: int) -> Floats:
    """The data's, and random ones. A fixed seed keeps the choice the same whatever the test's."""
    in_x = np.tile(np.repeat([1.0, 0.0], [n_x, n - n_x]), (1 + RELABELLINGS, 1))
    in_x[1:] = np.random.default_rng(0).permuted(in_x[1:], axis=1)
    return in_x


def _dots(first: Floats, second: Floats) -> Floats:
    """Of matching columns."""
    return np.einsum("ib,ib->b", first, second)


class FlippedStudentizer(Studentizer):
    """For weightings that are the rows' signs. Its variances do not depend on the groups' means."""

    def _first_order(self, weightings: Floats) -> Floats:
        shares = np.repeat(np.diag(1 / self._sizes), self._sizes, axis=1)
        means, squares = (shares * self._sums[0]) @ weightings.T, shares @ self._sums[1]
        return self._scales**2 / (self._sizes - 1) @ (squares[:, None] - means**2)

    def _second_order(self, weightings: Floats) -> Floats:
        """The three traces, unbiased, from blocks of the Gram matrix centred by row and column."""
        signs = np.ascontiguousarray(weightings[:, self._rows].T)
        n_x = int(np.sum(np.arange(weightings.shape[1])[self._rows] < self._sizes[0]))
        x, y, traces = slice(n_x), slice(n_x, None), []
        for first, second in (y, y), (x, y), (x, x):
            gram, squares = (matrix[first, second] for matrix in self._grams)
            (m, k), by_row = gram.shape, gram @ signs[second]
            rows, whole = _dots(by_row, by_row), _dots(signs[first], by_row) ** 2
            if first == second:
                centered = squares.sum() - (2 * rows - whole / (m - 1)) / (m - 2)
                traces.append(centered / (m * (m - 3)))
            else:
                by_column = gram.T @ signs[first]
                centered = squares.sum() - rows / k - _dots(by_column, by_column) / m
                traces.append((centered + whole / (m * k)) / ((m - 1) * (k - 1)))
        return self._second_weights @ traces


class FlippedScorer(GroupedScorer):
    """The first ``n_x`` rows are always x, and a weighting gives each row's sign."""

    STUDENTIZER = FlippedStudentizer

    @cached_property
    def _panels(self) -> tuple[Floats, Floats]:
        x, y = np.vsplit(self._values, self._sizes[:1])
        return to_panels(x), to_panels(y)

    def _by_group(self, weightings: Floats) -> tuple[Floats, Floats]:
        x, y = np.hsplit(weightings, self._sizes[:1])
        return x * self._scales[0], y * self._scales[1]
