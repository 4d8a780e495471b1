"""Subjects that are measured in both groups."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from simstudy.datafiles import Table
from simstudy.datafiles.identifiers import is_id_name
from simstudy.datatest.keys import Key, column_key
from simstudy.datatest.selection import Selection
from simstudy.errors import InputError
from simstudy.wording import counted, quoted

Groups = dict[str, list[int]]


def paired_rows(table: Table, groups: Groups, selection: Selection, notes: list[str]) -> Groups:
    """The groups with each subject at the same position in both."""
    assert selection.paired is not None
    column = table.find(selection.paired)
    where, subjects = f"{table.path}, {table.columns[column]}", table.cells(column)
    rows: list[dict[str, int]] = [{}, {}]
    for seen, (label, members) in zip(rows, groups.items(), strict=True):
        for row in members:
            if (other := seen.setdefault(subjects[row], row)) != row:
                raise InputError(
                    f"{where}: {subjects[row]!r} is in {label!r} twice, at "
                    f"{table.rows[other].place} and {table.rows[row].place}. --paired needs one "
                    "observation of each subject in each group: average the repeats."
                )
    both = [subject for subject in rows[0] if subject in rows[1]]
    if not both:
        raise InputError(f"{where}: no subject is in both groups, so there are no pairs.")
    if alone := sorted(rows[0].keys() ^ rows[1].keys()):
        found = f"{counted(len(alone), 'subject')} in one group only: {quoted(alone)}"
        if selection.missing != "drop-rows":
            raise InputError(f"{where} has {found}. --missing drop-rows leaves them out.")
        notes.append(f"Left out {found}.")
    return {label: [seen[s] for s in both] for label, seen in zip(groups, rows, strict=True)}


def differences(tested: Table, groups: Groups) -> Table:
    """A row for each pair: its first observation less its second."""
    first, second = groups.values()
    return replace(tested.take(first), values=tested.values[first] - tested.values[second])


def warn_of_pairs(
    tested: Table, keys: Sequence[Key], groups: Groups, problem: str, notes: list[str]
) -> None:
    """Warn if some column, tested or not, has the same subjects in both groups."""
    p = len(tested.columns)
    # Among thousands of genes some counts agree by chance, but a subject's number is at an edge.
    edges = (column_key(tested, j) for j in sorted({*range(min(p, 3)), *range(max(p - 3, 0), p)}))
    smaller = min(map(len, groups.values()))
    for key in (*keys, *(key for key in edges if key.numbers and smaller >= 5)):
        if key.is_index or not key.label.name:
            continue
        first, second = (
            Counter(filter(None, (key.cells[tested.rows[row].place] for row in rows)))
            for rows in groups.values()
        )
        shared, distinct = [name for name in first if name in second], len(first | second)
        if key in keys and is_id_name(key.label.name):
            suspect = distinct >= max(3, smaller / 3)
        else:
            once = all(first[name] == second[name] == 1 for name in shared)
            suspect = once and len(shared) >= max(3, (0.8 if key.numbers else 0.5) * smaller)
        if shared and suspect:
            remedy = (
                f"For a paired test, add --paired {key.label.name!r}."
                if problem == "mean_2samp"
                else "Only mean_2samp has a --paired form."
            )
            notes.append(
                f"Warning: {key.label.name!r} has {counted(len(shared), 'value')} in both groups "
                f"({quoted(shared, 3)}). If they are subjects, the groups are not independent, as "
                f"this test assumes. {remedy}"
            )
            return
