"""Other groups, text, missing values and constant columns: refused, or left out with a note."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from simstudy.datafiles import Table
from simstudy.datafiles.advice import list_option, option
from simstudy.datafiles.names import NameIndex, fold
from simstudy.datafiles.numbers import ANY_NUMBER
from simstudy.datatest.choose import drop_option
from simstudy.datatest.selection import Selection
from simstudy.errors import InputError
from simstudy.wording import counted, listed, quoted

POOLING = "Groups whose means differ look correlated when they are pooled"
# The decimal mark under which a number has its thousands separated.
_THOUSANDS = {
    "point": re.compile(r"[-+−]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    "comma": re.compile(r"[-+−]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_MOST_ADVISED = 10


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
        return leave_out(table, columns, "with text", notes)
    remedy = _text_remedy(table, text, selection)
    if len(columns) < len(table.columns) - len(selection.roles):
        remedy += f" --drop-text leaves out the {counted(len(columns), 'variable')} with text."
    raise InputError(f"{table.locate(text, 'non-numeric value')}.{remedy}")


def _text_remedy(table: Table, text: np.ndarray, selection: Selection) -> str:
    """Sentences on what to do about the first cell of text, which lose none of the numbers."""
    row, column = np.argwhere(text)[0].tolist()
    cell = table.cell(row, column)
    if mark := next((mark for mark, form in _THOUSANDS.items() if form.fullmatch(cell)), None):
        return f" If thousands are separated in {cell!r}, add --decimal {mark}."
    if ANY_NUMBER.fullmatch(cell) and set(cell) & set(".,"):
        return " The other numbers have another decimal mark: correct the file."
    wordy = np.flatnonzero(text.any(axis=0) & np.isnan(table.values).all(axis=0)).tolist()
    if column in wordy:
        drop = drop_option(table, columns=wordy) if len(wordy) <= _MOST_ADVISED else ""
        remedy = f" Leave {'it' if len(wordy) == 1 else 'them'} out with {drop}." if drop else ""
        if selection.problem == "cov_1samp" and not selection.group:
            group = option("--group", table.names[column])
            remedy += f" {POOLING}: if these are groups, take one with {group} --levels A instead."
        return remedy or " Choose the variables with --columns."
    if 2 * text[row].sum() > len(table.columns):
        if drop := drop_option(table, rows=[row]):
            return f" Leave the observation out with {drop}."
        return " Delete what is not an observation from the file."
    if 2 * text[:, column].sum() > len(table.rows) and (
        drop := drop_option(table, columns=[column])
    ):
        return f" Correct the column, or leave it out with {drop}."
    return f" Correct it, or read it as missing with {list_option('--na', [cell])}."


def resolve_missing(table: Table, selection: Selection, notes: list[str]) -> Table:
    """The table with no missing value."""
    columns = np.flatnonzero(table.missing.any(axis=0)).tolist()
    tested = set(tested_columns(table, selection))
    if selection.missing == "drop-columns":
        gaps = [j for j in columns if j in tested]
        table = leave_out(table, gaps, "with missing values", notes)
    rows = np.flatnonzero(table.missing.any(axis=1)).tolist()
    if not rows:
        return table
    spelled = missing_label(table, selection)
    if selection.missing == "drop-rows" and len(rows) < len(table.rows):
        places = listed([str(table.rows[i]) for i in rows])
        notes.append(
            f"Left out {counted(len(rows), 'observation')} with missing values: {places}.{spelled}"
        )
        return table.without(rows=rows)
    remedies = [
        f"--missing drop-rows leaves out {len(rows):,} of {counted(len(table.rows), 'observation')}"
        if len(rows) < len(table.rows)
        else "Every observation has one, so --missing drop-rows would leave nothing"
    ]
    if tested > set(columns):
        remedies.append(
            f"--missing drop-columns leaves out {len(columns):,} of {len(tested):,} variables"
        )
    if tested.intersection(columns) and not selection.obstacle_to_filling:
        remedies.append("--missing fill fills them in, if they are missing by chance")
    raise InputError(
        f"{table.locate(table.missing, 'missing value')}.{spelled} {'; '.join(remedies)}."
    )


def missing_label(table: Table, selection: Selection) -> str:
    """A sentence if 'NA' or 'null' is among the labels, where it may be a region or a genotype."""
    if not (name := selection.group or (selection.family == "binomial" and selection.response)):
        return ""
    column = table.find(name)
    cells = (table.cell(i, column) for i in np.flatnonzero(table.missing[:, column]).tolist())
    word = next(filter(None, cells), None)
    return f" If {word!r} is a group's label, name it in --levels." if word else ""


def resolve_constant(
    tested: Table, groups: Sequence[Sequence[int]], selection: Selection, notes: list[str]
) -> Table:
    """The tested variables, less those that are constant within every group of rows."""
    varies = [
        np.fmax.reduce(x) > np.fmin.reduce(x) for x in (tested.take(r).values for r in groups)
    ]
    columns = np.flatnonzero(~np.any(varies, axis=0)).tolist()
    fault = "with a single value" + (" in each group" if len(groups) > 1 else "")
    fault += " of the pairs' difference" if selection.paired else ""
    values = tested.values[:, columns]
    apart = np.fmax.reduce(np.abs(values - (0 if selection.paired else np.fmin.reduce(values)))) > 0
    if places := [str(tested.columns[j]) for j in np.compress(apart, columns)]:
        notes.append(
            f"Warning: the groups are told apart without error by {listed(places)}. A test "
            "without them misses that difference, which is right only if they are labels."
        )
    if columns and not selection.drop_constant:
        raise InputError(
            f"{tested.path} has {_variables(tested, columns, fault)}. "
            "The tests need variation: --drop-constant leaves such variables out."
        )
    return leave_out(tested, columns, fault, notes)


def _within(cells: np.ndarray, columns: list[int]) -> np.ndarray:
    return cells & np.isin(np.arange(cells.shape[1]), columns)


def _variables(table: Table, columns: list[int], fault: str) -> str:
    places = listed([str(table.columns[j]) for j in columns])
    return f"{counted(len(columns), 'variable')} {fault}: {places}"


def leave_out(table: Table, columns: list[int], fault: str, notes: list[str]) -> Table:
    """The table less these columns, with a note of their `fault`."""
    if columns:
        notes.append(f"Left out {_variables(table, columns, fault)}.")
    return table.without(columns=columns)
