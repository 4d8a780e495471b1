"""Traces of sample covariances, from whichever Gram matrix is the smaller."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from simstudy.methods.inputs import (
    Floats,
    as_matrix,
    center,
    refuse_constant,
    rescale,
    residuals,
    two_samples,
)
from simstudy.methods.results import TestResult


@dataclass(frozen=True)
class Scatter:
    """The covariance S = rowsᵀrows / df of centred rows, in units of ``unit`` squared.

    It never changes, and computes each product when first asked. So it is its own copy, as a
    string is, and the tests that get it from a step share those products. ``others`` counts the
    rows of a sample that it will be compared with.
    """

    rows: Floats
    df: int
    unit: float = 1.0
    others: int = 0

    def __post_init__(self) -> None:
        self.rows.flags.writeable = False

    def __deepcopy__(self, memo: object) -> "Scatter":
        return self

    @property
    def n(self) -> int:
        return self.rows.shape[0]

    @property
    def p(self) -> int:
        return self.rows.shape[1]

    @property
    def is_wide(self) -> bool:
        return self.n + self.others <= self.p

    @cached_property
    def gram(self) -> Floats:
        """A matrix with the non-zero eigenvalues of S: S itself unless it `is_wide`."""
        rows = self.rows if self.is_wide else self.rows.T
        return rows @ rows.T * (1 / self.df)

    @property
    def variances(self) -> Floats:
        return np.einsum("ij,ij->j", self.rows, self.rows) / self.df

    @cached_property
    def trace(self) -> float:
        return float(np.trace(self.gram))

    @cached_property
    def trace_of_square(self) -> float:
        return float(np.vdot(self.gram, self.gram))

    @cached_property
    def higher_traces(self) -> tuple[float, float]:
        """tr S³ and tr S⁴."""
        square = self.gram @ self.gram.T
        return float(np.vdot(square, self.gram)), float(np.vdot(square, square))

    @cached_property
    def _fourth_moment(self) -> float:
        squared_lengths = np.vecdot(self.rows, self.rows)
        return float(squared_lengths @ squared_lengths) / (self.n - 1)

    def unbiased_square(self) -> float:
        """Estimate tr Σ² from one sample, without bias for any distribution."""
        n, fourth = self.n, self._fourth_moment
        bracket = (n - 1) * (n - 2) * self.trace_of_square + self.trace**2 - n * fourth
        return (n - 1) / (n * (n - 2) * (n - 3)) * bracket

    def gaussian_square(self, df: int | None = None) -> float:
        """Estimate tr Σ², without bias for Gaussian rows."""
        m = df or self.df
        return m**2 / ((m + 2) * (m - 1)) * (self.trace_of_square - self.trace**2 / m)

    def correlation(self) -> "Scatter":
        return Scatter(self.rows / np.sqrt(self.variances), self.df)


@dataclass(frozen=True, kw_only=True)
class Pooled(Scatter):
    """Two samples' rows together. Its Gram matrix is put together from theirs."""

    x: Scatter
    y: Scatter

    @cached_property
    def _across(self) -> Floats:
        return self.x.rows @ self.y.rows.T

    @cached_property
    def gram(self) -> Floats:
        x, y = (part.gram * (part.df / self.df) for part in (self.x, self.y))
        if not self.is_wide:
            return x + y
        across = self._across * (1 / self.df)
        return np.block([[x, across], [across.T, y]])

    @cached_property
    def trace_of_product(self) -> float:
        """tr S_x S_y."""
        if self.is_wide:
            return float(np.vdot(self._across, self._across)) / (self.x.df * self.y.df)
        return float(np.vdot(self.x.gram, self.y.gram))


@dataclass(frozen=True)
class Pair:
    """Two samples' covariances and the difference of their means, in one unit."""

    x: Scatter
    y: Scatter
    difference: Floats

    def __deepcopy__(self, memo: object) -> "Pair":
        return self

    @cached_property
    def pooled(self) -> Pooled:
        x, y = self.x, self.y
        return Pooled(np.vstack([x.rows, y.rows]), x.df + y.df, x.unit, x=x, y=y)

    @property
    def effective_n(self) -> float:
        return self.x.n * self.y.n / (self.x.n + self.y.n)


def scatter_of(x: ArrayLike, min_rows: int = 4) -> Scatter:
    """Check and centre one sample. As a step, it serves the tests whose names end in ``_of``."""
    matrix = as_matrix(x, min_rows=min_rows)
    refuse_constant(matrix)
    rows, exponent = rescale(center(matrix.values))
    return Scatter(rows, len(rows) - 1, 2.0**exponent)


def pair_of(x: ArrayLike, y: ArrayLike, min_rows: int = 4) -> Pair:
    """Check and centre two samples. As a step, it serves the tests whose names end in ``_of``."""
    first, second = two_samples(x, y, min_rows)
    refuse_constant(first, second)
    *samples, exponent = residuals(first, second)
    total = sum(map(len, samples))
    scatter_x, scatter_y = (
        Scatter(rows, len(rows) - 1, 2.0**exponent, total - len(rows)) for rows in samples
    )
    difference = first.values.mean(axis=0) - second.values.mean(axis=0)
    return Pair(scatter_x, scatter_y, difference / scatter_x.unit)


def standardized(estimate: float, variance: float) -> float:
    if not variance > 0:
        raise ValueError(
            "the statistic's estimated variance is not positive: the data have too few "
            "distinct rows for this test"
        )
    return estimate / math.sqrt(variance)


def upper_tail(z: float) -> TestResult:
    return TestResult(float(z), float(ndtr(-z)))


def both_tails(z: float) -> TestResult:
    return TestResult(float(z), float(2 * ndtr(-abs(z))))
