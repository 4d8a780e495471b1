"""A study's functions: as plain data that can travel, and loaded in a process."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from simstudy.config.study import Call
from simstudy.contract.calls import Generator, Method
from simstudy.contract.datafiles import DataFile, substitute
from simstudy.contract.fingerprints import CodeReader, Fingerprint
from simstudy.contract.names import Function, Kind, resolve
from simstudy.contract.seeds import Streams
from simstudy.contract.workspace import Workspace

STACK = 100
"""Data sets that a vectorised method gets at once from a generator that is not vectorised."""


@dataclass(frozen=True)
class Job:
    """What a worker needs to load a study's functions, and to prove that it has the same code.

    ``data`` has the data files by the names that the study uses, ``sources`` the user's files as
    the driver read them, and ``labels`` a label for the key of each method. On a worker that got
    copies, ``moved`` gives the new name of each ``file.py:function``.
    """

    key: str
    version: str
    seed: int
    generator: str
    methods: dict[str, Call]
    folder: Path
    roots: tuple[Path, ...]
    data: dict[str, DataFile]
    sources: dict[Path, bytes] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    code: dict[tuple[Kind, str], Fingerprint] = field(default_factory=dict)
    moved: dict[str, str] = field(default_factory=dict)

    @property
    def uses_numba(self) -> bool:
        return any("numba" in fingerprint for fingerprint in self.code.values())


class Functions:
    """The generator and the methods of a job, imported. It leaves their workspace active."""

    def __init__(self, job: Job, workspace: Workspace) -> None:
        self.workspace = workspace
        self.modules: dict[tuple[Kind, str], ModuleType] = {}
        self._job = job
        self._paths = {text: str(file.path) for text, file in job.data.items()}
        self._contents = {text: f"file:{file.digest}" for text, file in job.data.items()}
        workspace.activate()
        self.generator = Generator(self._load(job.generator, "generator"))
        self.methods = {
            label: Method(self._load(call.name, "method"), self.located(call.options))
            for label, call in job.methods.items()
        }

    def _load(self, name: str, kind: Kind) -> Function:
        here = self._job.moved.get(name, name)
        function, self.modules[kind, name] = resolve(here, kind, self._job.folder, self.workspace)
        return function

    def located(self, arguments: Mapping[str, Any]) -> Mapping[str, Any]:
        """Give data files their paths on this machine."""
        return substitute(arguments, self._paths) if self._paths else arguments

    def identified(self, arguments: Mapping[str, Any]) -> Mapping[str, Any]:
        """Let data files stand for their content, so that moving one changes nothing."""
        return substitute(arguments, self._contents) if self._contents else arguments

    def streams(self, parameters: Mapping[str, Any], label: str | None = None) -> Streams:
        """Give the streams of a cell's generator, or of one of its methods."""
        calls = [Call(self._job.generator, parameters)]
        calls += [] if label is None else [self._job.methods[label]]
        return Streams(self._job.seed, *(Call(c.name, self.identified(c.options)) for c in calls))

    @property
    def block(self) -> int:
        """The number of replicates whose data are made together."""
        if self.generator.vectorized:
            return self.generator.block
        return STACK if any(method.vectorized for method in self.methods.values()) else 1

    def fingerprints(self) -> dict[tuple[Kind, str], Fingerprint]:
        reader = CodeReader(self.workspace)
        return {
            (kind, name): reader.fingerprint(module, name.rpartition(":")[2])
            for (kind, name), module in self.modules.items()
        }
