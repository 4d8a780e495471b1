"""From a file to the arguments of one of the six tests."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simstudy.datafiles import Layout, Table
from simstudy.datatest import clean, guards, pairs, roles, scale
from simstudy.datatest.assemble import assemble
from simstudy.datatest.selection import Selection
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
    """

    problem: str
    names: tuple[str, ...]
    matrices: dict[str, np.ndarray]
    fixed: dict[str, Any] = field(default_factory=dict)
    groups: dict[str, int] = field(default_factory=dict)
    observations: tuple[str, ...] = ()
    paired: str | None = None
    transform: str | None = None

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
    table, keys = assemble(path, layout, selection, notes)
    labels = selection.group or selection.response
    if labels and selection.levels:
        table = clean.keep_levels(table, labels, selection.levels, notes)
    if selection.counts:
        return _proportions(table, selection, notes)
    table = clean.resolve_text(table, selection, notes)
    table = clean.resolve_missing(table, selection, notes)
    guards.warn_of_codes(table, notes)

    groups = _groups(table, selection, notes)
    fixed = roles.regression(table, selection, notes) if selection.response else {}
    tested = table.take(columns=clean.tested_columns(table, selection))
    observations = tuple(row.name or row.place for row in table.rows)
    if selection.paired:
        subjects = table.cells(table.find(selection.paired))
        observations = tuple(subjects[row] for row in next(iter(groups.values())))
    elif len(groups) == 2:
        pairs.warn_of_pairs(tested, keys, groups, selection.problem, notes)
    guards.warn_of_margins(tested, notes)
    if selection.transform and tested.columns:
        tested = scale.transformed(tested, selection.transform, groups or _classes(fixed), notes)
    elif tested.columns:
        scale.warn_of_depth(tested, groups or _classes(fixed), notes)

    samples = list(groups.values())
    if selection.paired:
        tested, samples = pairs.differences(tested, groups), []
    samples = samples or [list(range(len(tested.rows)))]
    tested = clean.resolve_constant(tested, samples, selection, notes)
    if not tested.columns:
        raise InputError(f"{path} has no variable left to test. Check --delimiter and --drop.")
    guards.warn_of_strangers(tested, notes)

    matrices = {key: tested.take(rows).matrix() for key, rows in zip("xy", samples, strict=False)}
    if selection.popmean is not None:
        matrices["popmean"] = roles.null_means(selection.popmean, tested.names, notes)
    sizes = {label: len(rows) for label, rows in groups.items()}
    problem = "mean_1samp" if selection.paired else selection.problem
    return Dataset(
        problem,
        tested.names,
        matrices,
        fixed,
        sizes,
        observations,
        selection.paired,
        selection.transform,
    )


def _groups(table: Table, selection: Selection, notes: list[str]) -> dict[str, list[int]]:
    """The rows of each group, if there are groups, and enough rows in any case."""
    groups = {}
    if selection.group:
        count = 2 if selection.problem.endswith("2samp") else 1
        groups = roles.split(table, selection.group, selection.levels, count, notes)
    if selection.paired:
        groups = pairs.paired_rows(table, groups, selection, notes)
    if min(map(len, groups.values()), default=len(table.rows)) < 2:
        sizes = clean.describe_groups(table, groups) or counted(len(table.rows), "observation")
        raise InputError(f"{table.path} has too few observations to test: {sizes}.")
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
