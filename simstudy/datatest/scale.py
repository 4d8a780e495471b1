"""The scale on which the variables are tested, and counts whose totals differ."""

from dataclasses import replace

import numpy as np

from simstudy.datafiles import Table
from simstudy.errors import InputError

_LOOKED_AT = 2000
# The nodes of the trapezoidal rule in log t, for Frullani's integral of a logarithm.
_STEP = 0.5
_NODES = np.exp(np.arange(-45, 5, _STEP))


def transformed(tested: Table, how: str, groups: dict[str, list[int]], notes: list[str]) -> Table:
    """The table as log₂ values, or as log₂ counts per million."""
    values = tested.values
    if (negative := values < 0).any():
        raise InputError(
            f"{tested.locate(negative, 'negative value')}. --transform {how} takes none: the data "
            "may be logarithms already."
        )
    if how == "log":
        zeros = int((values == 0).sum())
        notes.append(
            f"Tested log2(x + 1), since {zeros:,} of the values are 0. If 0 means that nothing was "
            "measured, add --na 0."
            if zeros
            else "Tested log2(x)."
        )
        return replace(tested, values=np.log2(values + bool(zeros)))
    totals = values.sum(axis=1)
    if totals.min() < 10:
        raise InputError(
            f"{tested.path}, {tested.rows[int(totals.argmin())]} has a total of {totals.min():g}, "
            "too few counts for log-cpm. Leave it out with --drop, or use --transform log."
        )
    notes.append(
        f"Tested log2 counts per million, of totals from {totals.min():,.0f} to "
        f"{totals.max():,.0f} over the {len(tested.columns):,} variables."
    )
    depths = [totals[rows].mean() for rows in groups.values()] or [1]
    rare = int((values.sum(axis=0) / totals.sum() * totals.min() < 2).sum())
    if max(depths) > 1.5 * min(depths) and 10 * rare > len(tested.columns):
        notes.append(
            f"Warning: one group is {max(depths) / min(depths):.1f} times as deep as the other, "
            f"and {rare:,} variables average under 2 counts at the least depth. Their spread then "
            "differs by group, and the test can reject too often: filter them out first."
        )
    return replace(tested, values=log_cpm(values))


def log_cpm(counts: np.ndarray) -> np.ndarray:
    """The mean of log₂((y + ½)/(L + 1) · 10⁶) when each row is thinned to the least total, L.

    At equal totals this is the log-CPM of voom (Law et al. 2014). At unequal ones the mean of
    that formula depends on the total for rare genes, and a sum over thousands of them finds it.
    Keeping each read with probability q gives y the generating function (1 - q + qs)^count, and
    log(y + ½) = ∫ (e^(-t) - e^(-(y + ½)t)) dt/t, so the mean needs no random numbers.
    """
    totals = counts.sum(axis=1)
    knots = np.concatenate([np.arange(100), np.geomspace(100, max(counts.max(), 101), 200)])
    logs = np.empty(counts.shape)
    for row, out, total in zip(counts, logs, totals, strict=True):
        kept = totals.min() / total
        rate = np.log1p(np.maximum(kept * np.expm1(-_NODES), -1 + 1e-16))
        means = _STEP * (np.exp(-_NODES) - np.exp(np.outer(knots, rate) - _NODES / 2)).sum(axis=1)
        out[:] = np.interp(np.log(row + 0.5), np.log(knots + 0.5), means)
    return (logs + np.log(1e6 / (totals.min() + 1))) / np.log(2)


def warn_of_depth(tested: Table, groups: dict[str, list[int]], notes: list[str]) -> None:
    """Warn if the data are counts whose totals differ between the groups, or widely."""
    some = tested.values[:, :: max(1, len(tested.columns) // _LOOKED_AT)]
    # Estimated counts are partly fractional. Genotypes and ratings are small.
    if some.shape[1] < 10 or some.min() < 0 or some.max() <= 10 or (some % 1 == 0).mean() < 0.5:
        return
    totals = tested.values.sum(axis=1)
    if len(groups) == 2:
        x, y = (totals[rows] for rows in groups.values())
        low, high = sorted((x.mean(), y.mean()))
        error = np.sqrt(x.var(ddof=1) / len(x) + y.var(ddof=1) / len(y))
        if high < 1.2 * low and (high < 1.02 * low or high - low < 2 * error):
            return
        first, second = groups
        found = f"average {x.mean():,.0f} in {first!r} and {y.mean():,.0f} in {second!r}"
    elif totals.max() > 1.5 * totals.min():
        found = f"range from {totals.min():,.0f} to {totals.max():,.0f}"
    else:
        return
    notes.append(
        f"Warning: the data look like counts, and the observations' totals {found}. If that is "
        "sequencing depth, it alone can give a small p-value: add --transform log-cpm."
    )
