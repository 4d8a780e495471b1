"""P-values against a stored set of permuted statistics, with the error that the set adds.

A pooled reference (Giacomini, Politis and White, 2013) permutes each of many fresh data sets
once, and serves every replicate of a cell. Its own randomness is then common to them all, so
each p-value carries a standard error, which the engine adds to the cell's Monte Carlo error.
"""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import special

from simstudy.methods.calibration import combine
from simstudy.methods.inputs import Floats
from simstudy.methods.resampling import MOMENT_DRAWS

REFERENCES = ("pooled", "per_replicate")


@dataclass(frozen=True)
class Output:
    """One test of a replicate. ``pvalue_se`` is the error from a shared reference."""

    pvalue: float
    statistic: float
    zscore: float = math.nan
    pvalue_se: float = 0.0


class Reference:
    """Permuted scores: a row for each draw, a column for each statistic."""

    def __init__(self, draws: Floats, shared: bool = True) -> None:
        self._columns = np.ascontiguousarray(draws.T)
        self._means, self._deviations = (
            self._columns.mean(axis=1),
            self._columns.std(axis=1, ddof=1),
        )
        self._precision = 1 / len(draws) if shared else 0.0

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(self._columns)

    @cached_property
    def _kurtoses(self) -> Floats:
        squares = ((self._columns - self._means[:, None]) / self._deviations[:, None]) ** 2
        return np.vecdot(squares, squares) / squares.shape[1]

    def _zscore(self, column: int, score: float) -> float:
        return float((score - self._means[column]) / self._deviations[column])

    def upper_tail(self, column: int, score: float, statistic: float) -> Output:
        draws = self._sorted[column]
        pvalue = (1 + len(draws) - int(draws.searchsorted(score))) / (1 + len(draws))
        error = math.sqrt(pvalue * (1 - pvalue) * self._precision)
        return Output(pvalue, statistic, self._zscore(column, score), error)

    def two_sided_normal(self, column: int, score: float, statistic: float) -> Output:
        """As normal, with the reference's mean and standard deviation."""
        z = self._zscore(column, score)
        z_error = math.sqrt((1 + z**2 * (self._kurtoses[column] - 1) / 4) * self._precision)
        slope = 2 * math.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        return Output(math.erfc(abs(z) / math.sqrt(2)), statistic, z, slope * z_error)


class Subsample(Reference):
    """As many of the draws as a test of one data set takes its moments from.

    U(5) and U(6) have such heavy tails that one draw in thousands can double their standard
    deviation. Taken from the whole pool, it would make every replicate of the cell conservative.
    """

    def __init__(self, draws: Floats, rng: np.random.Generator, shared: bool) -> None:
        super().__init__(rng.choice(draws, min(MOMENT_DRAWS, len(draws)), replace=False))
        self._precision = 1 / len(draws) if shared else 0.0


@lru_cache
def of_gaussians(
    prepare: Callable[..., Reference | None], shape: tuple[int, int], seed: int, *options: Any
) -> Reference | None:
    """The one reference of all cells whose rows are Gaussian and of this shape.

    Shuffling each column leaves Gaussian columns in independent orders, whatever their covariance
    was. So the cells' pools have one law, and drawing each would only add time. Every cell still
    reports the whole error of the pool.
    """
    rng = np.random.default_rng([seed, *shape])
    return prepare(lambda rng: rng.standard_normal(shape), rng, *options)


def combined(parts: Sequence[Output], how: str) -> Output:
    """The adaptive test of Section 2.3, with its error by the delta method.

    The engine moves all of a cell's p-values together, though different orders err
    independently, so for these tests it overstates the reference's share of the error.
    """
    pvalues, count = [max(part.pvalue, sys.float_info.min) for part in parts], len(parts)
    statistic, pvalue = combine(np.log(pvalues), how)
    if how == "min":
        smallest = parts[pvalues.index(min(pvalues))]
        error = count * (1 - statistic) ** (count - 1) * smallest.pvalue_se
    else:
        half = statistic / 2
        slope = math.exp(special.xlogy(count - 1, half) - half - math.lgamma(count))
        relative = (part.pvalue_se / p for part, p in zip(parts, pvalues, strict=True))
        error = slope * math.hypot(*relative)
    return Output(pvalue, statistic, pvalue_se=float(error))


def adaptive_outputs(finite: Sequence[Output], maximum: Output, suffix: str) -> dict[str, Output]:
    """A maximum statistic and both combinations with it, under the tables' names."""
    combinations = {how + suffix: combined([*finite, maximum], how) for how in ("min", "fisher")}
    return {"inf" + suffix: maximum, **combinations}
