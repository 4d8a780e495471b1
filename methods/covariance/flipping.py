"""Null data sets for columns that are uncorrelated but large together: each entry's sign flipped.

Shuffling a column parts its large values from those of the others, and so understates how much
their covariances vary. Random signs leave every value's size in its row.
"""

import math

import numpy as np

from simstudy.methods import resampling
from simstudy.methods.calibration import Calibrated
from simstudy.methods.covariance import null_moments, ustatistics
from simstudy.methods.covariance.screening import falling_lengths, rough_statistics
from simstudy.methods.inputs import Floats, center
from simstudy.methods.kernels.maxima import largest_correlation
from simstudy.methods.kernels.samples import sum_of_products
from simstudy.methods.options import Options

# Sizes are cut at this multiple of their mean, so that two outliers in one row do not decide.
LARGEST_SIZE = 3
# A mean correlation between sizes that matters even where chance could explain it.
NOTABLE_CORRELATION = 0.05
# Flipping independent columns loses only their exactness, so a hint of volatility is enough for it.
# Short cuts for independent columns save much time, and are given up only on plain evidence.
HINT, PLAIN = 1, 3


def shared_volatility(centered: Floats) -> float:
    """A z-score for the sizes |x_ij| being correlated between columns.

    It is the larger of two: the sum of those correlations, and that of their squares, each against
    its exact mean and variance over shuffles. The part of a size that is linear in the value is
    removed first, since that is correlated under the alternative. A binary column has no other.
    """
    n, values = len(centered), ustatistics.unit_columns(centered)
    sizes = np.abs(values)
    sizes = center(np.minimum(sizes / sizes.mean(axis=1, keepdims=True), LARGEST_SIZE).T).T
    sizes -= values * np.einsum("ji,ji->j", sizes, values)[:, None]
    lengths = np.linalg.norm(sizes, axis=1)
    sizes = sizes[lengths > 1e-6] / lengths[lengths > 1e-6, None]
    p = len(sizes)
    if p < 2:
        return 0.0
    pairs, gram = p * (p - 1), sizes.T @ sizes if n < p else sizes @ sizes.T
    mean = (np.sum(sizes.sum(axis=0) ** 2) - p) / pairs
    unit = min(math.sqrt(2 / (pairs * (n - 1))), NOTABLE_CORRELATION)
    excess = (n + 1) * n * np.einsum("ji,ji->j", sizes**2, sizes**2) - 3 * (n - 1)
    # The total over pairs of the mean of r⁴.
    fourth = (3 * pairs + sum_of_products(excess) / (n * (n - 2) * (n - 3))) / (n * n - 1)
    deviation = math.sqrt(2 * max(float(fourth) - pairs / (n - 1) ** 2, 1e-12))
    return float(max(mean / unit, (np.vdot(gram, gram) - p - pairs / (n - 1)) / deviation))


def _flipped(deviations: Floats, signs: Floats) -> Floats:
    """As `unit_columns`. Signs that would make a column constant are not applied."""
    columns = deviations * signs
    columns -= columns.mean(axis=1, keepdims=True)
    squares = np.einsum("ji,ji->j", columns, columns)
    if (constant := squares < 1e-12).any():
        columns[constant], squares[constant] = center(deviations[constant].T).T, 1
    columns /= np.sqrt(squares)[:, None]
    return columns


def by_flipping(centered: Floats, maximum: str, options: Options) -> Calibrated:
    """The calibration ``"wild"``. It ranks the draws by `rough_statistics`.

    The finite orders flip about the columns' means, which gives U(a) the variance V(a) whatever
    their shape. Centring biases U(a) by an amount that depends on that shape, so each draw has its
    own bias taken off. The maximum flips about the medians, with the same signs: a skewed column
    then stays a few large values among many small ones, which is what makes a large correlation.
    """
    order, lengths, _ = falling_lengths(centered)
    about_means = ustatistics.unit_columns(centered[:, order])
    about_medians = about_means - np.median(about_means, axis=1, keepdims=True)
    largest = largest_correlation if maximum == "correlation" else ustatistics.largest_studentized

    def scores(signs: Floats) -> Floats:
        u = np.zeros(options.top + 1)
        if options.finite.size:
            unit = _flipped(about_means, signs)
            u = rough_statistics(unit, lengths, options.top)[0]
            u -= null_moments.shuffled_means(np.multiply(unit.T, lengths, order="C"), options.top)
        return options.select(u, options.has_maximum and largest(_flipped(about_medians, signs)))

    def draw_one() -> Floats:
        bits = np.unpackbits(options.rng.integers(256, size=centered.size // 8 + 1, dtype=np.uint8))
        return scores(2.0 * bits[: centered.size].reshape(about_means.shape) - 1)

    observed = scores(np.ones(about_means.shape))
    return resampling.by_permutation(observed, resampling.one_at_a_time(draw_one), options)
