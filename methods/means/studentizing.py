"""A variance for the two-sample U(a) that is cheap enough to take for every relabelling.

Relabelling is exact for identical groups whatever the statistic, so this variance only has to
follow the differences between groups. Corollary 4.1 would cost O(np²) a relabelling. Here it
is (tr C)^a, with C the covariance of x̄ - ȳ, times an allowance for correlation that is
estimated at orders 1 and 2 and taken to halve with each further order.
"""

import numpy as np

from simstudy.methods.covariance.null_moments import two_sample_weights
from simstudy.methods.inputs import Floats

# The Gram matrix comes from at most this many rows, chosen without regard to their group.
MOST_ROWS = 400


class Studentizer:
    def __init__(self, pooled: Floats, n_x: int, top: int, rng: np.random.Generator) -> None:
        n = len(pooled)
        self._sizes, self._row_sums = np.array([n_x, n - n_x]), pooled.sum(axis=1)
        self._weights = [two_sample_weights(n_x, n - n_x, a) for a in range(top + 1)]
        self._rows = rng.choice(n, MOST_ROWS, replace=False) if n > MOST_ROWS else np.arange(n)
        self._gram = pooled[self._rows] @ pooled[self._rows].T
        np.fill_diagonal(self._gram, 0)
        self._squared_gram = self._gram**2
        variances = pooled.var(axis=0)
        self._evenness = (variances @ variances) / variances.sum() ** 2

    def variances(self, in_x: Floats, traces: Floats) -> Floats:
        """By relabelling and order, up to a factor for each order."""
        out = np.empty((len(in_x), len(self._weights)))
        for a, weights in enumerate(self._weights):
            c = np.arange(a + 1)
            out[:, a] = (traces[:, :1] ** c * traces[:, 1:] ** (a - c)) @ weights
        excess = np.maximum(self._second_order(in_x) / (self._evenness * out[:, 2]) - 1, 0)
        out[:, 2:] *= 1 + excess[:, None] / 2 ** np.arange(len(self._weights) - 2)
        out[:, 1] = self._first_order(in_x)
        return out

    def _first_order(self, in_x: Floats) -> Floats:
        """Welch's variance of the row sums."""
        variance = np.zeros(len(in_x))
        for marks, n in zip((in_x, 1 - in_x), self._sizes, strict=True):
            spread = marks @ self._row_sums**2 / n - (marks @ self._row_sums / n) ** 2
            variance += spread / (n - 1)
        return variance

    def _second_order(self, in_x: Floats) -> Floats:
        """tr Σ_y², tr Σ_xΣ_y and tr Σ_x² are the variances of three blocks of the Gram matrix."""
        x = in_x[:, self._rows]
        y, n_x = 1 - x, x.sum(axis=1)
        n_y = len(self._rows) - n_x
        pairs = np.maximum([n_y * (n_y - 1), n_x * n_y, n_x * (n_x - 1)], 1)

        def block_means(matrix: Floats) -> Floats:
            from_x = x @ matrix
            within_x, across = (from_x * x).sum(axis=1), (from_x * y).sum(axis=1)
            return np.array([matrix.sum() - within_x - 2 * across, across, within_x]) / pairs

        return self._weights[2] @ (block_means(self._squared_gram) - block_means(self._gram) ** 2)
