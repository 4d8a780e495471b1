"""The columns that name the rows, which must never be tested as data."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from simstudy.datafiles.names import fold
from simstudy.datafiles.table import Label, Table
from simstudy.errors import InputError
from simstudy.wording import quoted

# What pandas, readr and Arrow call an index that had no name.
_UNNAMED = re.compile(r"|unnamed: ?0(\.\d+)?|\.\.\.1|__index_level_\d+__")
_UNITS = "sample|subject|patient|participant|obs|observation|row|gene|probe|probeset|feature"
_ID_NAME = re.compile(
    rf"#? ?(id|ids|idx|index|name|id_ref|.+[ _.-]id|({_UNITS})s?[ _.-]?(id|names?|no\.?|number)?)"
)


def is_id_name(name: str) -> bool:
    """Whether a column of this name holds identifiers: 'ID', 'sample_id', 'mouseID', 'gene'."""
    return bool(_ID_NAME.fullmatch(fold(name)) or re.search("[a-z]I[Dd]$", name))


def is_whole(values: np.ndarray) -> bool:
    """Whether no value has a fractional part."""
    return not (values % 1 > 0).any()


def is_counter(values: np.ndarray) -> bool:
    """Whether the values are 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def name_rows(
    table: Table, id_column: str | bool | None, keep: Collection[str], notes: list[str]
) -> Table:
    """Move identifiers from the columns to the rows' names. Columns in `keep` stay columns."""
    kept = {fold(name) for name in keep}
    free = [j for j, name in enumerate(table.names) if fold(name) not in kept]
    if id_column is False:
        found = []
    else:
        found = [j for j in free if _is_named_as_id(table, j)]
        if isinstance(id_column, str):
            found = list(dict.fromkeys([table.find(id_column), *found]))
        else:
            if free[:1] == [0] and 0 not in found and _first_column_is_id(table):
                found.insert(0, 0)
            found.sort(key=lambda j: is_counter(table.values[:, j]))
            if found:
                places = " and ".join(str(table.columns[j]) for j in sorted(found))
                notes.append(f"{table.path}: took {places} as row names, not data.")

    columns = [Label(name or f"V{j + 1}", place) for j, (name, place) in enumerate(table.columns)]
    table = replace(table, columns=tuple(columns))
    if not found:
        return table
    rows = (Label(table.cell(i, found[0]), row.place) for i, row in enumerate(table.rows))
    identifiers = tuple(table.names[j] for j in found)
    return replace(table, rows=tuple(rows), identifiers=identifiers).without(columns=found)


def _is_named_as_id(table: Table, column: int) -> bool:
    name = table.columns[column].name
    if _UNNAMED.fullmatch(fold(name)):
        return column == 0 or bool(name)
    return is_id_name(name) and is_whole(table.values[:, column])


def _first_column_is_id(table: Table) -> bool:
    first, n = table.values[:, 0], len(table.rows)
    if len(table.columns) < 2 or not is_whole(first):
        return False
    if np.isnan(first).mean() > 0.5:
        # Gene symbols repeat now and then; the labels of groups repeat all the time.
        return len(set(table.text[:, 0].tolist())) > 0.8 * n
    if np.isnan(first).any() or len(np.unique(first)) < n or n < 3:
        return False
    if n >= 5 and is_counter(first):
        return True
    if not is_whole(table.values[:, 1:]) or (n >= 6 and _unlike_counts(first, table.values[:, 1:])):
        raise InputError(
            f"{table.path}, {table.columns[0]}: distinct whole numbers "
            f"({quoted([table.cell(i, 0) for i in range(3)])}, ...) may be identifiers or data. "
            f"Say which with --id {table.names[0]!r} or --no-id."
        )
    return False


def _unlike_counts(distinct: np.ndarray, others: np.ndarray) -> bool:
    """Whether distinct numbers ascend, nearly fill their range, or alone among many never tie."""
    ties = (np.diff(np.sort(others, axis=0), axis=0) == 0).any(axis=0)
    return bool(
        (np.diff(distinct) > 0).all()
        or np.ptp(distinct) < 1.5 * len(distinct)
        or (len(ties) >= 5 and ties.all())
    )
