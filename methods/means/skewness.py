"""How skewed the columns are, and which parts of a test of means that spoils.

Flipping signs makes every column symmetric, and relabelling gives all groups one shape. Low orders
average the difference out over the columns, and one sample's maximum can be corrected for a
skewness that they share. High orders rest on a few columns' third moments, and so does every order
if a few columns outweigh the others.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from simstudy.methods.inputs import Floats, center, rescale
from simstudy.methods.means.scaling import scaled
from simstudy.methods.ranking import resampled_zscores
from simstudy.methods.shapes import shapes_differ

# The average skewness counts once it is so many standard errors from 0.
PLAIN_T = 2.5
# The columns' own count once they are so many standard deviations beyond symmetric columns'.
# Leaving out an order costs little, so a hint is enough for that. A warning needs more.
HINT_Z, PLAIN_Z = 1.5, 3.0
# Skewness is harmless to finite orders while its square over n is below this.
HARMLESS = 0.002
# A t test of one column rejects about 6% of the time once that ratio is this large.
HARMFUL = 0.04
# So many flips, rows and columns tell a skewness that matters, and keep the check cheap.
FLIPS, MOST_ROWS, MOST_COLUMNS = 30, 200, 200
# Fewer rows show no shape.
FEWEST_SHAPED_ROWS = 6


@dataclass(frozen=True)
class Skewness:
    """Of the columns of ``values``. Each estimate is 0 where chance can explain the data's.

    The test rests on means of ``n`` rows: all of one sample, or the smallest group.
    """

    values: Floats
    n: int

    @cached_property
    def average(self) -> float:
        """Heavy tails would pass for skewness in third moments. So this is taken from the mean
        of z·|z|, for standardised values z, which is skewness/3.75 by the Edgeworth expansion.
        """
        z = scaled(center(self.values))
        # The second term changes no mean, but allows for the error of the centring.
        by_row = (z * (np.abs(z) - 2 * np.abs(z).mean(axis=0))).mean(axis=1)
        plain = by_row.mean() ** 2 > PLAIN_T**2 * by_row.var(ddof=1) / len(by_row)
        return 3.75 * float(by_row.mean()) if plain else 0.0

    @cached_property
    def mean_square(self) -> float:
        """Of the columns' skewnesses, whatever their signs."""
        return max(self.average**2, _excess((self._by_flip**2).mean(axis=1)))

    @cached_property
    def variance(self) -> float:
        """Of the columns' skewnesses."""
        return _excess(self._by_flip.var(axis=1))

    @property
    def is_plain(self) -> bool:
        return _zscore((self._by_flip**2).mean(axis=1)) > PLAIN_Z

    @property
    def spoils_high_orders(self) -> bool:
        least = HARMLESS * self.n
        return self.average**2 > least or self.mean_square > least

    @property
    def spoils_all_orders(self) -> bool:
        """Whether too few columns weigh enough to average their skewness out."""
        # Mean deviations, so that one outlier does not make its column seem to weigh most.
        variances = np.abs(rescale(center(self.values))[0]).mean(axis=0) ** 2
        columns = variances.sum() ** 2 / (variances @ variances)
        return self.mean_square > HARMFUL * self.n * math.sqrt(columns)

    @property
    def spoils_scaling(self) -> bool:
        """Whether dividing each column by its spread biases U(2).

        A skewed column's spread follows its mean, and only the average of that is taken out. The
        rest adds up over the columns, and gives a size of 0.07 or more beyond this measured limit.
        """
        return self.variance * math.sqrt(self.values.shape[1]) > 0.7 * self.n

    def spoils_maximum(self, *, corrected: bool) -> bool:
        """Whether it does so even if the maximum is ``corrected`` for the average skewness.

        Skewness γ multiplies the two tails beyond t by about cosh(γt³/(3√n)). That is a third
        too much once the argument is 0.8, at the t that p independent columns pass 5% of the time.
        """
        t = -special.ndtri(0.025 / self.values.shape[1])
        squared = self.variance if corrected else self.mean_square
        return bool(math.sqrt(squared / self.n) * t**3 / 3 > 0.8)

    @cached_property
    def _by_flip(self) -> Floats:
        """Each column's skewness: in the data, and then with rows flipped about the medians.

        It is 6 times the L-skewness (Hosking, 1990), which no single value can make large. The
        flips have a fixed seed, so that the data alone decide.
        """
        rng, values = np.random.default_rng(0), self.values
        for axis, most in enumerate((MOST_ROWS, MOST_COLUMNS)):
            if values.shape[axis] > most:
                values = values.take(rng.choice(values.shape[axis], most, replace=False), axis)
        n = len(values)
        if n < FEWEST_SHAPED_ROWS:
            return np.zeros((1 + FLIPS, 1))
        signs = np.vstack([np.ones(n), rng.choice([-1.0, 1.0], (FLIPS, n))])
        deviations = np.ascontiguousarray(scaled(values - np.median(values, axis=0)).T)
        first = np.arange(n) / (n - 1)
        second = first * (np.arange(n) - 1) / (n - 2)
        # Of the ordered values, these give the second and the third L-moment.
        weights = np.column_stack([2 * first - 1, 6 * second - 6 * first + 1])
        moments = np.array([np.sort(deviations * flip) @ weights for flip in signs])
        return 6 * moments[..., 1] / np.maximum(moments[..., 0], 1e-9)


def _zscore(by_flip: Floats) -> float:
    """Of the data's value, which is first, among those of the flips."""
    return float(resampled_zscores(by_flip[:, None])[0])


def _excess(by_flip: Floats) -> float:
    """By how much the data's value exceeds those of the flips, or 0 if chance explains it."""
    return float(by_flip[0] - by_flip[1:].mean()) if _zscore(by_flip) > HINT_Z else 0.0


def shapes_matter(skewness: Skewness, codes: NDArray[np.intp]) -> bool:
    """Whether the columns are skewed, and some group's shape is plainly not the others'.

    Row i is in the group ``codes[i]``, counted from 0.
    """
    if skewness.n < FEWEST_SHAPED_ROWS or not skewness.spoils_high_orders:
        return False
    values, k = skewness.values, codes.max() + 1
    groups = range(k if k > 2 else 1)
    return any(shapes_differ(values[codes == g], values[codes != g]) for g in groups)
