"""Do two groups' columns differ in shape? Relabelling makes them alike, so it must be asked.

The sampling error of a covariance depends on the data's third and fourth moments. High orders
and the maximum feel a difference in those, and report it as one in covariance. To a lesser
degree the same goes for means.
"""

import numpy as np

from simstudy.methods.inputs import Floats
from simstudy.methods.ranking import resampled_zscores

# Groups of one shape pass this z-score, in any of the three measures, about once in 50 times.
PLAIN_Z, DRAWS = 2.8, 200
# So many columns tell a difference that matters, and keep the check cheap.
MOST_COLUMNS = 300


def _shape(marks: Floats, powers: Floats) -> Floats:
    """For each marked group: its columns' mean skewness, squared skewness and log kurtosis."""
    mean, square, cube, fourth = marks / marks[0].sum() @ powers
    variance = square - mean**2
    varies = variance > 1e-6 * square
    variance = np.where(varies, variance, np.inf)
    skewness = (cube - mean * (3 * square - 2 * mean**2)) / (variance * np.sqrt(variance))
    kurtosis = (fourth - mean * (4 * cube - mean * (6 * square - 3 * mean**2))) / variance**2
    return np.mean([skewness, skewness**2, np.log(np.maximum(kurtosis, 1))], axis=-1)


def shapes_differ(x: Floats, y: Floats) -> bool:
    """Whether the shapes differ by far more than between random splits of the rows.

    The splits have a fixed seed, so the answer depends on the data alone. Each group is taken
    about its medians, because an outlier would move its means, and so all of its rows.
    """
    step = -(-x.shape[1] // MOST_COLUMNS)
    groups = [g[:, ::step] - np.median(g[:, ::step], axis=0) for g in (x, y)]
    units = np.maximum(np.abs(np.vstack(groups)).max(axis=0), np.finfo(float).tiny)
    rows = np.vstack(groups) / units
    squares = rows * rows
    powers = np.array([rows, squares, squares * rows, squares * squares])
    marks = np.tile(np.repeat([1.0, 0.0], [len(x), len(y)]), (DRAWS + 1, 1))
    marks[1:] = np.random.default_rng(0).permuted(marks[1:], axis=1)
    differences = _shape(marks, powers) - _shape(1 - marks, powers)
    return bool(np.abs(resampled_zscores(differences.T)).max() > PLAIN_Z)
