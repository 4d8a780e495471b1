"""From statistics to p-values, and from the orders' p-values to one, for all the tests.

P-values travel as logarithms, because real data give z-scores above 50.
"""

import math
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from simstudy.methods.inputs import Floats
from simstudy.methods.options import Options
from simstudy.methods.results import (
    SMALLEST_PVALUE,
    AdaptiveResult,
    CalibrationWarning,
    Component,
    Contributor,
    part_name,
)


class Calibrated(NamedTuple):
    """Each order's z-score and log p-value; ``joint`` if resampling gave the adaptive p-value.

    ``bounds`` marks the p-values that are only bounds. ``strengths`` tells apart orders that tie
    there, and ``evidence`` is that of `AdaptiveResult`.
    """

    zscores: Floats
    log_pvalues: Floats
    n_resamples: int = 0
    joint: float | None = None
    bounds: NDArray[np.bool_] | None = None
    strengths: Floats | None = None
    evidence: Floats | None = None

    @property
    def is_bound(self) -> NDArray[np.bool_]:
        underflows = self.log_pvalues <= math.log(SMALLEST_PVALUE)
        return underflows if self.bounds is None else underflows | self.bounds


def warn(message: str) -> None:
    """Warn at the line that called the test."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("simstudy.methods"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CalibrationWarning, stacklevel=level)


def standardize(deviations: Floats, variances: Floats) -> Floats:
    """Deviations in standard deviations; 0 where a statistic cannot vary."""
    varies = variances > 0
    return np.where(varies, deviations / np.sqrt(np.where(varies, variances, 1)), 0)


def normal(zscores: Floats, alternative: str) -> Calibrated:
    """The normal limit of finite orders (Theorem 2.1 and its kin)."""
    if alternative == "greater":
        return Calibrated(zscores, special.log_ndtr(-zscores))
    return Calibrated(zscores, math.log(2) + special.log_ndtr(-np.abs(zscores)))


def chi_squared(zscores: Floats, freedom: Floats, alternative: str) -> Calibrated:
    """As `normal`, for a standardised χ²: the chance of a z-score as large, or as large in size.

    Wilson and Hilferty's cube root gives the tails, in logarithms and for any freedom.
    """
    spread = np.sqrt(2 / freedom)

    def as_normal(z: Floats) -> Floats:
        root = np.cbrt(1 + z * spread)
        return 3 * z / (root**2 + root + 1) + spread / 3

    if alternative == "greater":
        return Calibrated(zscores, special.log_ndtr(-as_normal(zscores)))
    size = np.abs(zscores)
    tails = special.log_ndtr(-as_normal(size)), special.log_ndtr(as_normal(-size))
    return Calibrated(zscores, np.minimum(np.logaddexp(*tails), 0))


def _gumbel(excess: float) -> Calibrated:
    """The upper tail of exp(-exp(-excess))."""
    log_pvalue = -excess if excess > 40 else math.log(-math.expm1(-math.exp(-excess)))
    zscore = (excess - np.euler_gamma) * math.sqrt(6) / math.pi
    return Calibrated(np.array([zscore]), np.array([log_pvalue]))


def largest_of_pairs(squared: float, p: int) -> Calibrated:
    """The limit of the largest squared z-score over the pairs of p columns (Theorem 2.2)."""
    if p < 2:
        return largest_of_columns(squared, p)
    return _gumbel((squared - 4 * math.log(p) + math.log(math.log(p)) + math.log(8 * math.pi)) / 2)


def largest_of_columns(squared: float, p: int) -> Calibrated:
    """The limit of the largest squared z-score over p columns (Theorems 4.2 and 4.4)."""
    if p < 2:
        return normal(np.sqrt([squared]), "two-sided")
    return _gumbel((squared - 2 * math.log(p) + math.log(math.log(p)) + math.log(math.pi)) / 2)


def with_maximum(
    finite: Calibrated, maximum: Callable[[], Calibrated], options: Options
) -> Calibrated:
    """The finite orders, followed by U(∞) if it is wanted."""
    if not options.has_maximum:
        return finite
    last = maximum()
    return Calibrated(
        np.append(finite.zscores, last.zscores),
        np.append(finite.log_pvalues, last.log_pvalues),
        max(finite.n_resamples, last.n_resamples),
        bounds=np.append(finite.is_bound, last.is_bound),
    )


def combine(log_pvalues: Floats, how: str) -> tuple[float, float]:
    """The adaptive statistic and its p-value if the orders are independent (Section 2.3)."""
    count = len(log_pvalues)
    if how == "fisher":
        statistic = -2 * float(log_pvalues.sum()) + 0.0
        return statistic, float(special.chdtrc(2 * count, statistic))
    smallest = max(math.exp(log_pvalues.min()), SMALLEST_PVALUE / count)
    return smallest, -math.expm1(count * math.log1p(-smallest)) if smallest < 1 else 1.0


def in_data_units(statistics: Floats, options: Options, exponent: int) -> Floats:
    """Undo a division of the kernel by ``2**exponent``. U(∞) has no unit."""
    powers = [0 if order == math.inf else int(order) * exponent for order in options.orders]
    with np.errstate(over="ignore", under="ignore"):
        return np.ldexp(statistics, powers)


def conclude(
    statistics: Floats,
    calibrated: Calibrated,
    options: Options,
    *,
    calibration: str,
    n: int | tuple[int, ...],
    p: int,
    columns: Sequence[str] | None,
    largest: Callable[[int], list[Contributor]],
    estimator: str | None = None,
) -> AdaptiveResult:
    """Combine the orders into the result."""
    used, keys = options.combined, options.keys or options.orders
    log_pvalues, bounds = calibrated.log_pvalues, calibrated.is_bound
    statistic, pvalue = combine(log_pvalues[used], options.combine)
    if options.combine == "harmonic":
        statistic = 1 / float(np.average(np.exp(-log_pvalues), weights=options.weights))
    strengths = -log_pvalues if calibrated.strengths is None else calibrated.strengths
    leading = int(np.argmax(np.where(used, strengths, -np.inf)))
    decides_alone = options.combine == "min" and calibrated.joint is None
    fields = statistics.tolist(), calibrated.zscores.tolist(), to_pvalues(log_pvalues)
    return AdaptiveResult(
        statistic=statistic,
        pvalue=max(calibrated.joint or pvalue, options.floor, SMALLEST_PVALUE),
        components=dict(zip(keys, map(Component, *fields, bounds.tolist()), strict=True)),
        calibration=calibration,
        combine=options.combine,
        estimator=estimator,
        n=n,
        p=p,
        n_resamples=calibrated.n_resamples,
        columns=None if columns is None else tuple(columns),
        _largest=largest,
        is_bound=bool(bounds[leading] if decides_alone else bounds[used].any()),
        leading=part_name(keys[leading]),
        left_out=tuple(order for order, kept in zip(options.orders, used, strict=True) if not kept),
        evidence=calibrated.evidence,
    )


def to_pvalues(log_pvalues: Floats) -> list[float]:
    """Rounded to 14 digits, so that 10/200 comes back as 0.05 and not just above it."""
    return [max(float(f"{math.exp(value):.14g}"), SMALLEST_PVALUE) for value in log_pvalues]
