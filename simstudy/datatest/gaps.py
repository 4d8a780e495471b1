"""``--missing fill``: each gap gets the value that the null hypothesis predicts.

That value does not depend on the groups or on the response, so rows that could be relabelled, or
have their signs flipped, before filling still can.
"""

from dataclasses import replace

import numpy as np

from simstudy.datafiles import Table
from simstudy.datafiles.numbers import Floats
from simstudy.datatest import clean
from simstudy.datatest.imbalance import Groups, imbalance
from simstudy.datatest.selection import Selection
from simstudy.wording import counted, listed


def without_unfillable(table: Table, selection: Selection, notes: list[str]) -> Table:
    """The table less observations that lack a label, response or covariate, or every value."""
    tested = clean.tested_columns(table, selection)
    unlabelled = table.missing[:, sorted(selection.role_columns(table))].any(axis=1)
    empty = table.missing[:, tested].all(axis=1)
    for rows, fault in (
        (unlabelled, "with no label, response or covariate, which are never filled"),
        (empty & ~unlabelled, "with no value at all"),
    ):
        if places := [str(table.rows[i]) for i in np.flatnonzero(rows)]:
            notes.append(
                f"Left out {counted(len(places), 'observation')} {fault}: {listed(places)}."
                + (clean.missing_label(table, selection) if rows is unlabelled else "")
            )
    return table.without(rows=np.flatnonzero(unlabelled | empty).tolist())


def without_scarce(tested: Table, covariates: Floats | None, notes: list[str]) -> Table:
    """The table less variables whose values would all be spent on predicting their gaps."""
    needed = 2 + (0 if covariates is None else covariates.shape[1])
    scarce = tested.missing.any(axis=0) & ((~tested.missing).sum(axis=0) < needed)
    fault = f"with fewer than {needed} values"
    return clean.leave_out(tested, np.flatnonzero(scarce).tolist(), fault, notes)


def fitted(tested: Table, covariates: Floats | None = None) -> Table:
    """The table with each gap at its column's mean, or its least-squares fit to the covariates.

    `Table.missing` still marks the gaps.
    """
    columns = np.flatnonzero(tested.missing.any(axis=0))
    if not columns.size:
        return tested
    seen = ~tested.missing[:, columns]
    known = np.where(seen, tested.values[:, columns], 0)
    fit = known.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    if covariates is not None:
        centered = covariates - covariates.mean(axis=0)
        scaled = centered / np.maximum(np.abs(centered).max(axis=0), 1e-300)
        design = np.column_stack([np.ones(len(seen)), scaled])
        grams = np.einsum("ij,ik,il->jkl", seen, design, design, optimize=True)
        moments = (seen * (known - fit)).T @ design
        slopes = np.linalg.pinv(grams, 1e-10, hermitian=True) @ moments[:, :, None]
        fit = fit + design @ slopes[:, :, 0].T
    values = tested.values.copy()
    values[:, columns] = np.where(seen, known, fit)
    return replace(tested, values=values)


def filled(
    tested: Table,
    selection: Selection,
    covariates: Floats | None,
    popmean: Floats | None,
    notes: list[str],
) -> Table:
    """The table with its gaps filled, and a note of the rule and of what it assumes."""
    if not (count := int(tested.missing.sum())):
        return tested
    if selection.paired or selection.problem == "mean_1samp":
        null = 0 if popmean is None else popmean
        table = replace(tested, values=np.where(tested.missing, null, tested.values))
        rule = "a difference of 0" if selection.paired else "the mean under H0"
        assumption = "whether a value is missing does not depend on the value"
    else:
        table = fitted(tested, covariates)
        fit = "mean" if covariates is None else "fit to the covariates"
        rule = f"its variable's {fit} over all observations"
        cause = "the response" if selection.response else "the group"
        assumption = f"whether a value is missing does not depend on {cause}"
    notes.append(
        f"Filled {counted(count, 'missing value')} ({count / tested.missing.size:.1%}) in "
        f"{counted(int(tested.missing.any(axis=0).sum()), 'variable')}, each with {rule}. This "
        f"assumes that {assumption}, and it shrinks the estimates toward 0."
    )
    return table


def warn_of_gaps(tested: Table, groups: Groups, response: Floats | None, notes: list[str]) -> None:
    """Warn where the gaps themselves depend on the groups, or on the response."""
    if not tested.missing.any():
        return
    if not groups and response is not None:
        order = np.argsort(response, kind="stable").tolist()
        half = len(order) // 2
        groups = {"low responses": order[:half], "high responses": order[half:]}
    if len(groups) < 2:
        return
    if found := imbalance(tested.missing.mean(axis=1), groups, level=0.01):
        notes.append(
            f"Warning: missing values make up {found.describe('.1%')}. --missing fill assumes no "
            "such difference, so the p-value may be too small or too large. --missing "
            "drop-columns tests the complete variables."
        )
    absent = np.any([tested.missing[rows].all(axis=0) for rows in groups.values()], axis=0)
    if places := [str(tested.columns[j]) for j in np.flatnonzero(absent)]:
        notes.append(
            f"Warning: a whole group has no value of {counted(len(places), 'variable')}: "
            f"{listed(places)}. Filling hides that difference, which may be the largest."
        )
