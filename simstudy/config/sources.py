"""Where config files are found: beside the user's study first, then in the package."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import simstudy.conf
from simstudy.config.suggest import nearest, unknown
from simstudy.errors import InputError

PACKAGED = Path(simstudy.conf.__file__).resolve().parent
SUFFIXES = (".yaml", ".yml")


@dataclass(frozen=True)
class Location:
    """A study's file, or its ``values``, and the folder that file references are relative to."""

    name: str
    file: Path | None
    folder: Path
    values: dict[str, Any] | None = None

    @property
    def packaged(self) -> bool:
        return self.file is not None and self.file.resolve().is_relative_to(PACKAGED)

    def roots(self, group: str) -> list[Path]:
        """The folders to search for a config of a group, in order."""
        own = [self.folder, self.folder / "conf"]
        if self.folder.name == "study":
            own.append(self.folder.parent)
        ours = [PACKAGED, PACKAGED / "study"]
        # What a packaged study computes must not depend on the current folder.
        return ours + own if self.packaged and group != "cluster" else own + ours


def locate(study: str | os.PathLike[str]) -> Location:
    """Find a study from its packaged name, its file or its folder."""
    text = os.fspath(study)
    path = Path(os.path.expanduser(text))  # noqa: PTH111 (pathlib raises on an unknown ~user)
    if not _is_file(path) and text in configs_in(PACKAGED / "study", hidden=True):
        return Location(text, PACKAGED / "study" / f"{text}.yaml", Path.cwd())
    bases = [path, path / "study", Path("conf/study") / path]
    file = path if _is_file(path) else next(filter(None, map(config_file, bases)), None)
    if file is None:
        raise InputError(_not_found(text, path))
    folder = file.absolute().parent.resolve()
    return Location(file.stem, file, folder)


def config_file(base: Path) -> Path | None:
    """The YAML file that a name stands for, with or without its suffix."""
    suffixes = ("",) if base.suffix in SUFFIXES else SUFFIXES
    return next(filter(_is_file, (Path(f"{base}{suffix}") for suffix in suffixes)), None)


def configs_in(folder: Path, hidden: bool = False) -> list[str]:
    """The names of a folder's configs, with table2 before table10."""
    names = {file.stem for suffix in SUFFIXES for file in folder.glob(f"*{suffix}")}
    return sorted(
        (name for name in names if hidden or not name.startswith("_")),
        key=lambda name: re.sub("[0-9]+", lambda number: number[0].zfill(9), name),
    )


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (pathlib raises on a name that is too long)


def _not_found(text: str, path: Path) -> str:
    if "=" in text:
        return f"{text!r} looks like an override; name the study first"
    if os.path.isdir(path):  # noqa: PTH112
        return f"the folder {text!r} has no study.yaml; give the path of the study file"
    if path.suffix or len(path.parts) > 1:
        match = nearest(path.name, (file.name for file in path.parent.glob("*.y*ml")))
        hint = f"; did you mean {str(path.parent / match)!r}?" if match else ""
        return f"no such study file: {text!r}{hint}"
    return unknown("study", text, configs_in(Path.cwd()) + configs_in(PACKAGED / "study"))
