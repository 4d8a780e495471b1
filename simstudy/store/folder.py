"""A results folder: its manifest, its lock and its cells' files."""

import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from simstudy.errors import InputError, RunError
from simstudy.platforms import command_line, file_name, is_reserved, move
from simstudy.store.cell import StoredCell
from simstudy.store.lock import Lock
from simstudy.store.manifest import FORMAT_VERSION, Manifest
from simstudy.store.records import Record
from simstudy.store.step_outputs import StepOutputs, frames


def default_folder(name: str) -> Path:
    """Give ``out/NAME``. A name that Windows reserves is changed, unless it has results already."""
    folder = Path("out", name)
    if is_reserved(name) and not (folder / "manifest.json").is_file():
        return Path("out", file_name(name))
    return folder


def refuse_newer(version: Any, path: Path) -> None:
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this simstudy reads up to version "
            f"{FORMAT_VERSION}; upgrade simstudy"
        )


@contextmanager
def replacing(path: Path) -> Iterator[Any]:
    """Open a binary file that takes the place of ``path`` once it is whole and on disk."""
    partial = path.with_name(f"{path.name}.partial")
    with partial.open("wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
    move(partial, path)


class Store:
    """A results folder. Only the holder of its lock may write; anyone may read at any time."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.manifest_path = self.path / "manifest.json"
        self.summary_path = self.path / "summary.json"
        self.cube_path = self.path / "cube.zarr"
        self.cells_path = self.path / "replicates"
        self.steps_path = self.path / "steps"
        self.objects_path = self.path / "objects.pickle"
        self.finished_path = self.path / "finished"
        self._stalls_path = self.path / "stalls.json"
        self._lock = Lock(self.path)

    @contextmanager
    def locked(self) -> Iterator[None]:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot write to {self.path}: {error.strerror}") from error
        with self._lock.held():
            yield

    @property
    def has_replicates(self) -> bool:
        """False for a copy that was made without them, whose cube then speaks for the study."""
        return self.manifest_path.exists() and self.cells_path.is_dir()

    @property
    def truth(self) -> "Store":
        """The folder of the study that computes this one's truth. This folder's lock covers it."""
        return Store(self.path / "truth")

    def shard(self, name: str) -> "Store":
        return Store(self.path / "shards" / name)

    def shards(self) -> list["Store"]:
        """List the shards that have been begun under this folder."""
        names = (path.parent.name for path in self.path.glob("shards/*/manifest.json"))
        found = filter(None, (re.fullmatch("([0-9]+)-of-([0-9]+)", name) for name in names))
        return [self.shard(m[0]) for m in sorted(found, key=lambda m: (int(m[2]), int(m[1])))]

    def written_at(self) -> float:
        """Give the time at which a run last began here."""
        return self.manifest_path.stat().st_mtime

    def holder(self) -> str | None:
        """Name the process that is writing here, if there is one."""
        return self._lock.holder()

    @contextmanager
    def writing(self) -> Iterator[None]:
        self._lock.check()
        try:
            yield
        except OSError as error:
            raise RunError(
                f"cannot write to {self.path}: {error.strerror or error}; what was stored is "
                "safe, so put that right and run the same command again to resume"
            ) from error

    def previous_manifest(self) -> Manifest | None:
        """Read the manifest if there is a sound one. A run writes it anew in any case."""
        try:
            fields = json.loads(self.manifest_path.read_bytes())
        except (OSError, ValueError):
            return None
        if not isinstance(fields, dict) or "format_version" not in fields:
            raise InputError(f"{self.manifest_path} was not written by simstudy")
        refuse_newer(fields["format_version"], self.path)
        try:
            return Manifest(**fields)
        except TypeError:
            return None

    def manifest(self) -> Manifest:
        if manifest := self.previous_manifest():
            return manifest
        if self.manifest_path.exists():
            raise InputError(f"{self.manifest_path} is damaged; run the study again to restore it")
        if self.shards():
            command = command_line("simstudy", "merge", self.path)
            raise InputError(f"{self.path} holds only shards; join them with `{command}`")
        raise InputError(f"{self.path} holds no simstudy run: it has no manifest.json")

    def begin(self, manifest: Manifest) -> None:
        """Make this the folder's study, and withdraw the cube until it is derived again."""
        with self.writing():
            if self.cube_path.exists():
                withdrawn = self.cube_path.with_suffix(".old")
                shutil.rmtree(withdrawn, ignore_errors=True)
                shutil.rmtree(move(self.cube_path, withdrawn))
            self.cells_path.mkdir(parents=True, exist_ok=True)
            self.summary_path.unlink(missing_ok=True)
            self.finished_path.unlink(missing_ok=True)
            self.note_stalls([])
            with replacing(self.manifest_path) as file:
                file.write(json.dumps(vars(manifest), default=str).encode())

    def note_stalls(self, texts: list[str]) -> None:
        with suppress(OSError):
            if not texts:
                self._stalls_path.unlink()
                return
            with replacing(self._stalls_path) as file:
                file.write(json.dumps(texts).encode())

    def stalls(self) -> list[str]:
        """Describe the calls that the run which holds the folder finds far too long."""
        try:
            return list(map(str, json.loads(self._stalls_path.read_bytes())))
        except (OSError, ValueError, TypeError):
            return []

    def cell_path(self, key: str) -> Path:
        if not key.isalnum():
            raise InputError(f"{self.manifest_path} is damaged: {key!r} is not the key of a cell")
        return self.cells_path / f"{key}.rec"

    def cell(self, key: str) -> StoredCell:
        return StoredCell(self.cell_path(key))

    def append(self, key: str, records: Iterable[Record]) -> None:
        with self.writing():
            if not self.cells_path.exists():
                self.cells_path.mkdir()
            with self.cell_path(key).open("ab") as file:
                file.writelines(record.encode() for record in records)

    def _outputs_path(self, key: str) -> Path:
        return self.steps_path / self.cell_path(key).with_suffix(".out").name

    def step_outputs(self, key: str) -> StepOutputs:
        return StepOutputs(self._outputs_path(key))

    def append_outputs(self, key: str, outputs: Iterable[tuple[str, int, bytes]]) -> None:
        """Store outputs of steps in a cell, each given with its step's key and its replicate."""
        with self.writing():
            self.steps_path.mkdir(exist_ok=True)
            with self._outputs_path(key).open("ab") as file:
                file.writelines(frames(outputs))

    def can_replay(self, manifest: Manifest) -> bool:
        """Tell whether the folder says enough to call its study's functions again."""
        return bool(manifest.folder) and (not manifest.objects or self.objects_path.exists())

    def keep_objects(self, pickled: bytes | None) -> None:
        """Store the objects of a study in Python, so that it can be replayed from the folder."""
        with self.writing():
            if pickled is None:
                self.objects_path.unlink(missing_ok=True)
            else:
                with replacing(self.objects_path) as file:
                    file.write(pickled)
