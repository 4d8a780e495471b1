"""Gene sets between tabs: a name, a description and the members, in a row (GMT) or column (GMX)."""

import re
from collections.abc import Callable, Iterable
from itertools import zip_longest
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from simstudy.datafiles.decode import read_lines
from simstudy.datafiles.names import fold, unquote
from simstudy.datafiles.source import open_source
from simstudy.errors import InputError
from simstudy.wording import counted, quoted

_NO_GENE = re.compile(r"(?i)|n/?a|null|none|https?://.*|.*\s.*")


class GeneSet(NamedTuple):
    """A named set of columns. Its members are distinct and in the file's order."""

    name: str
    description: str
    members: tuple[str, ...]


def read_gmt(
    path: str | PathLike[str], *, encoding: str | None = None, known: Iterable[str] = ()
) -> tuple[list[GeneSet], list[str]]:
    """Read a GMT or GMX file, with or without descriptions, compressed or not.

    Parameters
    ----------
    path : path-like
    encoding : str, optional
        For text with no byte-order mark. The default is UTF-8, and failing that cp1252.
    known : iterable of str
        The data's variables. They tell members from names and descriptions, and so the layout.

    Returns
    -------
    sets : list of GeneSet
    notes : list of str
        What reading inferred or left out, for the user to see.
    """
    path = Path(path)
    notes: list[str] = []
    with open_source(path) as source:
        lines = {n: text.split("\t") for n, text in read_lines(source, encoding, notes)}
    if comments := [n for n, row in lines.items() if len(row) == 1 and row[0].startswith("#")]:
        notes.append(
            f"{path}: skipped {counted(len(comments), 'comment')}, from line {comments[0]}."
        )
    rows = {n: list(map(unquote, lines[n])) for n in sorted(lines.keys() - set(comments))}
    if not any(map(any, rows.values())):
        raise InputError(f"{path} holds no sets.")
    variables = set(map(fold, known)) - {"na"}

    def share(fields: Iterable[str]) -> float:
        found = [fold(field) in variables for field in fields if field]
        return sum(found) / max(len(found), 1)

    unit = "line"
    if _is_gmx(list(rows.values()), share, path):
        notes.append(f"{path}: read as GMX, with a set in each column.")
        columns = zip_longest(*rows.values(), fillvalue="")
        unit, rows = "column", {j: list(column) for j, column in enumerate(columns, 1)}
    rows = {n: row for n, row in rows.items() if any(row)}
    _check_names(rows, path, unit)

    seconds = [row[1] if row[1] != row[0] else " " for row in rows.values()]
    members = [member for row in rows.values() for member in row[2:]]
    variables = variables or set(map(fold, members)) - {"", "na"}
    described = share(seconds) <= share(members) / 2
    if not described:
        notes.append(f"{path} has no descriptions: what follows a set's name is its first member.")
    sets = []
    for name, *rest in rows.values():
        description = rest.pop(0) if described else ""
        sets.append(GeneSet(name, description, tuple(dict.fromkeys(filter(None, rest)))))
    return sets, notes


def _is_gmx(rows: list[list[str]], share: Callable[[Iterable[str]], float], path: Path) -> bool:
    """Whether the sets' names run across: by where the data's variables are, or by the form."""
    # Names and descriptions each have a say, since sets may be named after genes, as regulons are.
    shares = [
        (share(line[2:]), share(row[k] for row in rows[2:] if k < len(row)))
        for k, line in enumerate(rows[:2])
    ]
    votes = {down > across for across, down in shares if bool(across) != bool(down)}
    if len(votes) == 1:
        return votes.pop()
    name, (across, down) = path.name.lower(), shares[0]
    if ".gmx" in name or (".gmt" in name and down):
        return ".gmx" in name
    if across != down:
        return down > across
    wide = len(rows) > 2 and min(map(len, rows[:2])) > 1
    return wide and all(map(_NO_GENE.fullmatch, rows[1]))


def _check_names(rows: dict[int, list[str]], path: Path, unit: str) -> None:
    first: dict[str, int] = {}
    for number, row in rows.items():
        if len(row) < 2 or not row[0]:
            raise InputError(
                f"{path}, {unit} {number}: expected a set's name, its description and its members "
                f"with tabs between them, but found {quoted([' '.join(row)])}."
            )
        if first.setdefault(row[0], number) != number:
            raise InputError(
                f"{path}: {unit}s {first[row[0]]} and {number} both define the set {row[0]!r}."
            )
