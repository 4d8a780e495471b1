"""The data files that a study's parameters and options name."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from simstudy.contract.calling.arguments import attribute
from simstudy.contract.calling.names import Function
from simstudy.errors import InputError


class DataFile(NamedTuple):
    path: Path
    digest: str


def texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from texts_in(item)


def substitute(value: Any, replacements: Mapping[str, Any]) -> Any:
    """Replace whole strings, at any depth of a plain value."""
    if isinstance(value, str):
        return replacements.get(value, value)
    if isinstance(value, Mapping):
        return {key: substitute(item, replacements) for key, item in value.items()}
    if isinstance(value, list):
        return [substitute(item, replacements) for item in value]
    return value


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def find_data_files(
    function: Function, arguments: Iterable[Mapping[str, Any]], folder: Path
) -> dict[str, DataFile]:
    """Find the files that a function's arguments name, by the text that names them.

    ``function.files`` lists the arguments that are paths. Without it, any text counts that has a
    suffix other than ``.log`` and is the path of an existing file.
    """
    declared = attribute(function, "files")
    declared = [declared] if isinstance(declared, str) else declared
    values = [v for part in arguments for k, v in part.items() if declared is None or k in declared]
    found = {}
    for text in sorted(set(texts_in(values))):
        path = Path(os.path.normpath(folder / os.path.expanduser(text)))  # noqa: PTH111
        # Unlike Path.is_file, this takes text that is too long to be a path for a plain no.
        if declared or (path.suffix not in ("", ".log") and os.path.isfile(path)):  # noqa: PTH113
            try:
                found[text] = DataFile(path, file_digest(path))
            except OSError as error:
                raise InputError(f"cannot read the data file {path}: {error.strerror}") from error
    return found
