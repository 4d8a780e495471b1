"""One table with observations in rows, from the data file and the file about its samples."""

import re
from collections import Counter
from pathlib import Path

import pandas as pd

from simstudy.datafiles import Layout, Table, read_table, read_whole
from simstudy.datafiles.advice import list_option
from simstudy.datafiles.binary import frame_table
from simstudy.datafiles.names import fold
from simstudy.datatest import choose
from simstudy.datatest.join import Join
from simstudy.datatest.keys import Key, column_key, data_keys
from simstudy.datatest.selection import Selection
from simstudy.errors import InputError
from simstudy.wording import quoted

_GENES = re.compile(r"(gene|probe|probeset|transcript|protein)s?[ _.]?(ids?|names?)?|id_ref")


def assemble(
    path: Path, layout: Layout, selection: Selection, notes: list[str]
) -> tuple[Table, list[Key]]:
    """Read the data, turn them if asked, choose among them and join the samples' columns.

    Also returns what else the files say of each observation, which is not to be tested.
    """
    keep = selection.levels + (() if selection.transpose else selection.roles)
    patterns = {"only": selection.columns, "drop": selection.drop}
    table = read_table(path, layout, keep=keep, headings=not selection.transpose, **patterns)
    notes += table.notes
    sheet = _sheet(selection.samples, layout, selection.roles, notes) if selection.samples else None
    listed = [cell for j in range(len(sheet.columns)) for cell in sheet.cells(j)] if sheet else []
    samples = set(map(fold, [*listed, *selection.columns, *selection.levels]))
    if selection.transpose:
        table = _turned(table, samples, selection, layout, notes)
    elif table.annotations or any(_GENES.fullmatch(fold(c.name)) for c in table.identifiers[:1]):
        notes.append(f"Warning: the rows of {path} look like genes. If so, add --transpose.")
    table = choose.without_totals(table, samples, notes)

    keys = data_keys(table, selection.transpose, selection.role_columns(table), sheet)
    unchosen_rows, unchosen = choose.chosen(table, selection)
    dropped_rows, dropped = choose.dropped(table, selection, notes)
    stages = [
        [row.place for i, row in enumerate(table.rows) if i not in gone]
        for gone in (unchosen_rows | dropped_rows, unchosen_rows, ())
    ]
    table = table.without(unchosen_rows | dropped_rows, unchosen | dropped)
    if not table.rows:
        raise InputError(f"--drop leaves no observation of {path}.")

    if selection.transpose and table.annotations:
        table, more = _annotate(table, table.annotations, sheet, selection)
        keys += more
    if sheet:
        columns = _wanted(table, sheet, selection.roles)
        own = keys[:1] if isinstance(layout.id_column, str) and not selection.transpose else keys
        others = [column_key(sheet, j) for j in range(len(sheet.columns)) if j not in columns]
        join = Join(table, sheet, keys if selection.join else own, others, stages)
        rows, key = join.rows(selection.join, notes)
        if key and key.label in table.columns and fold(key.label.name) not in map(fold, keep):
            notes.append(f"{path}: {key.label} names the samples, and is not tested.")
            table = table.without(columns=[table.columns.index(key.label)])
        table, more = _attach(table, sheet.take(rows), columns)
        keys += more
    return table, keys


def _sheet(path: Path, layout: Layout, roles: tuple[str, ...], notes: list[str]) -> Table:
    header = None if any(re.fullmatch(r"V\d+", name) for name in roles) else True
    about = Layout(encoding=layout.encoding, decimal=layout.decimal, na=layout.na, header=header)
    try:
        sheet = read_whole(path, about)
    except InputError as error:
        if not re.search("--(skip-rows|delimiter|sheet|header)", str(error)):
            raise
        raise InputError(f"{error} Those options are for the data: correct this file.") from error
    notes += sheet.notes
    return sheet


def _turned(
    table: Table, samples: set[str], selection: Selection, layout: Layout, notes: list[str]
) -> Table:
    corner = table.identifiers[0].name if table.identifiers else ""
    turned = choose.without_annotations(table.transposed(), samples, notes)
    described = selection.samples or table.annotations
    if corner and not described and fold(corner) in map(fold, selection.roles):
        # The file's first row is "class,ALL,AML,...": a variable, though it looks like a header.
        first_row = pd.DataFrame({corner: [row.name for row in turned.rows]})
        return turned.beside(frame_table(first_row, table.path, layout, bool))
    return turned


def _annotate(
    table: Table, about: Table, sheet: Table | None, selection: Selection
) -> tuple[Table, list[Key]]:
    """The data with those of their own file's annotations that the test names."""
    lacking = [
        name
        for name in selection.roles
        if not (table.index.positions(name) or (sheet and sheet.index.positions(name)))
    ]
    if unknown := [name for name in lacking if not about.index.positions(name) and not sheet]:
        varied = [name for j, name in enumerate(about.names) if len(set(about.cells(j))) > 1]
        raise InputError(
            f"{table.path} has no annotation {unknown[0]!r}. Its samples differ in "
            f"{quoted(varied, 20)}. Name one of them, or give a file to --samples."
        )
    columns = [about.find(name) for name in lacking if about.index.positions(name)]
    position = {name: i for i, name in enumerate(about.cells(0))}
    counts = Counter(about.cells(0))
    if unclear := [row.name for row in table.rows if counts[row.name] != 1]:
        if not columns:
            return table, []
        raise InputError(
            f"{table.path}: {quoted(unclear[:1])} does not name one sample, so its annotations "
            "cannot be found. Give each sample a name of its own."
        )
    return _attach(table, about.take(position[row.name] for row in table.rows), columns)


def _wanted(table: Table, sheet: Table, roles: tuple[str, ...]) -> list[int]:
    """The sheet's columns that the test names."""
    wanted = [name for name in roles if sheet.index.positions(name)]
    for name in roles:
        if name in wanted and table.index.positions(name):
            raise InputError(
                f"Both {table.path} and {sheet.path} have {name!r}. "
                f"To use the second, add {list_option('--drop', [name])}."
            )
        if name not in wanted and not table.index.positions(name):
            sheet.find(name)
    if not wanted:
        raise InputError(
            f"No column of {sheet.path} is used. Name one with --group, --response or "
            f"--covariates: it has {quoted(sheet.names)}."
        )
    return [sheet.find(name) for name in wanted]


def _attach(table: Table, about: Table, columns: list[int]) -> tuple[Table, list[Key]]:
    """The table with these columns of one that has the same rows, and its others as keys."""
    places = [row.place for row in table.rows]
    keys = [
        Key(label, dict(zip(places, about.cells(j), strict=True)))
        for j, label in enumerate(about.columns)
        if j not in columns
    ]
    return (table.beside(about.take(columns=columns)) if columns else table), keys
