"""The variances of the normal limits (Theorems 4.1, 4.3 and A.27), as vectors indexed by order.

They need Σ_{j,k} σ_jk^a. Up to order 2 that follows from the rows' inner products, in
O(np·min(n, p)). Higher orders visit every pair of columns, in O(np²).
"""

import numpy as np

from simstudy.methods.covariance import ustatistics
from simstudy.methods.covariance.null_moments import covariance_powers, two_sample_weights
from simstudy.methods.covariance.ustatistics import subsets
from simstudy.methods.inputs import Floats
from simstudy.methods.kernels.samples import sum_of_products
from simstudy.methods.kernels.symmetric import column_polynomials


def covariance_power_sums(centered: Floats, top: int) -> Floats:
    """Estimates of Σ_{j,k} σ_jk^a, by order: the covariance statistic with its diagonal."""
    n = len(centered)
    diagonal = column_polynomials(centered**2, top).sum(axis=1) / subsets(n, top)
    regained = (n / (n - 1)) ** np.arange(top + 1)
    pairs = ustatistics.one_sample(centered, top).u if top > 2 else _two_orders(centered)
    sums = pairs * regained
    sums[2] /= regained[2]
    return np.nan_to_num(sums) + diagonal * regained


def two_sample_variances(x: Floats, y: Floats, top: int, equal_var: bool) -> Floats:
    """Theorem 4.3 or Corollary 4.1, from centred samples."""
    n_x, n_y = len(x), len(y)
    weights = [two_sample_weights(n_x, n_y, a) for a in range(top + 1)]
    if equal_var:
        n = n_x + n_y
        powers = covariance_power_sums(np.vstack([x, y]) * np.sqrt((n - 1) / (n - 2)), top)
        return powers * [each.sum() for each in weights]
    powers = np.zeros((3, 3))
    if top > 2:
        products = ustatistics.two_samples(x, y, top).products
        powers = covariance_powers(products, n_x, n_y, "centered")
    # Centring biases the second order most, and there the exact estimate is cheap.
    powers[1:3, 0], powers[0, 1:3] = (covariance_power_sums(one, 2)[1:] for one in (x, y))
    powers[1, 1] = _trace_of_product(x, y) / ((n_x - 1) * (n_y - 1))
    variances = [
        each @ powers[np.arange(a + 1), a - np.arange(a + 1)] for a, each in enumerate(weights)
    ]
    return np.array(variances)


def _trace_of_product(x: Floats, y: Floats) -> float:
    """tr(xᵀx·yᵀy), through the smaller matrices."""
    if len(x) * len(y) < x.shape[1] ** 2:
        return float(np.sum((x @ y.T) ** 2))
    return float(np.vdot(x.T @ x, y.T @ y))


def _two_orders(centered: Floats) -> Floats:
    """The covariance statistics U(1) and U(2), over the pairs j ≠ k, without visiting them."""
    squares = centered**2
    by_column, by_row = squares.sum(axis=0), squares.sum(axis=1)
    first = np.sum(centered.sum(axis=1) ** 2) - by_column.sum()
    squared_sums = _trace_of_product(centered, centered) - by_column @ by_column
    second = (squared_sums - by_row @ by_row + np.vdot(squares, squares)) / 2
    sums = np.array([squared_sums, first, second])
    return ustatistics.from_pair_sums(sums, len(centered), float(sum_of_products(by_column)))
