"""Other groups, text, missing values and constant columns: refused, or left out with a note."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from simstudy.datafiles import Table
from simstudy.datafiles.names import NameIndex, fold
from simstudy.datafiles.numbers import ANY_NUMBER
from simstudy.datatest.selection import Selection
from simstudy.errors import InputError
from simstudy.wording import counted, listed, quoted


def keep_levels(table: Table, name: str, levels: Sequence[str], notes: list[str]) -> Table:
    """The table less the rows whose label in the column `name` is not one of `levels`.

    A label among them is not a missing value, even if it is 'NA' or 'null'.
    """
    column = table.find(name)
    named = [i for i, cell in enumerate(table.cells(column)) if fold(cell) in map(fold, levels)]
    if table.missing[named, column].any():
        table = replace(table, missing=table.missing.copy())
        table.missing[named, column] = False
    groups = table.groups(column, levels, notes)
    chosen = find_levels(groups, levels, f"{table.path}, column {name!r}")
    others = {label: rows for label, rows in groups.items() if label not in chosen}
    if others:
        notes.append(f"--levels left out {describe_groups(table, others)}.")
    return table.without(rows=[row for rows in others.values() for row in rows])


def find_levels(labels: Iterable[str], levels: Sequence[str], where: str) -> list[str]:
    """The file's spelling of each of `levels`."""
    labels = list(labels)
    index = NameIndex(labels)
    found = []
    for level in levels:
        equal = [i for i, label in enumerate(labels) if _number(label) == _number(level)]
        positions = index.positions(level) or equal
        if not positions:
            raise InputError(f"{where} has no usable row labelled {level!r}. {index.hint(level)}")
        if len(positions) > 1:
            raise InputError(
                f"{where}: {level!r} could be {quoted([labels[i] for i in positions])}."
            )
        found.append(labels[positions[0]])
    if len(set(found)) < len(found):
        raise InputError(f"--levels names a group twice: {quoted(levels)}.")
    return found


def _number(label: str) -> float:
    try:
        return float(label)
    except ValueError:
        return math.nan


def describe_groups(table: Table, groups: dict[str, list[int]]) -> str:
    """Each label with its size and first row, which is where to look for a slip of the pen."""
    return listed(
        [
            f"{quoted([label])} ({len(rows)}, first at {table.rows[rows[0]].place})"
            for label, rows in groups.items()
        ]
    )


def tested_columns(table: Table, selection: Selection) -> list[int]:
    """The columns that have no part of their own."""
    roles = [table.find(name) for name in selection.roles]
    for position, column in enumerate(roles):
        if column in roles[:position]:
            raise InputError(f"The column {table.names[column]!r} is given two parts to play.")
    return [j for j in range(len(table.columns)) if j not in roles]


def resolve_text(table: Table, selection: Selection, notes: list[str]) -> Table:
    """The table with no text in its tested columns."""
    text = _within(table.is_text, tested_columns(table, selection))
    if not text.any():
        return table
    columns = np.flatnonzero(text.any(axis=0)).tolist()
    if selection.drop_text:
        return _leave_out(table, columns, "with text", notes)
    row, column = np.argwhere(text)[0].tolist()
    cell = table.cell(row, column)
    if ANY_NUMBER.fullmatch(cell) and set(cell) & set(".,"):
        remedy = "If a mark there separates thousands, name the other: --decimal point or comma"
    elif 2 * text[:, column].sum() > len(table.rows):
        remedy = f"Leave the column out with --drop {quoted([table.names[column]])}"
        remedy += ", or choose the others with --columns" if len(columns) > 3 else ""
    elif 2 * text[row].sum() > len(table.columns) and table.rows[row].name:
        remedy = f"Leave the observation out with --drop {quoted([table.rows[row].name])}"
    elif 2 * text[row].sum() > len(table.columns):
        remedy = "Delete a row of units, or if the header is lower down, use --skip-rows"
    else:
        remedy = f"Correct it, or read it as missing with --na={quoted([cell])}"
    raise InputError(
        f"{table.locate(text, 'non-numeric value')}. {remedy}. "
        "--drop-text leaves out every variable that has text."
    )


def resolve_missing(table: Table, selection: Selection, notes: list[str]) -> Table:
    """The table with no missing value."""
    columns = np.flatnonzero(table.missing.any(axis=0)).tolist()
    tested = set(tested_columns(table, selection))
    if selection.missing == "drop-columns":
        gaps = [j for j in columns if j in tested]
        table = _leave_out(table, gaps, "with missing values", notes)
    rows = np.flatnonzero(table.missing.any(axis=1)).tolist()
    if not rows:
        return table
    spelled = _missing_label(table, selection)
    if selection.missing == "drop-rows":
        if len(rows) == len(table.rows):
            raise InputError(
                f"{table.locate(table.missing, 'missing value')}. Every observation has one, so "
                "--missing drop-rows would leave nothing. Try --drop or --missing drop-columns."
            )
        places = listed([str(table.rows[i]) for i in rows])
        notes.append(
            f"Left out {counted(len(rows), 'observation')} with missing values: {places}.{spelled}"
        )
        return table.without(rows=rows)
    remedy = f"--missing drop-rows leaves out {counted(len(rows), 'observation')}"
    if tested.issuperset(columns):
        remedy += f", and --missing drop-columns leaves out {counted(len(columns), 'variable')}"
    raise InputError(f"{table.locate(table.missing, 'missing value')}.{spelled} {remedy}.")


def _missing_label(table: Table, selection: Selection) -> str:
    """A sentence if 'NA' or 'null' is among the labels, where it may be a region or a genotype."""
    if not (name := selection.group or (selection.family == "binomial" and selection.response)):
        return ""
    column = table.find(name)
    cells = (table.cell(i, column) for i in np.flatnonzero(table.missing[:, column]).tolist())
    word = next(filter(None, cells), None)
    return f" If {word!r} is a group's label, name it in --levels." if word else ""


def resolve_constant(
    table: Table, groups: Sequence[Sequence[int]], selection: Selection, notes: list[str]
) -> Table:
    """The tested variables, less those that are constant within every group of rows."""
    constant = np.all([np.ptp(table.take(rows).values, axis=0) == 0 for rows in groups], axis=0)
    columns = np.flatnonzero(constant).tolist()
    fault = "with a single value" + (" in each group" if len(groups) > 1 else "")
    fault += " of the pairs' difference" if selection.paired else ""
    if columns and not selection.drop_constant:
        raise InputError(
            f"{table.path} has {_variables(table, columns, fault)}. "
            "The tests need variation: --drop-constant leaves such variables out."
        )
    return _leave_out(table, columns, fault, notes)


def _within(cells: np.ndarray, columns: list[int]) -> np.ndarray:
    return cells & np.isin(np.arange(cells.shape[1]), columns)


def _variables(table: Table, columns: list[int], fault: str) -> str:
    places = listed([str(table.columns[j]) for j in columns])
    return f"{counted(len(columns), 'variable')} {fault}: {places}"


def _leave_out(table: Table, columns: list[int], fault: str, notes: list[str]) -> Table:
    if columns:
        notes.append(f"Left out {_variables(table, columns, fault)}.")
    return table.without(columns=columns)
