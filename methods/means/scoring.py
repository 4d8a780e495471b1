"""The scores that are ranked among resamples: U(a) and the largest t², made comparable.

A scorer holds columns, and takes weightings of their rows. It works in two steps, so that sets
of columns can share the first: `totals` adds up each column's terms, and `scores` studentises.
"""

from functools import cached_property
from math import comb
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from simstudy.methods.calibration import standardize
from simstudy.methods.covariance.ustatistics import binomial_difference, subsets
from simstudy.methods.inputs import Floats
from simstudy.methods.kernels import columns
from simstudy.methods.kernels.columns import ALL_COLUMNS, Sets
from simstudy.methods.kernels.symmetric import column_polynomials, to_panels, unroll
from simstudy.methods.means.studentizing import Studentizer, powers
from simstudy.methods.options import Options


class Scorer(Protocol):
    def totals(self, weightings: Floats, sets: Sets = ALL_COLUMNS) -> Floats:
        """By set, weighting and term."""

    def u(self, totals: Floats) -> Floats:
        """From one set's totals, U(a) by weighting and order, with a filler at 0."""

    def scores(self, weightings: Floats, totals: Floats) -> Floats:
        """From one set's totals, a row of scores for each weighting."""


def _by_order(totals: Floats, top: int) -> Floats:
    return np.concatenate([np.zeros((len(totals), 1)), totals[:, :top]], axis=1)


def largest_squared(totals: Floats, skewness: Floats | float) -> Floats:
    """max t², after Hall's (1992) transformation for a numerator of this skewness.

    The transformation rises with t, so only the highest and the lowest t matter.
    """
    t = np.array([totals[:, columns.HIGHEST_T], -totals[:, columns.NEGATED_LOWEST_T]])
    bend = skewness / 3
    return np.max((t * (1 + bend * t * (1 + bend * t / 3)) + bend / 2) ** 2, axis=0)


class WeightedScorer:
    """For the mean of ``weighting[i] * values[i]``.

    ``unskew`` corrects t for the columns' average skewness. ``studentize`` divides U(1) by its
    standard error, and U(a) by the matching power of the weighted rows' length.
    """

    def __init__(self, values: Floats, options: Options, unskew: bool, studentize: bool) -> None:
        self._options, self._unskew, self._panels = options, unskew, to_panels(values)
        self._n, self._p = values.shape
        self._squared_sums = values.sum(axis=1) ** 2 if studentize else None

    def totals(self, weightings: Floats, sets: Sets = ALL_COLUMNS) -> Floats:
        orders = unroll(self._options.top)
        return columns.weighted_totals(self._panels, self._p, weightings, sets, orders)

    def u(self, totals: Floats) -> Floats:
        return _by_order(totals, self._options.top) / subsets(self._n, self._options.top)

    def scores(self, weightings: Floats, totals: Floats) -> Floats:
        u = self.u(totals)
        if self._squared_sums is not None:
            variances = powers(totals[:, columns.SQUARES], self._options.top).T
            variances[:, 1] = weightings**2 @ self._squared_sums
            u = standardize(u, variances)
        skewness = totals[:, columns.SKEWNESS] / (self._p * np.sqrt(self._n))
        return self._options.select(u, largest_squared(totals, skewness if self._unskew else 0.0))


class GroupedScorer:
    """For the difference between the rows marked 1 and the others, each group times its scale.

    Unless ``equal_var``, U(a) is studentised from the ``gram_rows``. And Welch's t is brought
    near to normal by the columns' average skewness and degrees of freedom: those differ between
    the data and their relabellings when the groups' variances do.
    """

    STUDENTIZER = Studentizer

    def __init__(
        self,
        values: Floats,
        options: Options,
        n_x: int,
        equal_var: bool,
        gram_rows: NDArray[np.intp],
        scales: tuple[float, float] = (1.0, 1.0),
        whitened: bool = False,
    ) -> None:
        self._values, self._options = values, options
        self._sizes, self._scales, self._equal_var = (n_x, len(values) - n_x), scales, equal_var
        self._coefficients = _coefficients(*self._sizes, len(unroll(options.top)))
        self._studentizer = (
            None
            if equal_var
            else self.STUDENTIZER(values, n_x, options.top, gram_rows, scales, whitened)
        )

    @cached_property
    def _panels(self) -> tuple[Floats, Floats]:
        """The rows that can be in x, and in y."""
        panels = to_panels(self._values)
        return panels, panels

    def _by_group(self, weightings: Floats) -> tuple[Floats, Floats]:
        """Those rows' weights in x, and in y."""
        return self._scales[0] * weightings, self._scales[1] * (1 - weightings)

    def totals(self, weightings: Floats, sets: Sets = ALL_COLUMNS) -> Floats:
        return columns.grouped_totals(
            *self._panels,
            self._values.shape[1],
            *self._by_group(weightings),
            *map(float, self._sizes),
            self._coefficients,
            self._equal_var,
            sets,
            unroll(self._options.top),
        )

    def u(self, totals: Floats) -> Floats:
        return _by_order(totals, self._options.top)

    def scores(self, weightings: Floats, totals: Floats) -> Floats:
        if self._studentizer is None:
            return self._options.select(self.u(totals), largest_squared(totals, 0.0))
        (n_x, n_y), p = self._sizes, self._values.shape[1]
        trace_x = totals[:, columns.VARIANCE_X] * (n_x / (n_x - 1))
        trace_y = totals[:, columns.VARIANCE_Y] * (n_y / (n_y - 1))
        u = standardize(self.u(totals), self._studentizer.variances(weightings, trace_x, trace_y))
        share = totals[:, columns.SHARE] / p
        rest = np.maximum(1 - share, 0)
        skewness = totals[:, columns.SKEWNESS_X] * share * np.sqrt(share / n_x)
        skewness -= totals[:, columns.SKEWNESS_Y] * rest * np.sqrt(rest / n_y)
        freedom = 1 / (share**2 / (n_x - 1) + rest**2 / (n_y - 1))
        maxima = (freedom - 0.5) * np.log1p(largest_squared(totals, skewness / p) / freedom)
        return self._options.select(u, maxima)


def difference_powers(x: Floats, y: Floats, top: int) -> Floats:
    """U(a) of (4.2), for a = 0 ... top."""
    products = column_polynomials(x, top) @ column_polynomials(y, top).T
    return binomial_difference(products / np.outer(subsets(len(x), top), subsets(len(y), top)))


def _coefficients(n_x: int, n_y: int, top: int) -> Floats:
    """``out[a, c]`` multiplies e_c(x)·e_(a-c)(y) in (4.2)."""
    out, of_x, of_y = np.zeros((top + 1, top + 1)), subsets(n_x, top), subsets(n_y, top)
    for a in range(top + 1):
        for c in range(a + 1):
            out[a, c] = comb(a, c) * (-1) ** (a - c) / (of_x[c] * of_y[a - c])
    return out
