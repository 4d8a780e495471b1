"""One table with observations in rows, from the data file and the file about its samples."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy.datafiles import Layout, Table, read_table
from simstudy.datafiles.binary import frame_table
from simstudy.datafiles.names import NameIndex, fold
from simstudy.datatest.selection import Selection
from simstudy.errors import InputError
from simstudy.wording import counted, quoted


def assemble(path: Path, layout: Layout, selection: Selection, notes: list[str]) -> Table:
    """Read the data, turn them if asked, apply ``--drop`` and join the samples' columns."""
    keep = () if selection.transpose else selection.roles
    if not (selection.transpose or selection.samples):
        # Row names are then needed for messages only, so a dropped column need not be judged.
        keep += selection.drop
    table = read_table(path, layout, keep=keep)
    notes += table.notes
    if selection.transpose:
        table = _transpose(table, selection, layout)
    table = _drop(table, selection.drop, notes)
    if selection.samples:
        about = Layout(encoding=layout.encoding, decimal=layout.decimal, na=layout.na)
        samples = read_table(selection.samples, replace(about, id_column=False))
        notes += samples.notes
        table = _join(table, samples, selection.roles, notes)
    return table


def _transpose(table: Table, selection: Selection, layout: Layout) -> Table:
    turned = table.transposed()
    corner = table.identifiers[0] if table.identifiers else ""
    if corner and not selection.samples and fold(corner) in map(fold, selection.roles):
        # The file's first row is "class,ALL,AML,...": a variable, though it looks like a header.
        first_row = frame_table(pd.DataFrame({corner: table.names}), table.path, layout)
        return _beside(turned, first_row)
    return turned


def _drop(table: Table, names: tuple[str, ...], notes: list[str]) -> Table:
    row_index = NameIndex(row.name for row in table.rows)
    rows, columns = [], []
    for name in names:
        if found := table.index.positions(name):
            columns += found
        elif found := row_index.positions(name):
            rows += found
            notes.append(f"--drop {name!r} left out {counted(len(found), 'observation')}.")
        elif fold(name) not in map(fold, table.identifiers):
            raise InputError(
                f"--drop: {table.path} has no column or row {name!r}. {table.index.hint(name)}"
            )
    return table.without(rows, columns)


def _join(table: Table, samples: Table, roles: tuple[str, ...], notes: list[str]) -> Table:
    """The data with those of the samples' columns that the test names."""
    wanted = [name for name in roles if samples.index.positions(name)]
    for name in roles:
        if name in wanted and table.index.positions(name):
            raise InputError(
                f"Both {table.path} and {samples.path} have {name!r}. "
                f"To use the second, add --drop {name!r}."
            )
        if name not in wanted and not table.index.positions(name):
            samples.find(name)
    if not wanted:
        raise InputError(
            f"No column of {samples.path} is used. Name one with --group, --response or "
            f"--covariates: it has {quoted(samples.names)}."
        )
    columns = [samples.find(name) for name in wanted]
    rows = _matching_rows(table, samples.without(columns=columns), notes)
    joined = samples.take(rows, columns)
    places = (c._replace(place=f"{samples.path.name} {c.place}") for c in joined.columns)
    return _beside(table, replace(joined, columns=tuple(places)))


def _matching_rows(table: Table, keys: Table, notes: list[str]) -> list[int]:
    """For each observation, its row in `keys`: by name, or by order if a file has no names."""
    names = [row.name for row in table.rows]
    candidates = [
        NameIndex(keys.cell(i, j) for i in range(len(keys.rows))) for j in range(len(keys.columns))
    ]
    matches = max(
        ([index.positions(name) for name in names] for index in candidates),
        key=lambda found: sum(len(rows) == 1 for rows in found),
        default=[],
    )
    unnamed = not any(names) or names == [f"V{i}" for i in range(1, len(names) + 1)]
    if not candidates or (unnamed and not any(matches)):
        if len(keys.rows) != len(names):
            raise InputError(
                f"{keys.path} has {counted(len(keys.rows), 'row')} and {table.path} has "
                f"{counted(len(names), 'observation')}, with no names to match them by. "
                "Check the header of the first, and whether the second needs --transpose."
            )
        notes.append(f"{keys.path} was matched to the data by order, for lack of sample names.")
        return list(range(len(names)))
    if absent := [name for name, rows in zip(names, matches, strict=True) if not rows]:
        raise InputError(
            f"{keys.path} has no row for {quoted(absent)} of {table.path}. Add them or leave them "
            "out with --drop; if they are variables and not samples, check --transpose."
        )
    for name, rows in zip(names, matches, strict=True):
        if len(rows) > 1:
            first, second = (keys.rows[i].place for i in rows[:2])
            raise InputError(f"{keys.path} has {name!r} in both {first} and {second}.")
    matched = [rows[0] for rows in matches]
    if unused := len(keys.rows) - len(set(matched)):
        notes.append(f"{keys.path} has {counted(unused, 'sample')} that the data lack.")
    return matched


def _beside(left: Table, right: Table) -> Table:
    return replace(
        left,
        columns=left.columns + right.columns,
        values=np.hstack([left.values, right.values]),
        text=np.hstack([left.text, right.text]),
        missing=np.hstack([left.missing, right.missing]),
    )
