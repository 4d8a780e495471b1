"""Whether the groups differ in a nuisance, such as the observations' totals or their gaps."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from simstudy.datafiles.numbers import Floats

Groups = dict[str, list[int]]


class Imbalance(NamedTuple):
    """The means of the two groups that lie farthest apart, and their labels."""

    low: float
    high: float
    low_label: str
    high_label: str

    def describe(self, form: str) -> str:
        """'10 in 'a' and 25 in 'b'', with the numbers in this format."""
        low, high = format(self.low, form), format(self.high, form)
        return f"{low} in {self.low_label!r} and {high} in {self.high_label!r}"


def extremes(values: Floats, groups: Groups) -> Imbalance:
    """The groups with the lowest and the highest mean of a number that each row has."""
    means = sorted((float(values[rows].mean()), label) for label, rows in groups.items())
    (low, first), (high, last) = means[0], means[-1]
    return Imbalance(low, high, first, last)


def imbalance(values: Floats, groups: Groups, *, level: float) -> Imbalance | None:
    """The `extremes`, if a one-way analysis of variance rejects at this level."""
    n, k = sum(map(len, groups.values())), len(groups)
    within = sum(len(rows) * values[rows].var() for rows in groups.values())
    total = n * values[np.concatenate(list(groups.values()))].var()
    found = extremes(values, groups)
    if math.isclose(found.low, found.high):
        return None
    pvalue = special.betainc((n - k) / 2, (k - 1) / 2, min(within / total, 1))
    return found if pvalue < level else None
