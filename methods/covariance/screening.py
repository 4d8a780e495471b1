"""The default calibration of `cov_1samp`: resample, unless the answer is plain without.

High orders have tails far heavier than their limit's, so the limit may say that a p-value is
large, but not that it is small. Resampling every order is right, and costs O(np²) a draw.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from simstudy.methods import resampling
from simstudy.methods.calibration import Calibrated, combine, with_maximum
from simstudy.methods.covariance import limits, null_moments, ustatistics
from simstudy.methods.covariance.shuffling import Shuffler
from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.samples import sum_of_products
from simstudy.methods.kernels.screening import rough_pair_sums
from simstudy.methods.kernels.symmetric import unroll
from simstudy.methods.options import Options

# With this many comparable columns, the limit is trusted above `SMALL`, and at orders 1 and 2
# down to the resamples' own floor.
MANY_COLUMNS, SMALL = 200, 0.01


def screen(
    u: Floats,
    centered: Floats,
    independent: bool,
    estimator: str,
    maximum: Callable[[], Calibrated],
    options: Options,
) -> tuple[Calibrated, str] | None:
    """The calibration and its name, or None if only resampling every order can tell.

    The limit is trusted only if the columns seem ``independent``.
    """
    if options.stop_after > options.n_resamples:
        return None
    finite, chebyshev = limits.studentized(u, centered, estimator, options)
    many = independent and limits.comparable_columns(centered) >= MANY_COLUMNS
    floor = -math.log((options.n_resamples + 1) * len(options.orders))
    trusted = many & (options.finite <= 2)
    beyond = finite.log_pvalues <= np.where(trusted, floor, math.log(SMALL))
    bounds = np.where(trusted, np.minimum(chebyshev, floor), chebyshev)
    bounded = np.where(beyond, bounds, finite.log_pvalues)
    if bounded.min() <= floor:
        plain = finite._replace(log_pvalues=bounded, bounds=beyond)
        return with_maximum(plain, maximum, options), "bounded"
    if not many or _is_small(finite.log_pvalues, options):
        return None
    calibrated = with_maximum(finite, maximum, options)
    return None if _is_small(calibrated.log_pvalues, options) else (calibrated, "studentized")


def _is_small(log_pvalues: Floats, options: Options) -> bool:
    """Whether the adaptive p-value is, even if the orders that are still lacking give 1."""
    padded = np.pad(log_pvalues, (0, len(options.orders) - len(log_pvalues)))
    return combine(padded, options.combine)[1] <= SMALL


def falling_lengths(centered: Floats) -> tuple[NDArray[np.intp], Floats, float]:
    """The columns' order, their lengths in it, and the unit of those, for `rough_statistics`."""
    lengths = np.linalg.norm(centered, axis=0)
    order = np.argsort(-lengths, kind="stable")
    return order, lengths[order] / lengths[order[1]], lengths[order[1]]


def rough_statistics(unit: Floats, lengths: Floats, top: int) -> tuple[Floats, float]:
    """The centred U(a) and the largest correlation, in float32, from `unit_columns`."""
    sums, largest = rough_pair_sums(unit, lengths, unroll(top))
    variances = float(sum_of_products(lengths**2))
    return ustatistics.from_pair_sums(sums[: top + 1], unit.shape[1], variances), largest


def shuffle_roughly(centered: Floats, options: Options) -> Calibrated:
    """The calibration ``"permutation"``, with the shuffles ranked by `rough_statistics`."""
    order, lengths, divisor = falling_lengths(centered)
    centered = np.ascontiguousarray(centered[:, order] / divisor)
    means = null_moments.shuffled_means(centered, options.top)
    shuffler = Shuffler(centered, options.rng)

    def scores(unit: Floats) -> Floats:
        u, largest = rough_statistics(unit, lengths, options.top)
        # Rounding keeps the ties of discrete data, which float32 would split.
        return options.select(u - means, round(largest, 5))

    draw = resampling.one_at_a_time(lambda: scores(shuffler.unit_columns()))
    return resampling.by_permutation(scores(ustatistics.unit_columns(centered)), draw, options)
