"""U(a), V(a) and the maxima for covariances, from the kernels' sums.

Data come centred and rescaled. Vectors are indexed by the order, with a filler at 0.
"""

from collections.abc import Callable
from functools import cache
from math import comb, factorial, sqrt
from typing import NamedTuple

import numpy as np

from simstudy.methods.inputs import Floats
from simstudy.methods.kernels import samples
from simstudy.methods.kernels.maxima import largest_self_normalized
from simstudy.methods.kernels.pairs import pair_products, pair_sums
from simstudy.methods.kernels.samples import Sample, sum_of_products
from simstudy.methods.kernels.squares import Squares

Layout = Callable[[Floats, int], Sample]

# Centring biases U(4) by about 1.3·p/n² standard deviations. By p/n², that is harmless up to the
# first of these, and changes the test's size beyond the second.
LARGEST_SAFE_RATIO, LARGEST_TOLERABLE_RATIO = 0.1, 0.3
# Above this, a sum over data of unit size has lost nothing that counts to underflow in float32.
SMALLEST_ROUGH = 1e-6
# The rounding error that float32 may cause, in null standard deviations of U(a).
ROUGH_TOLERANCE = 1e-3


def centered_is_safe(n: int, p: int) -> bool:
    return p <= LARGEST_SAFE_RATIO * n**2


def centered_is_biased(n: int, p: int, top: int) -> bool:
    return top >= 4 and p > LARGEST_TOLERABLE_RATIO * n**2


def centered_layout(centered: Floats, top: int) -> Sample:
    return samples.plain(centered)


def choose_layout(estimator: str, top: int, *centered: Floats) -> Layout:
    if estimator == "centered":
        return centered_layout
    fast = all(samples.power_sums_suffice(sample, top) for sample in centered)
    return samples.power_sums if fast else samples.recurrence


@cache
def subsets(n: int, top: int) -> Floats:
    """C(n, a) for a = 0 ... top; infinite where there is none, so that dividing gives 0."""
    return np.array([float(comb(n, a)) or np.inf for a in range(top + 1)])


def _exact_second_order(n: int, squared_sums: float, e2: float, variances: float) -> float:
    """(2.3) at a = 2, from the totals of (Σs)², of e₂(s) and of Σx_j²·Σx_k²."""
    if n < 4:
        return np.nan
    squares = squared_sums - 2 * e2
    return ((n - 2) * squared_sums - n * squares + variances / (n - 1)) / (n * (n - 2) * (n - 3))


class OneSample(NamedTuple):
    """U(a) over the pairs j ≠ k, M* of (2.8), and M† of Remark 2.4."""

    u: Floats
    correlation: float
    studentized: float


def _studentize(self_normalized: float, n: int) -> float:
    """M† from the largest (Σs)²/Σs²."""
    return float(np.sqrt(self_normalized / max(n - self_normalized, 1e-14 * n)))


def unit_columns(centered: Floats) -> Floats:
    """The columns as contiguous rows of length one."""
    columns = centered.T.copy()
    columns /= np.sqrt(np.vecdot(columns, columns))[:, None]
    return columns


def largest_studentized(columns: Floats) -> float:
    """M† alone, from `unit_columns`: cheaper than with the finite orders."""
    return _studentize(largest_self_normalized(columns), columns.shape[1])


def from_pair_sums(sums: Floats, n: int, variances: float) -> Floats:
    """The centred U(a), exact at order 2; ``variances`` is the total of Σx_j²·Σx_k²."""
    u = sums / subsets(n, len(sums) - 1)
    u[2] = _exact_second_order(n, sums[0], sums[2], variances)
    return u


def one_sample(centered: Floats, top: int, layout: Layout = centered_layout) -> OneSample:
    n, squares = len(centered), np.einsum("ij,ij->j", centered, centered)
    u, maxima = pair_sums(layout(centered, top), n, squares, top)
    if layout is centered_layout:
        u = from_pair_sums(u, n, float(sum_of_products(squares)))
    return OneSample(u, min(float(np.sqrt(maxima[0])), 1.0), _studentize(maxima[1], n))


def variance_estimates(centered: Floats, top: int) -> Floats:
    """V(a) of (2.9)."""
    n, p = centered.shape
    sums, _ = pair_sums(samples.plain(centered**2), n, np.ones(p), top)
    return 2 * sums / subsets(n, top) ** 2


def rough_variance_estimates(centered: Floats, top: int) -> Floats:
    """`variance_estimates` to about six digits, in half the time.

    Its terms are all positive, so float32 loses nothing to cancellation. Data that leave the range
    of float32 are done in float64.
    """
    (n, p), unit = centered.shape, np.vdot(centered, centered) / centered.size
    squares = samples.plain(centered * centered * (1 / unit), np.float32)
    with np.errstate(invalid="ignore"):
        sums, _ = pair_sums(squares, n, np.ones(p), top)
    if not SMALLEST_ROUGH < sums[top] < np.inf:
        return variance_estimates(centered, top)
    return 2 * sums * unit ** (2 * np.arange(top + 1)) / subsets(n, top) ** 2


class TwoSamples(NamedTuple):
    """Sums and maxima over all (j, k), the diagonal included.

    ``products[c, d]`` estimates Σ σ_x^c σ_y^d, and ``second`` is the exact U(2). The maxima are
    of the squared differences, studentised (Cai, Liu and Xia) and as they are.
    """

    products: Floats
    second: float
    studentized: float
    unstudentized: float

    @property
    def u(self) -> Floats:
        u = binomial_difference(self.products)
        u[2] = self.second
        return u


@cache
def _binomial_weights(size: int) -> Floats:
    weights = np.zeros((size, size, size))
    for a in range(size):
        for c in range(a + 1):
            weights[a, c, a - c] = comb(a, c) * (-1) ** (a - c)
    return weights.reshape(size, -1)


def binomial_difference(products: Floats) -> Floats:
    """Σ (e_x - e_y)^a for each a, from the estimates ``[..., c, d]`` of Σ e_x^c e_y^d."""
    size = products.shape[-1]
    return products.reshape(*products.shape[:-2], -1) @ _binomial_weights(size).T


def _from_polynomials(
    x: Floats, y: Floats, products: Floats, squared: Floats, maxima: Floats
) -> TwoSamples:
    """The centred estimates, from `pair_products` of the centred layout."""
    n_x, n_y, top = len(x), len(y), len(products) - 1
    cross = products[1, 1] / ((n_x - 1) * (n_y - 1))
    within = _exact_second_order(n_x, squared[0], products[2, 0], np.vdot(x, x) ** 2)
    within += _exact_second_order(n_y, squared[1], products[0, 2], np.vdot(y, y) ** 2)
    ways = subsets(n_x, top)[:, None] * subsets(n_y, top)
    return TwoSamples(products / ways, within - 2 * cross, *maxima)


def two_samples(x: Floats, y: Floats, top: int, layout: Layout = centered_layout) -> TwoSamples:
    n_x, n_y, p = len(x), len(y), x.shape[1]
    products, squared, maxima = pair_products(layout(x, top), layout(y, top), n_x, n_y, p, top)
    if layout is centered_layout:
        return _from_polynomials(x, y, products, squared, maxima)
    return TwoSamples(products, products[2, 0] + products[0, 2] - 2 * products[1, 1], *maxima)


def rough_two_samples(x: Floats, y: Floats, top: int, squares: Squares) -> TwoSamples:
    """The centred `two_samples` in half the time, with the pairs j ≠ k in float32.

    U(a) is a small difference between the products, of which the variances' are the largest, so
    those stay in float64. So does everything if rounding could exceed `ROUGH_TOLERANCE`.
    """
    n_x, n_y, p = len(x), len(y), x.shape[1]
    own_x, own_y = squares.x, squares.y
    variances = (own_x[1] + own_y[1]) / (n_x + n_y)
    unit = variances.sum() / p
    if not variances.min() > SMALLEST_ROUGH * unit:
        return two_samples(x, y, top)
    first, second = (samples.plain(sample * unit**-0.5, np.float32) for sample in (x, y))
    products, squared, maxima = pair_products(first, second, n_x, n_y, p, top, diagonal=False)

    terms = np.abs(products / subsets(n_x, top)[:, None] / subsets(n_y, top)).ravel()
    rounding = 2.0**-23 * np.abs(_binomial_weights(top + 1)[top]) @ terms
    noise = sqrt(2 * factorial(top) * (1 / n_x + 1 / n_y) ** top) * np.sum(
        (variances / unit) ** top
    )
    if not rounding < ROUGH_TOLERANCE * noise:
        return two_samples(x, y, top)
    degrees = np.arange(top + 1)[:, None] + np.arange(top + 1)
    products = (products * unit**degrees + own_x @ own_y.T) * (degrees <= top)
    squared = squared * unit**2 + [own_x[1] @ own_x[1], own_y[1] @ own_y[1]]
    return _from_polynomials(x, y, products, squared, maxima * [1, unit**2])
