"""Find the names, scripts, data files and folders that a string mentions."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from simstudy.contract.identity.datafiles import file_digest
from simstudy.contract.identity.source import parsed
from simstudy.contract.seeding.streams import digest

_SCRIPTS = {".sh", ".bash", ".bat", ".py", ".r", ".jl", ".m", ".pl", ".js", ".awk", ".do", ".sas"}
_SCRIPTS |= {".stan", ".bug", ".jags", ".sql", ".c", ".cpp", ".so", ".dll", ".jar", ".exe"}
_WRITING = re.compile(
    r"write(_\w+|lines|rows?)?|save\w*|dump|touch|unlink|mkdir|makedirs|mk[sd]temp|rmtree|Memory"
    r"|to_?(csv|file|pickle|parquet|json|excel|netcdf|zarr)|\w*FileHandler|\w*Temporary\w+"
)
_STARTING = {"subprocess", "system", "Popen", "check_call", "check_output"}
_WRITE_MODE = re.compile(r"[wax][bt+]*")
_WORD_OR_PATH = re.compile(r"\w+|[^\s()]*[/\\][^\s()]*")


def names_in(text: str) -> list[str]:
    """List the names that a library may look up when it evaluates a text.

    Those are all the words of a formula or an expression, and of other text the words that are
    called. A lone word is a key or a label, and a path or a sentence is evaluated by nothing.
    """
    if _WORD_OR_PATH.fullmatch(text):
        return []
    is_code = "~" in text or parsed(text.replace("@", "").replace(":", "*").strip()).body
    return re.findall(r"[^\W\d]\w*" + ("" if is_code else r"(?=[\w.]*\()"), text)


def may_write_files(names: Collection[str], texts: Collection[str]) -> bool:
    """Tell from a function's names and string literals whether it may write a file.

    The files that such a function mentions may be its logs or scratch files, whose content must
    not count: it changes with every run.
    """
    opens = "open" in names and any(map(_WRITE_MODE.fullmatch, texts))
    return opens or not _STARTING.isdisjoint(names) or any(map(_WRITING.fullmatch, names))


class Places:
    """The folders against which relative paths are read: the study's, and the current one."""

    def __init__(self, folders: Sequence[Path], sources: Collection[Path] = ()) -> None:
        self._folders = list(dict.fromkeys([*folders, Path.cwd()]))
        self._sources = sources

    def relative(self, text: str) -> str:
        """Write a path under a study's folder without that folder, so that the study can move."""
        for folder in self._folders[:-1] or self._folders:
            if len(folder.parts) > 1 and (text + os.sep).startswith(f"{folder}{os.sep}"):
                return f"<study>{text.removeprefix(str(folder))}"
        return text

    def files_in(self, text: str, *, only_scripts: bool) -> dict[str, str]:
        """Give the digest of each file that a text or one of its words names, by ``file:WORD``."""
        found = {}
        for word in dict.fromkeys([text, *re.split(r"[\s;|&<>()'\",=]+", text)]):
            paths = self._existing(word) if re.search(r"[./\\]", word) else []
            if digests := [d for path in paths if (d := self._digest(path, only_scripts))]:
                found[f"file:{self.relative(word)}"] = digest(sorted(set(digests)))
        return found

    def folder_named(self, text: str) -> dict[str, str]:
        """Give the digest of the folder whose path is this text, if there is one."""
        folders = [path for path in self._existing(text) if self._is_data_folder(path)]
        digests = sorted({_folder_digest(folder) for folder in folders})
        return {f"file:{self.relative(text)}": digest(digests)} if folders else {}

    def _existing(self, word: str) -> list[Path]:
        # Unlike pathlib, os.path takes text that cannot be a path for one that does not exist.
        paths = (os.path.normpath(f / os.path.expanduser(word)) for f in self._folders)  # noqa: PTH111
        return [Path(path) for path in dict.fromkeys(paths) if os.path.exists(path)]  # noqa: PTH110

    def _is_inside(self, path: Path) -> bool:
        return any(
            path.is_relative_to(folder) for folder in self._folders if folder.parent != folder
        )

    def _is_data_folder(self, path: Path) -> bool:
        return path.is_dir() and not any(folder.is_relative_to(path) for folder in self._folders)

    def _digest(self, path: Path, only_scripts: bool) -> str | None:
        if self._is_data_folder(path):
            return _folder_digest(path) if self._is_inside(path) and not only_scripts else None
        if not path.is_file() or path in self._sources:
            return None
        suffix = path.suffix.lower()
        is_program = not suffix and self._is_inside(path) and os.access(path, os.X_OK)
        is_data = not only_scripts and suffix not in ("", ".log")
        with suppress(OSError):
            return file_digest(path) if suffix in _SCRIPTS or is_program or is_data else None
        return None


def _folder_digest(folder: Path) -> str:
    contents = []
    for path in _files_under(folder):
        with suppress(OSError):
            contents.append((path.relative_to(folder).as_posix(), file_digest(path)))
    return digest(sorted(contents))


def _files_under(folder: Path) -> Iterator[Path]:
    """Yield the files at any depth, but for hidden ones, logs, caches and simstudy's results."""
    for parent, folders, files in os.walk(folder):
        if ".lock" in files and ("replicates" in folders or "shards" in folders or not folders):
            folders.clear()
            continue
        folders[:] = [name for name in folders if not name.startswith((".", "__pycache__"))]
        paths = (Path(parent, name) for name in files if not name.startswith("."))
        yield from (path for path in paths if path.is_file() and path.suffix != ".log")
