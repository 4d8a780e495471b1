"""The rows and columns that are to be tested: ``--columns``, ``--drop``, and genes' annotations."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from simstudy.datafiles import Table
from simstudy.datafiles.advice import list_option
from simstudy.datafiles.names import NameIndex, fold
from simstudy.datafiles.numbers import ANY_NUMBER
from simstudy.datafiles.statistics import is_statistic
from simstudy.datatest.selection import Selection
from simstudy.errors import InputError
from simstudy.wording import counted, listed, quoted

# What featureCounts, BioMart, Salmon, DESeq2, edgeR, limma and XCMS put beside the samples.
_ANNOTATION = re.compile(
    r"(gene|transcript|tx|exon|feature|row|sequence)?"
    r"((eff|effective)?(length|len)|width|start|end|stop|strand|chr|chrom|chromosome(name)?|"
    r"seqnames?|position|gc(content|percent)?|description|symbol|(bio)?type|entrez(gene)?(id)?|"
    r"(mz|rt)(min|max|med)?|retentiontime|mass)(bp|kb)?"
    r"|basemean|log2?(fc|foldchange)|lfcse|stat|[pq]val(ue)?|padj|adjpval|fdr|logcpm|aveexpr"
)
_MEAN = re.compile(r"(?i)(?<![^\W_])(mean|average|avg|median)(?![^\W_])")


def without_annotations(table: Table, samples: Collection[str], notes: list[str]) -> Table:
    """A turned table less the file's columns that describe its genes, unless among `samples`."""
    wordy = np.flatnonzero(table.is_text.sum(axis=1) > 9 * (~np.isnan(table.values)).sum(axis=1))
    text = {
        i
        for i in wordy.tolist()
        if not ANY_NUMBER.fullmatch(table.cell(i, int(table.is_text[i].argmax())))
    }
    counts = Counter(row.name for row in table.rows)
    rows = [
        i
        for i, (name, _) in enumerate(table.rows)
        if fold(name) not in samples
        and counts[name] == 1
        and (i in text or _ANNOTATION.fullmatch(_letters(name)))
    ]
    return _without(table, rows, "annotation", notes)


def without_totals(table: Table, samples: Collection[str], notes: list[str]) -> Table:
    """The table less observations called 'Total' or 'Mean of controls', wherever they stand."""
    rows = [
        i
        for i, (name, _) in enumerate(table.rows)
        if (is_statistic(name, surely=True) or _MEAN.search(name)) and fold(name) not in samples
    ]
    return _without(table, rows if 2 * len(rows) < len(table.rows) else [], "summaries", notes)


def _without(table: Table, rows: list[int], what: str, notes: list[str]) -> Table:
    if not rows or len(rows) == len(table.rows):
        return table
    places = listed([str(table.rows[i]) for i in rows], 6)
    notes.append(f"{table.path}: left out {places}, as {what} and not samples.")
    names = (table.rows[i].name for i in rows)
    return replace(table, left_out=(*table.left_out, *names)).without(rows=rows)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", fold(name))


def chosen(table: Table, selection: Selection) -> tuple[set[int], set[int]]:
    """The rows and the columns that ``--columns`` does not name.

    It speaks of the file's columns, which are rows here if the table was turned. A pattern that
    fits none of those is tried on the turned table's.
    """
    if not selection.columns:
        return set(), set()
    row_index = NameIndex(row.name for row in table.rows if selection.transpose)
    rows: set[int] = set()
    columns: set[int] = set()
    for pattern in selection.columns:
        if found := row_index.matching(pattern):
            rows.update(found)
        elif found := table.index.matching(pattern):
            columns.update(found)
        elif not table.has_set_aside(pattern):
            hint = (row_index if selection.transpose else table.index).hint(pattern)
            raise InputError(f"--columns: no column of {table.path} fits {pattern!r}. {hint}")
    roles = selection.role_columns(table)
    return (
        set(range(len(table.rows))) - rows if rows else set(),
        set(range(len(table.columns))) - columns - roles if columns or not rows else set(),
    )


def dropped(table: Table, selection: Selection, notes: list[str]) -> tuple[set[int], set[int]]:
    """The rows and the columns that ``--drop`` names. Those that have a part are spared.

    A note says what each pattern removed.
    """
    names = [[row.name for row in table.rows]] + [
        [table.written[label.place][row.place] for row in table.rows] for label in table.identifiers
    ]
    row_indexes = [NameIndex(column) for column in names] if selection.drop else []
    roles = selection.role_columns(table)
    rows: set[int] = set()
    columns: set[int] = set()
    effects = []
    for pattern in selection.drop:
        if found := table.index.matching(pattern):
            # By its whole name, it may be making way for the column of the samples' file.
            replaced = selection.samples and table.index.positions(pattern)
            found = replaced or [j for j in found if j not in roles]
            columns.update(found)
            noun = "variable" if selection.transpose else "column"
            effects.append(_effect(pattern, noun, [table.names[j] for j in found]))
        elif found := next(filter(None, (index.matching(pattern) for index in row_indexes)), []):
            rows.update(found)
            effects.append(_effect(pattern, "observation", [table.rows[i].name for i in found]))
        elif table.has_set_aside(pattern):
            effects.append(f"nothing more for {quoted([pattern])}")
        else:
            raise InputError(
                f"--drop: {table.path} has no column or row {pattern!r}. "
                f"{table.index.hint(pattern)}"
            )
    if effects:
        notes.append(f"--drop left out {'; '.join(effects)}.")
    return rows, columns


def _effect(pattern: str, noun: str, names: list[str]) -> str:
    shown = f" ({quoted(names, 3)})" if set(names) - {pattern} else ""
    return f"{counted(len(names), noun)} for {quoted([pattern])}{shown}"


def drop_option(table: Table, *, columns: Collection[int] = (), rows: Collection[int] = ()) -> str:
    """The ``--drop`` that removes just these, or "" if their names would remove others too."""
    of_columns, of_rows = [table.names[j] for j in columns], [table.rows[i].name for i in rows]
    row_index = NameIndex(row.name for row in table.rows if rows)
    exact = (
        {j for name in of_columns for j in table.index.positions(name)} == set(columns)
        and {i for name in of_rows for i in row_index.positions(name)} == set(rows)
        and not any(map(table.index.matching, of_rows))
    )
    return list_option("--drop", dict.fromkeys(of_columns + of_rows)) if exact else ""
