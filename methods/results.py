"""What the tests return."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# Smaller p-values are reported as this, and as bounds.
SMALLEST_PVALUE = 1e-300


class CalibrationWarning(UserWarning):
    """The p-value may not hold its level on these data, or answer the question as it was put."""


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
    is_bound : bool
        Whether ``pvalue`` is only an upper bound, as when no resample was as extreme.
    """

    statistic: float
    zscore: float
    pvalue: float
    is_bound: bool = False


class Contributor(NamedTuple):
    """A column, pair or group, its estimated departure from the null, and that in its errors.

    For `mean_ksamp` the label is a column and then the name of a group.
    """

    label: tuple[str | int, ...]
    estimate: float
    zscore: float


@dataclass(frozen=True, repr=False)
class AdaptiveResult:
    """The outcome of an adaptive U-statistic test.

    Attributes
    ----------
    statistic : float
        The smallest of the orders' p-values, Fisher's -2 Σ log p, or for the omnibus the
        weighted harmonic mean of its parts' p-values.
    pvalue : float
        The p-value of the adaptive test.
    components : mapping from order to Component
        The maximum statistic has the key ``math.inf``. In the omnibus these are of the scaled
        columns, and further parts have names such as ``"whitened 2"``.
    calibration, combine : str
        The calibration that was used (never ``"auto"``) and the combination.
    estimator : str or None
        The estimator that a covariance test used.
    n : int or tuple of int
        The number of rows, for each sample; or of all groups' trials.
    p : int
        The number of columns or groups.
    n_resamples : int
        The resamples that were drawn before stopping.
    columns : tuple of str or None
        The column names of a data frame.
    is_bound : bool
        Whether ``pvalue`` is only an upper bound. More resamples would lower it.
    leading : str
        The key in `parts` of the part with the strongest evidence.
    left_out : tuple of int
        Orders that are shown, but that the adaptive test could not trust and did not combine.
    evidence : ndarray or None
        About -log p, continued past the resamples' resolution, for the data and then for each
        resample. It is kept only by a joint permutation that had no rule for stopping early.
    groups : tuple of str or None
        The groups that `mean_ksamp` compared, in the order of ``n``.
    notes : tuple of str
        What the test left out of the data or of the orders, and why.
    """

    statistic: float
    pvalue: float
    components: Mapping[Any, Component]
    calibration: str
    combine: str
    estimator: str | None
    n: int | tuple[int, ...]
    p: int
    n_resamples: int
    columns: tuple[str, ...] | None
    _largest: Callable[[int], list[Contributor]] = field(compare=False)
    is_bound: bool = False
    leading: str = ""
    left_out: tuple[float, ...] = ()
    evidence: NDArray[np.float64] | None = field(default=None, compare=False)
    groups: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()

    @property
    def omnibus(self) -> bool:
        return self.combine == "harmonic"

    @property
    def parts(self) -> dict[str, Component]:
        """The components under the names that they print with, such as "2" and "inf"."""
        return {part_name(key): part for key, part in self.components.items()}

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
        return [
            one._replace(label=tuple(j if isinstance(j, str) else names[j] for j in one.label))
            for one in found
        ]

    def __repr__(self) -> str:
        sizes = (
            dict(zip(self.groups, np.ravel(self.n).tolist(), strict=True)) if self.groups else None
        )
        facts = [f"n={sizes or self.n}", f"p={self.p}", f"{self.calibration} calibration"]
        if self.estimator:
            facts.append(f"{self.estimator} estimator")
        if self.n_resamples:
            facts.append(f"{self.n_resamples} resamples")
        if self.left_out:
            orders = "order" if len(self.left_out) == 1 else "orders"
            facts.append(f"{orders} {', '.join(map(part_name, self.left_out))} not combined")
        heading = "part" if self.omnibus else "order"
        lines = [", ".join(facts), f"{heading:<17}{'statistic':>12}{'z-score':>10}{'p-value':>12}"]
        for name, part in self.parts.items():
            label = f"scaled {name}" if self.omnibus and " " not in name else name
            mark = "  strongest" if self.omnibus and name == self.leading else ""
            zscore = format(part.zscore, ".2f" if abs(part.zscore) < 1e5 else ".3g")
            shown = format_pvalue(part.pvalue, part.is_bound)
            lines.append(f"{label:<17} {part.statistic:>11.4g} {zscore:>9} {shown:>11}{mark}")
        label = "omnibus" if self.omnibus else f"adaptive ({self.combine})"
        shown = format_pvalue(self.pvalue, self.is_bound)
        lines.append(f"{label:<17} {self.statistic:>11.4g} {'':>9} {shown:>11}")
        return "\n".join([*lines, *self.notes])


def part_name(key: float | str) -> str:
    return key if isinstance(key, str) else f"{key:g}"


def format_pvalue(pvalue: float, is_bound: bool = False) -> str:
    """Three digits, marked if they are only a bound, and never 0."""
    if pvalue <= SMALLEST_PVALUE:
        return f"<{SMALLEST_PVALUE:g}"
    return f"{'<=' if is_bound else ''}{pvalue:.3g}"
