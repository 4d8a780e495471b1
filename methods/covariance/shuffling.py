"""Null data sets for the one-sample test: each column shuffled on its own."""

import numpy as np

from simstudy.methods.covariance import ustatistics
from simstudy.methods.inputs import Floats
from simstudy.methods.kernels import maxima


def row_scales(centered: Floats) -> Floats | None:
    """A scale for each row, or None if rows differ no more than independent columns explain.

    Columns can be uncorrelated and still be large together, as in a multivariate t. The scales
    are the rows' mean absolute values, shrunk to the part of their variance that is not noise.
    """
    n, p = centered.shape
    sizes = np.abs(centered)
    sizes /= sizes.mean(axis=0)
    rows = sizes.mean(axis=1)
    noise, spread = sizes.var(axis=0).sum() / p**2, rows.var()
    if spread <= noise * (1 + 2 * np.sqrt(2 / n)):
        return None
    return np.maximum(1 + (rows - 1) * np.sqrt(1 - noise / spread), 0.1)


class Shuffler:
    """Draws shuffled copies of centred data. With ``scales``, each row keeps its scale."""

    def __init__(self, centered: Floats, rng: np.random.Generator, scales: Floats | None = None):
        self._rng, self._scales = rng, scales
        self._lengths = np.linalg.norm(centered, axis=0)
        self._columns = ustatistics.unit_columns(centered)
        if scales is not None:
            self._columns /= scales

    def unit_columns(self) -> Floats:
        maxima.shuffle_columns(self._columns, self._rng)
        if self._scales is None:
            return self._columns
        columns = self._columns * self._scales
        columns -= columns.mean(axis=1, keepdims=True)
        columns /= np.sqrt(np.einsum("ji,ji->j", columns, columns))[:, None]
        return columns

    def data(self) -> Floats:
        return np.multiply(self.unit_columns().T, self._lengths, order="C")

    def correlation(self) -> float:
        return maxima.largest_correlation(self.unit_columns())

    def studentized(self) -> float:
        return ustatistics.largest_studentized(self.unit_columns())
