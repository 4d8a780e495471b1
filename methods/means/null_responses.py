"""Pearson residuals as the null model would give them: the resamples of `glm_score`.

No one scheme serves. Flipping signs keeps each row's variance, but loses the skewness that rare
events and rare variants give a score. Permuting keeps the skewness, and keeps the variances only
as far as it stays among rows of like spread.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.methods import few_rows
from simstudy.methods.inputs import Floats, rescale
from simstudy.methods.means.null_model import NullFit
from simstudy.methods.options import Options
from simstudy.methods.resampling import Draw, permuting_within

CALIBRATIONS = ("permutation", "scaled-permutation", "wild", "parametric")
# Beyond this skewness of a column's score, flipped signs misjudge the tail of the largest t.
HARMLESS_SKEWNESS = 0.08
# With fewer rows and no covariates, an exact test is worth more than one for unequal variances.
FEWEST_WILD_ROWS = 30
# Fewer residual degrees of freedom say nothing of how the variances differ.
FEWEST_FREE_ROWS = 10
# A band of risk keeps at least this variance in its number of cases, and one of spread these rows.
MOST_BANDS, BAND_VARIANCE, BAND_ROWS = 6, 2.0, 10


class NullResponses:
    def __init__(
        self, y: Floats, fit: NullFit, family: str, has_offset: bool, rng: np.random.Generator
    ) -> None:
        # Sets of rows whose responses are exchangeable under the null, if all rows are in one.
        self._alike = [] if has_offset else fit.strata
        self._y, self._fit, self._family, self._rng = y, fit, family, rng
        self._means = y - fit.residuals
        self.pearson = fit.residuals / fit.root_weights
        # The fit shrinks a residual by its row's leverage.
        self._kept = np.maximum(1 - (fit.basis**2).sum(axis=1), 1e-8)
        self._restored = self.pearson / np.sqrt(self._kept)

    def choose(self, tested: Floats) -> str:
        n = len(tested)
        rows_alike = len(self._alike) == 1
        if self._family == "binomial":
            return "permutation" if rows_alike else "parametric"
        if n - self._fit.basis.shape[1] < FEWEST_FREE_ROWS:
            return "permutation"
        few = rows_alike and n < FEWEST_WILD_ROWS
        if not few and self._score_skewness(tested) <= HARMLESS_SKEWNESS:
            return "wild"
        return "scaled-permutation" if self._alike or self._family == "gaussian" else "parametric"

    def _score_skewness(self, tested: Floats) -> float:
        """The columns' typical skewness, times the residuals' plus its standard error, over √n.

        Heavy tails would pass for skewness in the columns' third moments. So it is taken from
        their mean sign, which is skewness/7.5 by the Edgeworth expansion.
        """
        n, residuals = len(tested), rescale(self.pearson)[0]
        imbalance = np.mean(np.sign(tested).mean(axis=0) ** 2) - (1 - 2 / math.pi) / n
        skewness = abs(np.mean(residuals**3)) / np.mean(residuals**2) ** 1.5
        return 7.5 * math.sqrt(max(imbalance, 0) / n) * (skewness + math.sqrt(6 / n))

    def warn_of_few(self, how: str, options: Options) -> float:
        n = len(self._y)
        if how == "wild":
            return few_rows.warn_of_few(2 ** min(n, 64), "ways to flip the signs", True, options)
        if self._family == "binomial" and (how == "parametric" or self._fit.basis.shape[1] == 1):
            sizes = [(len(band), int(self._y[band].sum())) for band in self._bands_of_risk()]
            count = math.prod(math.comb(size, min(k, size - k, 40)) for size, k in sizes)
            mirrored = all(size == 2 * k for size, k in sizes)
            return few_rows.warn_of_few(count, "ways to place the cases", mirrored, options)
        if how != "parametric" and n <= 100:
            residuals, count, mirrored = rescale(self.pearson)[0].round(12), 1, True
            for rows in self._permuted_sets(how):
                ties = np.unique(residuals[rows], return_counts=True)[1]
                count *= math.factorial(len(rows)) // math.prod(map(math.factorial, ties))
                mirrored &= len(ties) == 2 and ties[0] == ties[1]
            return few_rows.warn_of_few(count, "ways to order the residuals", mirrored, options)
        return 0.0

    def resampler(self, how: str) -> Draw:
        """Draws residuals, takes the covariates out of them, and gives them the data's length.

        That projection is the refit of a linear model, and one step of it for the others.
        """
        if how == "parametric" and self._family == "gaussian":
            raise ValueError("the parametric calibration is for the binomial and poisson families")
        if how == "parametric":
            raw = self._cases() if self._family == "binomial" else self._counts()
        elif how == "wild":
            raw = self._flipped
        else:
            raw = permuting_within(self.pearson, self._permuted_sets(how), self._rng)
        basis, length = self._fit.basis, np.linalg.norm(self.pearson)

        def draw(size: int) -> Floats:
            rows = raw(size)
            rows -= rows @ basis @ basis.T
            lengths = np.sqrt(np.einsum("bi,bi->b", rows, rows))[:, None] / length
            return rows / np.where(lengths > 1e-8, lengths, np.inf)

        return draw

    def _flipped(self, size: int) -> Floats:
        signs = self._rng.integers(2, size=(size, len(self._y)), dtype=np.int8)
        return self._restored * (2 * signs - 1)

    def _permuted_sets(self, how: str) -> list[NDArray[np.intp]]:
        """The sets of rows that exchange their residuals: all, a factor's levels, or bands.

        Within levels the draws are exact. Otherwise bands of like spread stand in for them.
        Dividing the residuals by their fitted spreads instead would blur a response of few
        distinct values, and the far tail of a sparse column's score rests on those values.
        """
        n = len(self._y)
        if how != "scaled-permutation":
            return [np.arange(n)]
        return self._alike or _bands(self._spreads(), np.full(n, 1 / BAND_ROWS))

    def _spreads(self) -> Floats:
        """The residuals' sizes as log-linear in the covariates: a Gamma regression, by scoring."""
        sizes, weights = np.abs(rescale(self._restored)[0]), self._fit.root_weights
        basis = np.linalg.qr(self._fit.basis / weights[:, None])[0]
        sizes, logs = sizes / sizes.mean(), np.zeros(len(sizes))
        for _ in range(6):
            # Both limits keep a row of great leverage from running away.
            step = np.minimum(sizes * np.exp(-logs) - 1, 3)
            logs = np.clip(basis @ (basis.T @ (logs + step)), -3, 3)
        return np.exp(logs)

    def _residuals(self, responses: NDArray[Any]) -> Floats:
        return (responses - self._means) / self._fit.root_weights

    def _cases(self) -> Draw:
        """As many cases as the data have in each band of risk, placed by their odds.

        Fixing those counts all but fixes the fit, which one step of refitting would follow
        poorly for rare events. Within a band this is Rosén's Pareto sampling. If the covariates
        are one factor, its levels are the bands, and without an offset the draws are exact.
        """
        odds, bands = self._means / np.maximum(1 - self._means, 1e-300), self._bands_of_risk()

        def draw(size: int) -> Floats:
            uniform = self._rng.random((size, len(odds)))
            keys, cases = odds * uniform / (1 - uniform), np.zeros(uniform.shape)
            for band in bands:
                controls, among = int(np.sum(self._y[band] == 0)), keys[:, band]
                if controls < len(band):
                    cases[:, band] = among >= np.partition(among, controls, axis=1)[:, [controls]]
            return self._residuals(cases)

        return draw

    def _bands_of_risk(self) -> list[NDArray[np.intp]]:
        variances = self._means * (1 - self._means)
        return self._fit.strata or _bands(self._means, variances / BAND_VARIANCE)

    def _counts(self) -> Draw:
        """Negative binomial counts of variance μ + aμ + bμ², with a, b >= 0 fitted by moments."""
        # Imported here because it takes a while, which only these fits should pay.
        from scipy.optimize import nnls

        means = np.maximum(self._means, 1e-12)
        terms, excess = np.column_stack([np.ones(len(means)), means]), self._restored**2 - 1
        precision = np.ones(len(means))
        for _ in range(2):
            fitted = terms @ nnls(terms * precision[:, None], excess * precision)[0]
            precision = 1 / np.sqrt(2 * (1 + fitted) ** 2 + (1 + fitted) ** 3 / means)
        shapes = means / np.maximum(fitted, 1e-6)

        def draw(size: int) -> Floats:
            rates = self._rng.standard_gamma(shapes, (size, len(means))) * (means / shapes)
            return self._residuals(self._rng.poisson(rates))

        return draw


def _bands(keys: Floats, weights: Floats) -> list[NDArray[np.intp]]:
    """Rows by their positive ``keys``, in bands of equal weight, which is 1 or more.

    Rows of one key stay together.
    """
    order = np.argsort(keys)
    totals = np.cumsum(weights[order])
    count = max(1, min(MOST_BANDS, int(totals[-1] + 1e-9)))
    edges = keys[order][totals.searchsorted(totals[-1] * np.arange(1, count) / count - 1e-9)]
    bands = np.searchsorted(edges * (1 + 1e-9), keys)
    return [np.flatnonzero(bands == band) for band in np.unique(bands)]
