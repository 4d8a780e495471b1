"""The scale on which the variables are tested, and counts whose totals differ."""

from dataclasses import replace

import numpy as np

from simstudy.datafiles import Table
from simstudy.datafiles.identifiers import is_whole
from simstudy.datafiles.numbers import Floats
from simstudy.datatest.imbalance import Groups, extremes, imbalance
from simstudy.errors import InputError

_LOOKED_AT = 2000
# The nodes of the trapezoidal rule in log t, for Frullani's integral of a logarithm.
_STEP = 0.5
_NODES = np.exp(np.arange(-45, 5, _STEP))


def transformed(
    tested: Table, how: str, groups: Groups, notes: list[str], *, parts_have_zeros: bool = False
) -> Table:
    """The table as log₂ values, log₂ counts per million, or centred log-ratios.

    `parts_have_zeros` if 0 is also a label, response or covariate, which ``--na 0`` would erase.
    """
    values = tested.values
    if (negative := values < 0).any():
        raise InputError(
            f"{tested.locate(negative, 'negative value')}. --transform {how} takes none: the data "
            "may be logarithms already."
        )
    if how == "clr":
        return replace(tested, values=_log_ratios(tested, groups, notes))
    if how == "log":
        zeros = int((values == 0).sum())
        notes.append(
            f"Tested log2(x + 1), since {zeros:,} of the values are 0. If 0 means that nothing was "
            f"measured, {'leave those cells blank' if parts_have_zeros else 'add --na 0'}."
            if zeros
            else "Tested log2(x)."
        )
        return replace(tested, values=np.log2(values + bool(zeros)))
    totals = _depths(tested, how, groups, notes)
    notes.append(
        f"Tested log2 counts per million, of totals from {totals.min():,.0f} to "
        f"{totals.max():,.0f} over the {len(tested.columns):,} variables."
    )
    return replace(tested, values=log_cpm(values))


def _log_ratios(tested: Table, groups: Groups, notes: list[str]) -> Floats:
    """Aitchison's centred log-ratios: each row's natural logarithms, less their mean."""
    values, p = tested.values, len(tested.columns)
    if p < 2:
        raise InputError(f"--transform clr needs two variables or more, and {tested.path} has {p}.")
    zeros, totals = values == 0, values.sum(axis=1)
    if not totals.all():
        raise InputError(
            f"{tested.path}, {tested.rows[int(totals.argmin())]} is all 0, so it has no ratios. "
            "Leave it out with --drop, or take it out of the file."
        )
    rule = f" {zeros.mean():.1%} of the values are 0, so " if zeros.any() else ""
    if not zeros.any():
        logs = np.log(values)
    elif is_whole(values):
        least = _depths(tested, "clr", groups, notes).min()
        logs = log_cpm(values) * np.log(2)
        rule += f"1/2 was added to every count, at the least total of {least:,.0f}."
    else:
        shares = values / totals[:, None]
        floor = shares[~zeros].min() / 2
        logs = np.log(np.maximum(shares, floor))
        rule += f"they were taken as half of the smallest share, {floor:.3g} of the total."
        if len(groups) > 1 and (found := imbalance(zeros.mean(axis=1), groups, level=0.01)):
            notes.append(
                f"Warning: zeros make up {found.describe('.1%')}. If that comes from sequencing "
                "depth, it alone can give a small p-value: test the counts, not their shares."
            )
    notes.append(
        f"Tested centred log-ratios: ln x, less its mean over the observation's {p:,} variables. "
        "This assumes that only ratios matter, and not totals. A change in one variable moves "
        f"the others' log-ratios too.{rule}"
    )
    return logs - logs.mean(axis=1, keepdims=True)


def _depths(tested: Table, how: str, groups: Groups, notes: list[str]) -> Floats:
    """The totals of counts that are to be thinned to the least of them."""
    totals = tested.values.sum(axis=1)
    if totals.min() < 10:
        remedy = "Leave it out with --drop, or take it out of the file"
        if np.median(totals) < 10:
            remedy = "Most are as small" + (": for shares, use --transform clr" * (how != "clr"))
        raise InputError(
            f"{tested.path}, {tested.rows[int(totals.argmin())]} has a total of {totals.min():g}, "
            f"too few counts for {how}. {remedy}."
        )
    depths = [totals[rows].mean() for rows in groups.values()] or [1]
    rare = int((tested.values.sum(axis=0) / totals.sum() * totals.min() < 2).sum())
    if max(depths) > 1.5 * min(depths) and 10 * rare > len(tested.columns):
        notes.append(
            f"Warning: one group is {max(depths) / min(depths):.1f} times as deep as another, "
            f"and {rare:,} variables average under 2 counts at the least depth. Their spread then "
            "differs by group, and the test can reject too often: filter them out first, by their "
            "mean over all groups."
        )
    return totals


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


def warn_of_depth(tested: Table, groups: Groups, notes: list[str]) -> None:
    """Say if whole numbers have totals that differ between the groups, or widely.

    That is a fault in counts of reads, and a finding in measurements such as volumes. Reads run
    down to small numbers, and vary at least as a Poisson law does.
    """
    some = tested.values[:, :: max(1, len(tested.columns) // _LOOKED_AT)]
    # Estimated counts are partly fractional. Genotypes and ratings are small.
    if some.shape[1] < 10 or some.min() < 0 or some.max() <= 10 or (some % 1 == 0).mean() < 0.5:
        return
    totals = tested.values.sum(axis=1)
    if len(groups) > 1:
        ends = extremes(totals, groups)
        clear = ends.high >= 1.02 * ends.low and imbalance(totals, groups, level=0.05)
        if ends.high < 1.2 * ends.low and not clear:
            return
        found = f"average {ends.describe(',.0f')}"
    elif totals.max() > 1.5 * totals.min():
        found = f"range from {totals.min():,.0f} to {totals.max():,.0f}"
    else:
        return
    steady = (some.var(axis=0, ddof=1) < some.mean(axis=0) / 2).mean() > 0.5
    if steady or (some[some > 0] < 100).mean() < 0.1:
        notes.append(
            f"The observations' totals {found}, and the test responds to that. If overall size "
            "is an artefact, such as the amount of sample, normalise the data first."
        )
    else:
        notes.append(
            f"Warning: the data look like counts, and the observations' totals {found}. If that "
            "is sequencing depth, it alone can give a small p-value: use --transform log-cpm. If "
            "the totals are part of what you measure, do not."
        )
