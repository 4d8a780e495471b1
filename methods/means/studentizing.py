"""A variance for the two-sample U(a) that is cheap enough to take for every relabelling.

Relabelling is exact for identical groups whatever the statistic, so this variance only has to
follow the differences between groups. Corollary 4.1 would cost O(np²) a relabelling. Here it
is (tr C)^a, with C the covariance of x̄ - ȳ, times an allowance for correlation that is
estimated at orders 1 and 2 and taken to halve with each further order.
"""

import numpy as np
from numpy.typing import NDArray

from simstudy.methods.covariance.null_moments import two_sample_weights
from simstudy.methods.inputs import Floats

# The Gram matrix comes from at most this many rows, chosen without regard to their group.
MOST_ROWS = 400


def gram_rows(n: int, rng: np.random.Generator) -> NDArray[np.intp]:
    return rng.choice(n, MOST_ROWS, replace=False) if n > MOST_ROWS else np.arange(n)


def powers(values: Floats, top: int) -> Floats:
    """``out[a] = values**a``, for a = 0 ... top."""
    out = np.ones((top + 1, len(values)))
    for a in range(top):
        np.multiply(out[a], values, out=out[a + 1])
    return out


class Studentizer:
    """``scales`` multiply the rows that a relabelling puts in x and in y.

    ``whitened`` columns are less correlated in the sample than independent ones would be, and
    unequally so in unlike groups. Their second order takes its own estimate as it is.
    """

    def __init__(
        self,
        pooled: Floats,
        n_x: int,
        top: int,
        rows: NDArray[np.intp],
        scales: tuple[float, float],
        whitened: bool,
    ) -> None:
        n, self._whitened = len(pooled), whitened
        self._sizes, self._scales = np.array([n_x, n - n_x]), np.array(scales)
        self._weights = [two_sample_weights(n_x, n - n_x, a) for a in range(top + 1)]
        in_x_of_two = np.arange(3)
        of_pairs = scales[0] ** in_x_of_two * scales[1] ** (2 - in_x_of_two)
        self._second_weights = self._weights[2] * of_pairs**2
        self._sums = pooled.sum(axis=1) ** np.array([[1], [2]])
        self._rows, gram = rows if len(rows) < n else slice(None), pooled[rows] @ pooled[rows].T
        np.fill_diagonal(gram, 0)
        self._grams = gram, gram**2
        variances = pooled.var(axis=0)
        self._evenness = (variances @ variances) / variances.sum() ** 2

    def variances(self, weightings: Floats, trace_x: Floats, trace_y: Floats) -> Floats:
        """By relabelling and order, up to a factor for each order."""
        top = len(self._weights) - 1
        of_x, of_y = powers(trace_x, top), powers(trace_y, top)
        out = np.array([w @ (of_x[: a + 1] * of_y[a::-1]) for a, w in enumerate(self._weights)])
        second = self._second_order(weightings)
        excess = np.maximum(second / (self._evenness * out[2]) - 1, 0)
        out[2:] *= 1 + excess / 2.0 ** np.arange(top - 1)[:, None]
        out[1] = self._first_order(weightings)
        if self._whitened:
            out[2] = np.maximum(second, 1e-6 * self._evenness * out[2])
        return out.T

    def _first_order(self, weightings: Floats) -> Floats:
        """Welch's variance of the row sums."""
        of_x = self._sums @ weightings.T
        moments = np.array([of_x, self._sums.sum(axis=1)[:, None] - of_x])
        moments /= self._sizes[:, None, None]
        return self._scales**2 / (self._sizes - 1) @ (moments[:, 1] - moments[:, 0] ** 2)

    def _second_order(self, weightings: Floats) -> Floats:
        """tr Σ_y², tr Σ_xΣ_y and tr Σ_x² are the variances of three blocks of the Gram matrix."""
        x = weightings[:, self._rows]
        n_x = x @ np.ones(x.shape[1])
        n_y = x.shape[1] - n_x
        pairs = np.maximum([n_y * (n_y - 1), n_x * n_y, n_x * (n_x - 1)], 1)

        def block_means(matrix: Floats) -> Floats:
            within_x = np.einsum("bi,bi->b", x @ matrix, x)
            across = x @ matrix.sum(axis=1) - within_x
            return np.array([matrix.sum() - within_x - 2 * across, across, within_x]) / pairs

        means, squares = map(block_means, self._grams)
        return self._second_weights @ (squares - means**2)
