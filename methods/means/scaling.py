"""Columns without units, for the omnibus."""

import numpy as np

from simstudy.methods.inputs import Floats, center

TINY = np.finfo(float).tiny


def scaled(values: Floats) -> Floats:
    """Each column with mean square one."""
    values = values / np.maximum(np.abs(values).max(axis=0), TINY)
    return values / np.sqrt(np.maximum((values**2).mean(axis=0), TINY))


def scaled_despite_skewness(values: Floats) -> Floats:
    """Each entry over a scale that says nothing of its column's mean.

    A skewed column is more spread where its mean is higher, and dividing by that spread would
    skew every column's statistic alike. So the scale is the mean size of the column's other
    entries, less what their values predict of it if the columns are plainly skewed.
    """
    values, (n, p) = scaled(values), values.shape
    deviations = scaled(center(values))
    slopes = (np.abs(deviations) * deviations).mean(axis=0)
    slope = slopes.mean() if p >= 10 and slopes.mean() ** 2 > 9 * slopes.var() / p else 0.0
    sizes = np.abs(values) - slope * values
    totals = sizes.sum(axis=0)
    return values * (n - 1) / np.maximum(totals - sizes, totals / 4 + TINY)


def whitened(values: Floats) -> Floats:
    """Scaled columns times (R + λI)^(-3/4), where R holds their mean products and λ = p/n.

    The power -1/2 gives Hotelling's statistic with a ridge, which suits a signal that follows the
    noise's own directions. The power -1 suits one that does not, as in a few columns. The power
    between them keeps most of the gain of each.
    """
    n, p = values.shape
    # The smaller of the two Gram matrices gives the same product.
    wide = values if n <= p else values.T
    variances, directions = np.linalg.eigh(wide @ wide.T / n)
    product = (directions / (np.maximum(variances, 0) + p / n) ** 0.75) @ directions.T @ wide
    return np.ascontiguousarray(product if n <= p else product.T)


def whitened_by_direction(values: Floats) -> Floats:
    """As `whitened`, but R comes from the rows' directions alone.

    Whitening shrinks each row by its leverage, and so long rows most. In skewed columns those
    are the high ones, so every column's mean would fall.
    """
    lengths = np.sqrt(np.maximum((values**2).mean(axis=1, keepdims=True), TINY))
    return whitened(values / lengths) * lengths
