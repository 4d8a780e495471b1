"""Gene sets in the GMT format: a name, a description and the members, between tabs."""

from os import PathLike
from pathlib import Path
from typing import NamedTuple

from simstudy.datafiles.decode import decode, read_bytes
from simstudy.errors import InputError
from simstudy.wording import quoted


class GeneSet(NamedTuple):
    """A named set of columns. Its members are distinct and in the file's order."""

    name: str
    description: str
    members: tuple[str, ...]


def read_gmt(
    path: str | PathLike[str], *, encoding: str | None = None
) -> tuple[list[GeneSet], list[str]]:
    """Read a GMT file, compressed or not.

    Parameters
    ----------
    path : path-like
    encoding : str, optional
        For text with no byte-order mark. The default is UTF-8, and failing that cp1252.

    Returns
    -------
    sets : list of GeneSet
    notes : list of str
        What reading inferred or left out, for the user to see.
    """
    path = Path(path)
    notes: list[str] = []
    sets = []
    first_lines: dict[str, int] = {}
    for number, line in enumerate(decode(read_bytes(path), path, encoding, notes).split("\n"), 1):
        fields = [_unquote(field.strip()) for field in line.split("\t")]
        if not any(fields):
            continue
        if len(fields) == 1 and line.startswith("#"):
            notes.append(f"{path}: skipped the comment on line {number}.")
            continue
        if len(fields) < 2 or not fields[0]:
            raise InputError(
                f"{path}, line {number}: expected a set's name, its description and its members "
                f"with tabs between them, but found {quoted([line])}."
            )
        name, description, *members = fields
        if name in first_lines:
            raise InputError(
                f"{path}: lines {first_lines[name]} and {number} both define the set {name!r}."
            )
        first_lines[name] = number
        sets.append(GeneSet(name, description, tuple(dict.fromkeys(filter(None, members)))))
    if not sets:
        raise InputError(f"{path} holds no sets.")
    return sets, notes


def _unquote(field: str) -> str:
    """A field less the quotation marks that R and spreadsheets put around it."""
    if len(field) > 1 and field[0] == field[-1] == '"':
        return field[1:-1].replace('""', '"').strip()
    return field
