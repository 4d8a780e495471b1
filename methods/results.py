"""What the tests return."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple


class CalibrationWarning(UserWarning):
    """The p-value may not hold its level on data of this size or shape."""


@dataclass(frozen=True)
class TestResult:
    """The outcome of a test with one statistic."""

    __test__ = False  # Keeps pytest from collecting the class for its name.

    statistic: float
    pvalue: float


@dataclass(frozen=True)
class Component:
    """One order of an adaptive test.

    Attributes
    ----------
    statistic : float
        U(a), unnormalised and in the data's unit.
    zscore : float
        Its distance from the null mean, in null standard deviations.
    pvalue : float
    """

    statistic: float
    zscore: float
    pvalue: float


class Contributor(NamedTuple):
    """A column, pair or group, its estimated departure from the null, and that in its errors."""

    label: tuple[str | int, ...]
    estimate: float
    zscore: float


@dataclass(frozen=True, repr=False)
class AdaptiveResult:
    """The outcome of an adaptive U-statistic test.

    Attributes
    ----------
    statistic : float
        The smallest of the orders' p-values, or Fisher's -2 Σ log p.
    pvalue : float
        The p-value of the adaptive test.
    components : mapping from order to Component
        The maximum statistic has the key ``math.inf``.
    calibration, combine : str
        The calibration that was used (never ``"auto"``) and the combination.
    estimator : str or None
        The estimator that a covariance test used.
    n : int or tuple of int
        The number of rows, for each sample.
    p : int
        The number of columns or groups.
    n_resamples : int
        The resamples that were drawn before stopping.
    columns : tuple of str or None
        The column names of a data frame.
    """

    statistic: float
    pvalue: float
    components: Mapping[float, Component]
    calibration: str
    combine: str
    estimator: str | None
    n: int | tuple[int, ...]
    p: int
    n_resamples: int
    columns: tuple[str, ...] | None
    _largest: Callable[[int], list[Contributor]] = field(compare=False)

    def contributors(self, k: int = 10) -> list[Contributor]:
        """The ``k`` columns, pairs or groups that depart most from the null, largest first.

        They describe the data: their z-scores are not adjusted for having been selected.
        """
        if k < 0:
            raise ValueError(f"k must not be negative, but is {k}")
        found = self._largest(k)
        if self.columns is None:
            return found
        names = self.columns
        return [one._replace(label=tuple(names[int(j)] for j in one.label)) for one in found]

    def __repr__(self) -> str:
        facts = [f"n={self.n}", f"p={self.p}", f"{self.calibration} calibration"]
        if self.estimator:
            facts.append(f"{self.estimator} estimator")
        if self.n_resamples:
            facts.append(f"{self.n_resamples} resamples")
        lines = [", ".join(facts), f"{'order':<17}{'statistic':>12}{'z-score':>10}{'p-value':>12}"]
        for order, part in self.components.items():
            label = "inf" if order == math.inf else f"{order:g}"
            lines.append(
                f"{label:<17}{part.statistic:>12.4g}{part.zscore:>10.2f}{_shown(part.pvalue)}"
            )
        label = f"adaptive ({self.combine})"
        lines.append(f"{label:<17}{self.statistic:>12.4g}{'':>10}{_shown(self.pvalue)}")
        return "\n".join(lines)


def _shown(pvalue: float) -> str:
    return f"{pvalue:>12.3g}" if pvalue > 1e-300 else f"{'<1e-300':>12}"
