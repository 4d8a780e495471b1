"""Subjects that are measured in both groups."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from simstudy.datafiles import Table
from simstudy.datafiles.advice import option
from simstudy.datafiles.identifiers import is_id_name
from simstudy.datatest.imbalance import Groups
from simstudy.datatest.keys import Key, column_key
from simstudy.datatest.selection import Selection
from simstudy.errors import InputError
from simstudy.wording import counted, quoted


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
        if selection.missing not in ("drop-rows", "fill"):
            raise InputError(f"{where} has {found}. --missing drop-rows leaves them out.")
        notes.append(f"Left out {found}.")
    return {label: [seen[s] for s in both] for label, seen in zip(groups, rows, strict=True)}


def differences(tested: Table, groups: Groups) -> Table:
    """A row for each pair: its first observation less its second."""
    first, second = groups.values()
    values, missing = tested.values, tested.missing
    return replace(
        tested.take(first),
        values=values[first] - values[second],
        missing=missing[first] | missing[second],
    )


def warn_of_pairs(
    tested: Table, keys: Sequence[Key], groups: Groups, problem: str, notes: list[str]
) -> None:
    """Warn if some column, tested or not, has the same subjects in several groups."""
    p = len(tested.columns)
    # Among thousands of genes some counts agree by chance, but a subject's number is at an edge.
    edges = (column_key(tested, j) for j in sorted({*range(min(p, 3)), *range(max(p - 3, 0), p)}))
    smaller = min(map(len, groups.values()))
    for key in (*keys, *(key for key in edges if key.numbers and smaller >= 5)):
        if key.is_index or not key.label.name:
            continue
        counts = [
            Counter(filter(None, (key.cells[tested.rows[row].place] for row in rows)))
            for rows in groups.values()
        ]
        spread = Counter(name for count in counts for name in count)
        shared, distinct = [name for name in spread if spread[name] > 1], len(spread)
        if key in keys and is_id_name(key.label.name):
            suspect = distinct >= max(3, smaller / 3)
        else:
            once = all(count[name] <= 1 for count in counts for name in shared)
            # Among many groups, numbers recur in some two by chance.
            alike = [name for name in shared if not key.numbers or spread[name] == len(groups)]
            suspect = once and len(alike) >= max(3, (0.8 if key.numbers else 0.5) * smaller)
        if shared and suspect:
            paired = option("--paired", key.label.name)
            remedy = {
                "mean_2samp": f"For a paired test, add {paired}.",
                "mean_ksamp": f"Compare two of them with mean_2samp --levels A,B {paired}.",
            }.get(problem, "Only mean_2samp has a --paired form.")
            where = "both groups" if len(groups) == 2 else "several groups"
            notes.append(
                f"Warning: {key.label.name!r} has {counted(len(shared), 'value')} in {where} "
                f"({quoted(shared, 3)}). If they are subjects, the groups are not independent, as "
                f"this test assumes. {remedy}"
            )
            return
