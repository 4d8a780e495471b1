"""A study's functions: as plain data that can travel, and loaded in a process."""

import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from simstudy.config.python import without_number
from simstudy.config.study import Call, Cell
from simstudy.contract.calling.functions import Generator, Method
from simstudy.contract.calling.names import Function, Kind, resolve
from simstudy.contract.calling.packing import Packed
from simstudy.contract.calling.scoring import Score
from simstudy.contract.calling.workspace import Workspace
from simstudy.contract.identity.datafiles import DataFile, substitute
from simstudy.contract.identity.fingerprints import CodeReader, Fingerprint, package_version
from simstudy.contract.identity.spelling import Dialect
from simstudy.contract.seeding.streams import Streams, digest
from simstudy.errors import InputError

STACK = 100
"""Data sets that a vectorised method gets at once from a generator that is not vectorised."""


@dataclass(frozen=True)
class Job:
    """What a worker needs to load a study's functions, and to prove that it has the same code.

    ``data`` has the data files by the names that the study uses, ``sources`` the user's files as
    the driver read them, ``objects`` what a study in Python has in place of names, and ``labels``
    a label for the key of each method. On a worker that got copies, ``moved`` gives the new name
    of each ``file.py:function``.
    """

    key: str
    version: str
    seed: int
    generators: list[str]
    methods: dict[str, Call]
    folder: Path
    roots: tuple[Path, ...]
    data: dict[str, DataFile]
    objects: dict[str, Packed] = field(default_factory=dict)
    sources: dict[Path, bytes] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    code: dict[tuple[Kind, str], Fingerprint] = field(default_factory=dict)
    moved: dict[str, str] = field(default_factory=dict)

    @property
    def uses_numba(self) -> bool:
        return any("numba" in fingerprint for fingerprint in self.code.values())


class Functions:
    """The generators and the methods of a job, imported. It leaves their workspace active."""

    def __init__(self, job: Job, workspace: Workspace) -> None:
        self.workspace = workspace
        self.modules: dict[tuple[Kind, str], ModuleType] = {}
        self.use_global_state = False
        self._job = job
        self._live: dict[tuple[Kind, str], Fingerprint] = {}
        workspace.activate()
        self._objects = {name: _unpacked(name, packed) for name, packed in job.objects.items()}
        self._values = {text: str(file.path) for text, file in job.data.items()} | self._objects
        self._contents = {text: f"file:{file.digest}" for text, file in job.data.items()}
        self._seeding = dict(self._contents)
        for text, packed in job.objects.items():
            # Versions count in a key, but an upgrade must not change the draws.
            own = packed.code[f"python:{without_number(text)}"]
            self._seeding[text] = f"object:{own}"
            self._contents[text] = f"object:{digest(own, packed.code)}"
        self.generators = {n: Generator(self._load(n, "generator")) for n in job.generators}
        self.methods = {label: self._method(call) for label, call in job.methods.items()}

    def _method(self, call: Call) -> Method:
        score = None
        if call.score:
            score = Score(self._load(call.score.name, "method"), self.located(call.score.options))
        function = self._load(call.name, "method")
        return Method(function, self.located(call.options), call.returns, score)

    def _load(self, name: str, kind: Kind) -> Function:
        if name in self._objects:
            self._live[kind, name] = self._job.objects[name].code
            return self._objects[name]
        here = self._job.moved.get(name, name)
        function, self.modules[kind, name] = resolve(here, kind, self._job.folder, self.workspace)
        return function

    def located(self, arguments: Mapping[str, Any]) -> Mapping[str, Any]:
        """Give data files their paths on this machine, and objects their places."""
        return substitute(arguments, self._values) if self._values else arguments

    def identified(self, arguments: Mapping[str, Any]) -> Mapping[str, Any]:
        """Let data files and objects stand for their content, so moving one changes nothing."""
        return substitute(arguments, self._contents) if self._contents else arguments

    def name_of(self, name: str) -> str:
        """Give a function's name as seeds and keys have it."""
        packed = self._job.objects.get(name)
        return without_number(name) + packed.mark if packed else name

    def streams(self, cell: Cell, label: str | None = None) -> Streams:
        """Give the streams of a cell's generator, or of one of its methods."""
        own = {name: value for name, value in cell.items() if name not in cell.common}
        is_common = "name" in cell.common and "name" not in cell
        calls = [Call("" if is_common else cell.generator, own)]
        calls += [] if label is None else [self._job.methods[label]]
        if self._seeding:
            calls = [
                Call(self.name_of(c.name), substitute(c.options, self._seeding)) for c in calls
            ]
        return Streams(self._job.seed, *calls)

    def block_of(self, generator: Generator) -> int:
        """The number of replicates whose data are made together."""
        if generator.vectorized:
            return generator.block
        return STACK if any(method.vectorized for method in self.methods.values()) else 1

    @property
    def block(self) -> int:
        """The largest block of any generator."""
        return max(map(self.block_of, self.generators.values()))

    def fingerprints(self, dialect: Dialect = "3.11") -> dict[tuple[Kind, str], Fingerprint]:
        reader = CodeReader(self.workspace, dialect)
        imported = {
            (kind, name): reader.fingerprint(module, name.rpartition(":")[2])
            for (kind, name), module in self.modules.items()
        }
        # An object is the driver's very own, but the packages that it calls are this machine's.
        return imported | {
            key: {
                part: text if ":" in part else package_version(part) for part, text in code.items()
            }
            for key, code in self._live.items()
        }


def _unpacked(name: str, packed: Packed) -> Any:
    try:
        return pickle.loads(packed.pickled)
    except Exception as error:
        raise InputError(f"{name} cannot be unpickled: {type(error).__name__}: {error}") from error
