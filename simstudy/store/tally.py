"""Count a method's rejections in a cell, a window at a time."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.store.cell import Window


class Tally:
    """Counts by output. Those of rejections have one entry for each alpha."""

    def __init__(self, alpha: Sequence[float]) -> None:
        self._alpha = np.asarray(alpha)[:, None]
        self.computed = 0
        self.valid: Counter[str] = Counter()
        self.tested: Counter[str] = Counter()
        self.rejected: dict[str, NDArray[np.int64]] = defaultdict(self._zeros)
        self.borderline: dict[str, NDArray[np.int64]] = defaultdict(self._zeros)

    def _zeros(self) -> NDArray[np.int64]:
        return np.zeros(len(self._alpha), dtype=np.int64)

    def _at_most_alpha(self, pvalues: NDArray[np.float64]) -> NDArray[np.int64]:
        return (pvalues <= self._alpha).sum(axis=1)

    def add(self, window: Window) -> None:
        self.computed += int(np.count_nonzero(window.computed))
        for output in window.outputs:
            self.valid[output] += int(np.count_nonzero(window.valid(output)))
            pvalues = window.values.get((output, "pvalue"))
            if pvalues is None:
                continue
            self.tested[output] += int(np.count_nonzero(~np.isnan(pvalues)))
            self.rejected[output] += self._at_most_alpha(pvalues)
            if (output, "pvalue_se") in window.values:
                margin = 2 * np.nan_to_num(window.values[output, "pvalue_se"])
                self.borderline[output] += self._at_most_alpha(pvalues - margin)
                self.borderline[output] -= self._at_most_alpha(pvalues + margin)

    def rate(self, output: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Give the rejection rate of an output that has p-values, and its Monte Carlo error."""
        n = self.tested[output]
        rate = self.rejected[output] / n
        return rate, monte_carlo_error(rate, n, self.borderline[output] / n)


def monte_carlo_error(rate: Any, n: Any, borderline: Any) -> Any:
    """Give the standard error of a rate among ``n`` replicates.

    A reference distribution that the replicates share adds an error that does not average out:
    a quarter of ``borderline``, the share of p-values within two standard errors of alpha.
    """
    return np.sqrt(rate * (1 - rate) / n + (borderline / 4) ** 2)
