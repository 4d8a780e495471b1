"""The columns that name the rows, which must never be tested as data.

A name alone never decides: the cells must be text, or whole numbers that could be identifiers.
"""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

import numpy as np

from simstudy.datafiles.advice import option
from simstudy.datafiles.names import fold
from simstudy.datafiles.table import Label, Table
from simstudy.errors import InputError
from simstudy.wording import listed, quoted

# What pandas, R, readr and Arrow call an index that had no name.
_UNNAMED = re.compile(r"|unnamed: ?0(\.\d+)?|\.\.\.1|__index_level_\d+__|level_0|row[. _]?names")
_ROW_NUMBER = re.compile(r"[xv](\.?1)?|index|idx|#|(row|obs|line)?[ _.]?(n|no\.?|nr|num|number)?")
_PEOPLE = "sample|subject|patient|participant"
_UNITS = f"{_PEOPLE}|obs|observation|row|gene|probe|probeset|feature"
# No measurement is called this.
_ONLY_ID = re.compile(
    rf"#? ?(id_ref|.+[ _.-]id|{_PEOPLE}|({_UNITS})[ _.-]?(id|name|no\.?)|({_PEOPLE})[ _.-]?number)"
)
# A gene, a score or a count may be called this: IDS, index, genes.
_MAYBE_ID = re.compile(rf"#? ?(ids?|idx|index|name|({_UNITS})s?[ _.-]?(ids?|names?|no\.?|number)?)")
_HINT = re.compile(rf"(?i)id|index|name|{_UNITS}")
_LOOKED_AT = 500


def is_id_name(name: str, *, surely: bool = False) -> bool:
    """Whether a column of this name may hold identifiers ('ID', 'gene'), or must ('mouse_id')."""
    if not _HINT.search(name):
        return False
    sure = _ONLY_ID.fullmatch(fold(name)) or re.search("[a-z]{2}I[Dd]$", name)
    return bool(sure or (not surely and _MAYBE_ID.fullmatch(fold(name))))


def is_index_name(name: str) -> bool:
    """Whether numbers under this name are those of rows, which mean nothing in another file."""
    return bool(_UNNAMED.fullmatch(fold(name)) or _ROW_NUMBER.fullmatch(fold(name)))


def is_whole(values: np.ndarray) -> bool:
    """Whether no value has a fractional part."""
    return not (values % 1 > 0).any()


def is_counter(values: np.ndarray) -> bool:
    """Whether the values are 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def name_rows(
    table: Table,
    id_column: str | bool | None,
    keep: Collection[str],
    tested: Callable[[int], bool | None],
    notes: list[str],
    leading: int = 0,
) -> Table:
    """Move identifiers from the columns to the rows' names.

    Columns in `keep` stay columns, and so do numbers that the user wants `tested`. The format
    may say that some `leading` columns are identifiers.
    """
    kept = {j for name in keep for j in table.index.positions(name)}
    stated = [table.find(id_column)] if isinstance(id_column, str) else []
    found = []
    if id_column is not False and table.columns:
        guessed = _guess(table, bool(stated or leading), kept, tested)
        found = [j for j in sorted({*range(leading), *guessed}) if j not in {*kept, *stated}]
    if found:
        taken = listed([str(table.columns[j]) for j in found])
        notes.append(f"{table.path}: took {taken} as row names, not data.")
    found = stated + sorted(found, key=lambda j: _numbers_rows(table.values[:, j]))

    identifiers = tuple(table.columns[j] for j in found)
    columns = [c if c.name else Label(f"V{j}", c.place) for j, c in enumerate(table.columns, 1)]
    places = [row.place for row in table.rows]
    cells = {table.columns[j].place: dict(zip(places, table.cells(j), strict=True)) for j in found}
    names = cells[identifiers[0].place] if found else {}
    return replace(
        table,
        rows=tuple(Label(names.get(place, ""), place) for place in places),
        columns=tuple(columns),
        written={**table.written, **cells},
        identifiers=identifiers,
    ).without(columns=set(found) - kept)


def _guess(
    table: Table, named: bool, kept: set[int], tested: Callable[[int], bool | None]
) -> set[int]:
    """The identifiers. If the rows are `named` already, no column is one for coming first."""
    names, text = table.names, partial(_is_text, table)
    # Only the first column may be blank; an index that is saved again moves to the right.
    saved = {j for j, name in enumerate(names[:5]) if _UNNAMED.fullmatch(fold(name))}
    found = {j for j in saved if names[j] or j == 0} | _numberings(table)
    first = min(set(range(len(found) + 1)) - found)
    while 0 in saved and first < len(names) - 1 and _is_earlier_index(table, first):
        found.add(first)
        first = min(set(range(len(found) + 1)) - found)
    if first < len(names) - 1 and first not in kept and text(first) and _is_distinct(table, first):
        found.add(first)
    for j in (j for j, name in enumerate(names) if is_id_name(name) and j not in kept):
        leads = all(k in found or k in kept or text(k) for k in range(j))
        if text(j) or _are_id_numbers(
            table, j, leads and not named, named or any(map(text, found))
        ):
            found.add(j)
    if not (named or 0 in found or 0 in kept) and _may_be_numeric_id(table):
        if tested(0) is None:
            raise InputError(
                f"{table.path}, {table.columns[0]}: distinct whole numbers "
                f"({quoted([table.cell(i, 0) for i in range(3)])}, ...) may be identifiers or "
                f"data. Say which with {option('--id', names[0])} or --no-id."
            )
        found.add(0)
    return {j for j in found if text(j) or not tested(j)}


def _is_earlier_index(table: Table, column: int) -> bool:
    """Whether a column that follows a saved index is the index of the save before.

    pandas calls it 'index'. R calls it 'X', which needs more: to keep step with the row names.
    """
    name, values = table.names[column], table.values[:, column]
    if not ((values % 1 == 0) & (values >= 0)).all() or len(np.unique(values)) < len(values):
        return False
    if name == "index":
        return is_counter(table.values[:, 0])
    return bool(re.fullmatch(r"X(\.\d)?", name) and np.ptp(values - table.values[:, 0]) == 0)


def _is_text(table: Table, column: int) -> bool:
    words = np.isnan(table.values[:, column]) & ~table.missing[:, column]
    return bool(2 * words.sum() > (~table.missing[:, column]).sum())


def _is_distinct(table: Table, column: int) -> bool:
    # Gene symbols repeat now and then; the labels of groups repeat all the time.
    return len(set(table.cells(column))) > 0.8 * len(table.rows)


def _are_id_numbers(table: Table, column: int, leads: bool, named: bool) -> bool:
    """Whether numbers under a name like an identifier's are one.

    A doubtful name needs numbers that could be identifiers, and unless it is 'id' a place that
    `leads` the measurements. In a table of counts they must also be unlike those.
    """
    name, values = fold(table.names[column]), table.values[:, column]
    if not is_whole(values):
        return False
    if is_id_name(table.names[column], surely=True) or (name == "id" and not named):
        return True
    if column == 0 and name in ("gene", "probe"):
        return True
    if is_index_name(name) and len(set(values)) == len(values) and _numbers_rows(values):
        return True
    if not (leads or name == "id") or (name.endswith("s") and name != "obs" and column > 0):
        return False
    others = np.delete(table.values[:_LOOKED_AT, : column + _LOOKED_AT], column, axis=1)
    counts = np.unique(values, return_counts=True)[1]
    if counts.max() > 1:
        return len(counts) >= 3 and bool(np.ptp(counts) == 0)  # Subjects, at each visit.
    return (column == 0 and name != "ids") or not is_whole(others) or _unlike_counts(values, others)


def _numberings(table: Table) -> set[int]:
    """Columns of consecutive whole numbers: in order, or from 0 or 1 under a telling name."""
    n, p = table.values.shape
    top = table.values[:10]
    distinct = (np.diff(np.sort(top, axis=0), axis=0) > 0).all(axis=0)
    ascending = (np.diff(top, axis=0) == 1).all(axis=0)
    found = set()
    for j in np.flatnonzero(distinct & (top[0] % 1 == 0) & (np.ptp(top, axis=0) < n)).tolist():
        values, name = table.values[:, j], table.names[j]
        # Among thousands of genes, a few counts are consecutive by chance.
        if ascending[j] and n >= (5 if j == 0 else 7 if p < 100 else 10):
            steps = np.diff(values)
        elif (
            (is_id_name(name) and n >= 3) or (is_index_name(name) and n >= 5)
        ) and values.min() in (0, 1):
            steps = np.diff(np.sort(values))
        else:
            continue
        if (steps == 1).all():
            found.add(j)
    return found if len(found) < p else set()


def _numbers_rows(values: np.ndarray) -> bool:
    return bool(values.max() <= 2 * len(values))


def _may_be_numeric_id(table: Table) -> bool:
    first, others = table.values[:, 0], table.values[:, 1:_LOOKED_AT]
    n = len(first)
    if not others.size or n < 3 or not (first % 1 == 0).all() or len(np.unique(first)) < n:
        return False
    return not is_whole(others[:_LOOKED_AT]) or (n >= 6 and _unlike_counts(first, others))


def _unlike_counts(distinct: np.ndarray, others: np.ndarray) -> bool:
    """Whether distinct numbers ascend, nearly fill their range, or alone among many never tie."""
    others = others[:_LOOKED_AT, ~np.isnan(others[0])]
    ties = (np.diff(np.sort(others, axis=0), axis=0) == 0).any(axis=0)
    return bool(
        (np.diff(distinct) > 0).all()
        or np.ptp(distinct) < 1.5 * len(distinct)
        or (len(ties) >= 5 and ties.all())
    )
