"""An R file or package of a study, and the process in which it is loaded.

A file has a process to itself, so that its globals, its options and the packages that it attaches
are as they would be under ``Rscript``, whatever other files the study has.
"""

import atexit
import os
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.contract.calling.foreign import Host
from simstudy.contract.calling.workspace import Workspace
from simstudy.contract.r import wire
from simstudy.contract.r.process import RCrash, RProcess
from simstudy.contract.r.writing import (
    NULL,
    WRAPPED,
    encode,
    generator_states,
    integers,
    raw,
    start,
)
from simstudy.contract.seeding.streams import import_entropy

Form = tuple[str, str | None, int, tuple[str, ...], str]
"""A function's name, its attribute that is called, the number of unnamed arguments, the names of
the others, and the role."""

Call = tuple[Form, bytes]
"""A form, and the list of the arguments."""

_CALL = start(wire.LIST, 5) + encode("call")
_YES_OR_NO = encode(False), encode(True)
_MOST_PROCESSES = 32


class _Session:
    """A process, the program that was last loaded in it, and the forms that it knows."""

    def __init__(self) -> None:
        self.process = RProcess()
        self.program: Program | None = None
        self.files: dict[Path, bytes] = {}
        self.forms: dict[Form, bytes] = {}


_sessions: dict[Path | str, _Session] = {}
_lock = threading.RLock()


def _end_all() -> None:
    with _lock:
        while _sessions:
            _sessions.popitem()[1].process.end()


def _abandon_all() -> None:
    global _lock
    _lock = threading.RLock()
    while _sessions:
        _sessions.popitem()[1].process.abandon()


Host.closers.append(_end_all)
atexit.register(_end_all)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_abandon_all)


class Program:
    """A file, or a package by its name, as one workspace has it. ``folder`` is the study's.

    A study that is imported again runs the file again in the same process, which saves starting R
    and loading packages.
    """

    def __init__(self, source: Path | str, folder: Path, workspace: Workspace) -> None:
        self.source, self.folder, self.workspace = source, folder, workspace
        self.name = source.name if isinstance(source, Path) else source
        self._reached: dict[str, Any] = {}

    @property
    def version(self) -> str:
        with _lock:
            return self._session().process.version

    def request(self, name: str, *arguments: Any) -> Any:
        with _lock:
            return self._session().process.request(name, *arguments)

    def reach(self, function: str) -> Any:
        """Give what a function reaches, as it was before any call."""
        if function not in self._reached:
            self._reached[function] = self.request("reach", function)
        return self._reached[function]

    def call(
        self,
        calls: Sequence[Call],
        states: NDArray[np.int32],
        data: bytes | None = None,
        *,
        may_pack: bool = False,
    ) -> Any:
        """Make a call from each row of ``states``, as R's `make_calls` describes."""
        rest = integers(states) + (NULL if data is None else raw(data)) + _YES_OR_NO[may_pack]
        with _lock:
            try:
                return self._call(calls, rest)
            except RCrash as crash:
                # A signal from outside, or an end while it was idle, is no fault of the call's.
                if not crash.was_sent:
                    raise
                return self._call(calls, rest)

    def _call(self, calls: Sequence[Call], rest: bytes) -> Any:
        session = self._session()
        parts, forms = [_CALL, start(wire.LIST, len(calls))], session.forms
        rest_is_wrapped = WRAPPED in rest
        for form, arguments in calls:
            if form not in forms:
                name, hook, n_unnamed, keywords, role = form
                number, names = len(forms) + 1, np.array(keywords, object)
                session.process.request("define_form", number, name, hook, n_unnamed, names, role)
                forms[form] = start(wire.LIST, 3) + encode(number)
            parts += forms[form], arguments, _YES_OR_NO[rest_is_wrapped or WRAPPED in arguments]
        return session.process.exchange(b"".join([*parts, rest]))

    def _session(self) -> _Session:
        session = _sessions.get(self.source)
        if session and session.program is self and session.process.is_alive:
            return session
        return Host.excusing(self._load)()

    def _load(self) -> _Session:
        session = _sessions.pop(self.source, None)
        if session and not (session.process.is_alive and self._has_files(session.files)):
            session.process.end()
            session = None
        if len(_sessions) >= _MOST_PROCESSES:
            _sessions.pop(next(iter(_sessions))).process.end()
        _sessions[self.source] = session = session or _Session()
        session.program = None
        session.process.answer = lambda name, folder: self._file(name, Path(folder), session)
        try:
            if isinstance(self.source, Path):
                entropy = import_entropy(self.workspace.seed)
                seed = np.random.SeedSequence(entropy).generate_state(8).tobytes()
                state = integers(generator_states([seed]))
                folder = self.folder if self.folder.is_dir() else self.source.parent
                session.process.request("load_file", self.source, folder, state)
            else:
                session.process.request("load_package", self.source)
            for function in self._reached:
                # That loads the packages which it names.
                session.process.request("reach", function)
        except BaseException:
            _sessions.pop(self.source).process.end()
            raise
        session.program = self
        return session

    def _has_files(self, files: dict[Path, bytes]) -> bool:
        """An earlier version of a file may have left packages attached, or options set."""
        held = self.workspace.sources
        try:
            return all((held.get(p) or p.read_bytes()) == content for p, content in files.items())
        except OSError:
            return False

    def find(self, name: str, folder: Path) -> Path | None:
        """Find a file that R names while it works in a folder, or else beside this program."""
        held = self.workspace.sources
        # R gives its folder with links resolved, and the workspace has them as they were written.
        folders = [self.folder if folder.resolve() == self.folder.resolve() else folder]
        folders += [self.source.parent] if isinstance(self.source, Path) else []
        written = Path(name).expanduser()
        paths = [Path(os.path.normpath(place / written)) for place in folders]
        if written.is_absolute():
            # On a worker that got copies, the whole path lies under another folder.
            paths += [
                path for path in held if path.parts[1 - len(written.parts) :] == written.parts[1:]
            ]
        found = [path for path in paths if path in held or os.path.isfile(path)]  # noqa: PTH113
        return found[0] if found else None

    def _file(self, name: str, folder: Path, session: _Session) -> dict[str, Any] | None:
        """Give R the text of a file that it is to run."""
        if (path := self.find(name, folder)) is None:
            return None
        try:
            session.files[path] = content = self.workspace.read_foreign(path)
        except OSError:
            return None
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = content.decode("cp1252", "replace")
        return {"text": text.replace("\r\n", "\n"), "name": path.name, "folder": path.parent}


def save_rds(value: Any, path: Path) -> None:
    """Write a value to a file for ``readRDS``."""
    process = RProcess()
    try:
        process.request("save", encode(value), path.absolute())
    finally:
        process.end()
