"""The usual names of summaries, and whether a row holds what its name says."""

import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from simstudy.datafiles.numbers import Floats


def _count(x: Floats) -> Any:
    return (~np.isnan(x)).sum(axis=0)


def _sd(x: Floats, ddof: int = 1) -> Any:
    return np.nanstd(x, axis=0, ddof=ddof)


def _quartiles(x: Floats) -> Any:
    return np.nanpercentile(x, [0, 25, 50, 75, 100], axis=0)


# For each name, the rows that it may stand for.
_STATISTICS: dict[str, Callable[[Floats], Any]] = {
    r"(?:sub|grand)?totals?|totale|(?:row|col)?sums?|summe|somme|gesamt": lambda x: [
        np.nansum(x, 0)
    ],
    r"(?:row|col)?means?|averages?|avg|mittelwert|moyenne": lambda x: [np.nanmean(x, 0)],
    r"all|overall": lambda x: [np.nansum(x, 0), np.nanmean(x, 0)],
    r"s\.?d|(?:std?\.?|standard) ?dev(?:iation|\.?[sp])?|std": lambda x: [_sd(x), _sd(x, 0)],
    r"s\.?e\.?m?|std\.? ?err(?:or)?|standard error": lambda x: [_sd(x) / _count(x) ** 0.5],
    r"var|variance": lambda x: [_sd(x) ** 2, _sd(x, 0) ** 2],
    r"cv|rsd": lambda x: [k * _sd(x) / np.nanmean(x, 0) for k in (1, 100)],
    r"min|minimum|25%|q1|1st qu|median|50%|75%|q3|3rd qu|max|maximum": _quartiles,
    r"range|iqr": lambda x: _quartiles(x)[[4, 3]] - _quartiles(x)[[0, 1]],
    r"n|count": lambda x: [_count(x)],
    r"skew(?:ness)?|kurt(?:osis)?|mode|geomean|(?:9\d ?% )?ci": lambda x: [],
}
_ANY = "|".join(_STATISTICS)
_WITHIN = re.compile(rf"(?i)(?<![^\W_])(?:{_ANY})(?![^\W_])")
_ALONE = re.compile(rf"(?i)\W*(?:{_ANY})\W*")
_SURE = re.compile(
    r"(?i)\W*((grand|overall|row|col|column)[ _.]?)?"
    r"((sub)?totals?|sums?|summe|gesamt|means?|average|avg|median|mittelwert|moyenne)\W*"
)


def mentions_statistic(name: str) -> bool:
    """Whether a statistic is among a name's words: 'mean of controls', 'total protein'."""
    return bool(_WITHIN.search(name))


def is_statistic(name: str, *, surely: bool = False) -> bool:
    """Whether this is a statistic's name ('SD', 'MAX'), or one that no gene or sample has."""
    return bool(_SURE.fullmatch(name) or (not surely and _ALONE.fullmatch(name)))


def holds(row: Floats, name: str, others: Floats) -> bool:
    """Whether a row is the named statistic of others, to the digits that it shows."""
    usable = ~np.isnan(row) & ~np.isnan(others).all(axis=0)
    row, others = row[usable], others[:, usable]
    if len(row) < 2 or not row.any():
        return False
    words = [word.lower() for word in _WITHIN.findall(name)]
    with warnings.catch_warnings(action="ignore"):
        digits = next((d for d in range(12) if (row.round(d) == row).all()), 12)
        # Small whole numbers are too coarse to be told from data by being near a mean.
        slack = 0.51 * 10.0**-digits if digits or np.abs(row).mean() > 100 else 0
        matches = (
            np.isclose(row, statistic, rtol=1e-5, atol=slack).sum()
            for pattern, statistics in _STATISTICS.items()
            if any(re.fullmatch(pattern, word) for word in words)
            for statistic in statistics(others)
        )
        # A row number or a covariate may be among the columns.
        return any(count >= max(min(3, len(row)), 0.9 * len(row) - 1) for count in matches)
