"""From a file to the arguments of one of the six tests."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simstudy.datafiles import Layout, Table
from simstudy.datatest import clean, roles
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
    """

    problem: str
    names: tuple[str, ...]
    matrices: dict[str, np.ndarray]
    fixed: dict[str, Any] = field(default_factory=dict)
    groups: dict[str, int] = field(default_factory=dict)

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
    table = assemble(path, layout, selection, notes)
    labels = selection.group or selection.response
    if labels and selection.levels:
        table = clean.keep_levels(table, labels, selection.levels, notes)
    if selection.counts:
        return _proportions(table, selection, notes)
    table = clean.resolve_text(table, selection, notes)
    table = clean.resolve_missing(table, selection, notes)

    two_samples = selection.problem.endswith("2samp")
    groups = {}
    if selection.group:
        groups = roles.split(table, selection.group, selection.levels, 2 if two_samples else 1)
    samples = list(groups.values()) or [list(range(len(table.rows)))]
    if min(map(len, samples)) < 2:
        sizes = clean.describe_groups(table, groups) or counted(len(table.rows), "observation")
        raise InputError(f"{path} has too few observations to test: {sizes}.")
    table = clean.resolve_constant(table, samples, selection, notes)
    tested = table.take(columns=clean.tested_columns(table, selection))
    if not tested.columns:
        raise InputError(f"{path} has no variable left to test. Check --delimiter and --drop.")

    values = tested.matrix()
    matrices = {key: values[rows] for key, rows in zip("xy", samples, strict=False)}
    if selection.popmean is not None:
        matrices["popmean"] = roles.null_means(selection.popmean, tested.names, notes)
    fixed = roles.regression(table, selection, notes) if selection.response else {}
    sizes_by_label = {label: len(rows) for label, rows in groups.items()}
    return Dataset(selection.problem, tested.names, matrices, fixed, sizes_by_label)


def _proportions(table: Table, selection: Selection, notes: list[str]) -> Dataset:
    if not all(map(table.index.positions, selection.counts)):
        raise InputError(
            f"{table.path} has the columns {quoted(table.names)}, but not both of "
            f"{quoted(selection.counts)}. Name them with --successes and --trials."
        )
    if unused := clean.tested_columns(table, selection):
        notes.append(f"The test does not use {quoted([table.names[j] for j in unused])}.")
    table = clean.resolve_missing(table.without(columns=unused), selection, notes)
    names = tuple(row.name or row.place for row in table.rows)
    return Dataset(selection.problem, names, {}, roles.counts(table, selection))
