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
    """The covariance S = rowsᵀrows / df of centred rows, in units of ``unit`` squared."""

    rows: Floats
    df: int
    unit: float = 1.0

    @property
    def n(self) -> int:
        return self.rows.shape[0]

    @property
    def p(self) -> int:
        return self.rows.shape[1]

    @cached_property
    def gram(self) -> Floats:
        """A matrix with the non-zero eigenvalues of S."""
        rows = self.rows if self.n <= self.p else self.rows.T
        return rows @ rows.T / self.df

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

    def trace_of_product(self, other: "Scatter") -> float:
        if min(self.n, other.n) > self.p:
            return float(np.vdot(self.gram, other.gram))
        if max(self.n, other.n) > self.p:
            product = np.vdot(self.rows.T @ self.rows, other.rows.T @ other.rows)
        else:
            product = np.square(self.rows @ other.rows.T).sum()
        return float(product) / (self.df * other.df)

    def unbiased_square(self) -> float:
        """Estimate tr Σ² from one sample, without bias for any distribution."""
        n = self.n
        fourth = float(np.square(np.einsum("ij,ij->i", self.rows, self.rows)).sum()) / (n - 1)
        bracket = (n - 1) * (n - 2) * self.trace_of_square + self.trace**2 - n * fourth
        return (n - 1) / (n * (n - 2) * (n - 3)) * bracket

    def gaussian_square(self, df: int | None = None) -> float:
        """Estimate tr Σ², without bias for Gaussian rows."""
        m = df or self.df
        return m**2 / ((m + 2) * (m - 1)) * (self.trace_of_square - self.trace**2 / m)

    def correlation(self) -> "Scatter":
        return Scatter(self.rows / np.sqrt(self.variances), self.df)


@dataclass(frozen=True)
class Pair:
    """Two samples' covariances and the difference of their means, in one unit.

    It never changes, and computes each product when first asked. So it is its own copy, as a
    string is, and the tests that get it from a step share those products.
    """

    x: Scatter
    y: Scatter
    difference: Floats

    def __deepcopy__(self, memo: object) -> "Pair":
        return self

    @cached_property
    def trace_of_product(self) -> float:
        return self.x.trace_of_product(self.y)

    @cached_property
    def pooled(self) -> Scatter:
        return Scatter(np.vstack([self.x.rows, self.y.rows]), self.x.df + self.y.df, self.x.unit)

    @property
    def effective_n(self) -> float:
        return self.x.n * self.y.n / (self.x.n + self.y.n)


def scatter_of(x: ArrayLike, min_rows: int) -> Scatter:
    matrix = as_matrix(x, min_rows=min_rows)
    refuse_constant(matrix)
    rows, exponent = rescale(center(matrix.values))
    return Scatter(rows, len(rows) - 1, 2.0**exponent)


def pair_of(x: ArrayLike, y: ArrayLike, min_rows: int = 4) -> Pair:
    """Check and centre two samples. As a step, it serves the tests whose names end in ``_of``."""
    first, second = two_samples(x, y, min_rows)
    refuse_constant(first, second)
    *samples, exponent = residuals(first, second)
    scatter_x, scatter_y = (Scatter(rows, len(rows) - 1, 2.0**exponent) for rows in samples)
    difference = first.values.mean(axis=0) - second.values.mean(axis=0)
    for rows in samples:
        rows.flags.writeable = False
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
