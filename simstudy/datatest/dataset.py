"""From a file to the arguments of one of the tests."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simstudy.datafiles import Layout, Table
from simstudy.datatest import clean, gaps, guards, pairs, roles, scale
from simstudy.datatest.assemble import assemble
from simstudy.datatest.imbalance import Groups
from simstudy.datatest.selection import Selection
from simstudy.datatest.strangers import unlike_the_rest
from simstudy.errors import InputError
from simstudy.wording import counted, quoted


@dataclass(frozen=True)
class Dataset:
    """Clean data for one problem, from which any subset of the variables can be tested.

    Attributes
    ----------
    problem : str
        The name of the test in `simstudy.methods`.
    names : tuple of str
        The tested variables, or the groups of `proportions_ksamp`.
    matrices : dict of ndarray
        The test's arguments that have a column for each variable.
    fixed : dict
        Its other arguments.
    groups : dict of int
        The size of each group.
    observations : tuple of str
        The name or place of each observation, or of each pair, in the file's order.
    paired, transform : str or None
        The column of subjects, if ``x`` holds their differences, and the scale of the values.
    covariates : tuple of str
        The names of the covariates.
    filled : int
        The number of missing values that were filled.
    """

    problem: str
    names: tuple[str, ...]
    matrices: dict[str, np.ndarray]
    fixed: dict[str, Any] = field(default_factory=dict)
    groups: dict[str, int] = field(default_factory=dict)
    observations: tuple[str, ...] = ()
    paired: str | None = None
    transform: str | None = None
    covariates: tuple[str, ...] = ()
    filled: int = 0

    def spell(self, label: Sequence[str]) -> str:
        """A contributor's label as text: a variable, a pair, or a variable in a group."""
        return (" in " if self.problem == "mean_ksamp" else " × ").join(label)

    def arguments(self, columns: Sequence[int] | None = None) -> dict[str, Any]:
        """The keywords that test these variables, or all of them."""
        chosen = list(range(len(self.names)) if columns is None else columns)
        names = [self.names[j] for j in chosen]
        return self.fixed | {
            key: pd.DataFrame(values[:, chosen], columns=names)
            if values.ndim == 2
            else values[chosen]
            for key, values in self.matrices.items()
        }


def load_dataset(path: Path, layout: Layout, selection: Selection, notes: list[str]) -> Dataset:
    """Read a file and make it fit for a test.

    Parameters
    ----------
    path : Path
    layout : Layout
        How the file is saved.
    selection : Selection
        The problem, the parts that columns play in it, and what may be left out.
    notes : list of str
        Receives a sentence for everything that was inferred or left out, even on failure.

    Raises
    ------
    InputError
        Naming the row and column of the fault, and the option that resolves it.
    """
    _refuse_conflicts(selection)
    table, keys = assemble(path, layout, selection, notes)
    whole_table = table.take(rows=())
    labels = selection.group or selection.response
    if labels and selection.levels:
        table = clean.keep_levels(table, labels, selection.levels, notes)
    if selection.counts:
        return _proportions(table, selection, notes)
    table = clean.resolve_text(table, selection, notes)
    if selection.missing == "fill":
        table = gaps.without_unfillable(table, selection, notes)
    else:
        table = clean.resolve_missing(table, selection, notes)
    groups = _groups(table, selection, notes)
    fixed = _fixed(table, groups, selection, notes)
    classes, covariates = groups or _classes(fixed), fixed.get("covariates")
    # A label such as -1 is no code for a missing value.
    labelled = [selection.group, selection.paired, selection.response if classes else None]
    guards.warn_of_codes(table.without(columns=map(table.find, filter(None, labelled))), notes)

    tested = table.take(columns=clean.tested_columns(table, selection))
    observations = tuple(row.name or row.place for row in table.rows)
    if selection.paired:
        subjects = table.cells(table.find(selection.paired))
        observations = tuple(subjects[row] for row in next(iter(groups.values())))
    elif len(groups) > 1:
        pairs.warn_of_pairs(tested, keys, groups, selection.problem, notes)
    guards.warn_of_margins(tested, notes)
    samples = list(groups.values()) or [list(range(len(tested.rows)))]
    gaps.warn_of_gaps(tested, classes, fixed.get("y"), notes)
    unlike = unlike_the_rest(tested.names, gaps.fitted(tested).values, samples)
    strangers = [tested.columns[j] for j in unlike]
    tested = _on_scale(tested, table, classes, selection, notes)

    if selection.paired:
        tested, samples = pairs.differences(tested, groups), [list(range(len(observations)))]
    tested = gaps.without_scarce(tested, covariates, notes)
    tested = clean.resolve_constant(tested, samples, selection, notes)
    if not tested.columns:
        raise InputError(f"{path} has no variable left to test. Check --delimiter and --drop.")
    matrices = {}
    if selection.popmean is not None:
        matrices["popmean"] = roles.null_means(selection.popmean, tested.names, notes)
    tested = gaps.filled(tested, selection, covariates, matrices.get("popmean"), notes)
    strangers = [label for label in strangers if label in tested.columns]
    guards.warn_of_strangers(tested, whole_table, strangers, notes)
    if selection.problem == "cov_1samp":
        guards.warn_of_shares(tested, notes)

    if selection.problem == "mean_ksamp":
        samples = [list(range(len(tested.rows)))]
    for key, rows in zip("xy", samples, strict=False):
        matrices[key] = np.ascontiguousarray(tested.take(rows).values)
    return Dataset(
        "mean_1samp" if selection.paired else selection.problem,
        tested.names,
        matrices,
        fixed,
        {label: len(rows) for label, rows in groups.items()},
        observations,
        selection.paired,
        selection.transform,
        selection.covariates,
        int(tested.missing.sum()),
    )


def _refuse_conflicts(selection: Selection) -> None:
    if selection.missing == "fill" and selection.obstacle_to_filling:
        raise InputError(
            f"--missing fill cannot be used: {selection.obstacle_to_filling}. "
            f"Use --missing drop-rows{'' if selection.counts else ' or drop-columns'}."
        )
    if selection.transform == "clr" and selection.problem == "cov_1samp":
        raise InputError(
            "--transform clr makes every row sum to 0, so the covariance cannot be diagonal, "
            "and cov_1samp would reject for that alone."
        )


def _on_scale(
    tested: Table, table: Table, classes: Groups, selection: Selection, notes: list[str]
) -> Table:
    """The tested variables of a table after ``--transform``."""
    how = selection.transform
    if how == "clr":
        # Their log-ratios would vary, but only by repeating the mean of the other logarithms.
        absent = np.flatnonzero(~tested.values.any(axis=0)).tolist()
        tested = clean.leave_out(tested, absent, "with nothing but 0", notes)
    if not tested.columns:
        return tested
    if how in (None, "log"):
        scale.warn_of_depth(gaps.fitted(tested), classes, notes)
    if not how:
        return tested
    zeros = bool((table.values[:, sorted(selection.role_columns(table))] == 0).any())
    return scale.transformed(tested, how, classes, notes, parts_have_zeros=zeros)


def _fixed(table: Table, groups: Groups, selection: Selection, notes: list[str]) -> dict[str, Any]:
    """The test's arguments that are the same for every set of variables."""
    if selection.response:
        return roles.regression(table, selection, notes)
    if selection.problem != "mean_ksamp":
        return {}
    labels = np.empty(len(table.rows), dtype=object)
    for label, rows in groups.items():
        labels[rows] = label
    return {
        "groups": pd.Categorical(labels, categories=list(groups)),
        "covariates": roles.covariates(table, selection, notes),
    }


def _groups(table: Table, selection: Selection, notes: list[str]) -> dict[str, list[int]]:
    """The rows of each group, if there are groups, and enough rows in any case."""
    groups = {}
    if selection.group:
        groups = roles.split(table, selection.group, selection, notes)
    if selection.paired:
        groups = pairs.paired_rows(table, groups, selection, notes)
    if min(map(len, groups.values()), default=len(table.rows)) < 2:
        small = {label: rows for label, rows in groups.items() if len(rows) < 2}
        shown = small if len(groups) > 2 else groups
        sizes = clean.describe_groups(table, shown) or counted(len(table.rows), "observation")
        remedy = " A group needs 2: correct the labels, or choose the others with --levels."
        remedy *= len(groups) - len(small) > 1
        raise InputError(f"{table.path} has too few observations to test: {sizes}.{remedy}")
    return groups


def _classes(fixed: dict[str, Any]) -> dict[str, list[int]]:
    """The rows of each value of a binary response."""
    y = fixed.get("y", np.empty(0))
    classes = {f"response {k}": np.flatnonzero(y == k).tolist() for k in (0, 1)}
    sizes = list(map(len, classes.values()))
    return classes if sum(sizes) == len(y) and min(sizes) > 1 else {}


def _proportions(table: Table, selection: Selection, notes: list[str]) -> Dataset:
    if not all(map(table.index.positions, selection.counts)):
        raise InputError(
            f"{table.path} has the columns {quoted(table.names)}, but not both of "
            f"{quoted(selection.counts)}. Name them with --successes and --trials."
        )
    if unused := clean.tested_columns(table, selection):
        notes.append(f"The test does not use {quoted([table.names[j] for j in unused])}.")
    table = clean.resolve_missing(table.without(columns=unused), selection, notes)
    guards.warn_of_margins(table, notes, counts=True)
    names = tuple(row.name or row.place for row in table.rows)
    return Dataset(selection.problem, names, {}, roles.counts(table, selection))
