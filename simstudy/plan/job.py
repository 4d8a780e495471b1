"""A study's functions: as plain data that can travel, and loaded in a process."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from simstudy.config.floats import Floats, as_written
from simstudy.config.python import without_number
from simstudy.config.study import Call, Cell
from simstudy.contract.calling.ambient import ErrorSettings
from simstudy.contract.calling.arguments import UserFunction
from simstudy.contract.calling.floats import Arguments
from simstudy.contract.calling.functions import Generator, Method
from simstudy.contract.calling.names import Function, Kind, resolve
from simstudy.contract.calling.packing import Packed, unpack
from simstudy.contract.calling.scoring import Score
from simstudy.contract.calling.workspace import Workspace
from simstudy.contract.identity.datafiles import DataFile, substitute
from simstudy.contract.seeding import global_state
from simstudy.contract.seeding.streams import Streams, digest
from simstudy.store.manifest import Code

STACK = 100
"""Data sets that a vectorised method gets at once from a generator that is not vectorised."""


@dataclass(frozen=True)
class Job:
    """What a worker needs to load a study's functions.

    Attributes
    ----------
    key
        New for each run. A worker that has loaded a job of this key does not load it again.
    version
        That of simstudy on the driver.
    roots
        The folders that the study's modules are imported from.
    data
        The data files, by the texts that name them in the study.
    objects
        What a study in Python has in place of names and plain values, by the text for each.
    sources
        The user's files as the driver read them.
    labels
        A label for the key of each method.
    code
        The fingerprints, with which a worker compares its own packages.
    moved
        On a worker that got copies of the files, the new name of each ``file.py:function``.
    """

    key: str
    version: str
    seed: int
    generators: list[str]
    methods: dict[str, Call]
    folder: Path
    roots: tuple[Path, ...]
    data: dict[str, DataFile]
    floats: Floats
    objects: dict[str, Packed]
    error_settings: ErrorSettings
    sources: dict[Path, bytes] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    code: Code = field(default_factory=dict)
    moved: dict[str, str] = field(default_factory=dict)

    @property
    def uses_numba(self) -> bool:
        return any("numba" in fingerprint for fingerprint in self.code.values())


def seed_imports(seed: int) -> None:
    """Seed the global random state, so that a draw at import is the same in every process."""
    global_state.seed_from([seed, int(digest("import"), 16)])


class Functions:
    """The generators and the methods of a job, imported. It leaves their workspace active.

    With no ``workspace``, the job's files are imported afresh. ``warm`` has the keys of each cell
    and method that this process has worked on.
    """

    def __init__(self, job: Job, workspace: Workspace | None = None) -> None:
        self.workspace = workspace or Workspace(job.roots, job.sources)
        self.loaded: dict[tuple[Kind, str], Function] = {}
        self.use_global_state = False
        self.warm: set[tuple[str, str]] = set()
        self._job = job
        self._objects: dict[str, Any] = {}
        self._contents = {text: f"file:{file.digest}" for text, file in job.data.items()}
        self._seeding = dict(self._contents)
        for text, packed in job.objects.items():
            # Versions count in a key, but an upgrade must not change the draws.
            own = packed.seed_parts[f"python:{without_number(text)}"]
            self._seeding[text] = f"object:{own}"
            self._contents[text] = f"object:{digest(own, packed.seed_parts)}"
        self.workspace.activate()
        with global_state.restored():
            seed_imports(job.seed)
            self.generators = {n: Generator(self._load(n, "generator")) for n in job.generators}
            # Any draws at import must come in the order in which the driver first made them.
            for call in job.methods.values():
                self._load(call.name, "method")
            self.methods = {label: self._method(call) for label, call in job.methods.items()}
            self._values = {text: str(file.path) for text, file in job.data.items()}
            self._values |= {text: self._object(text) for text in job.objects}

    def _method(self, call: Call) -> Method:
        score = None
        if call.score:
            score = Score(self._load(call.score.name, "method"), call.score.options)
        return Method(self._load(call.name, "method"), call, score)

    def _object(self, text: str) -> Any:
        if text not in self._objects:
            self._objects[text] = unpack(self._job.objects[text], text, self.workspace)
        return self._objects[text]

    def _load(self, name: str, kind: Kind) -> Function:
        if (kind, name) not in self.loaded:
            job = self._job
            self.loaded[kind, name] = (
                self._object(name)
                if name in job.objects
                else resolve(job.moved.get(name, name), kind, job.folder, self.workspace)[0]
            )
        return self.loaded[kind, name]

    def arguments(self, cell: Cell, label: str | None = None) -> Arguments:
        """Give the ``options`` of a cell's generator, or a method's with ``cell`` and ``score``.

        Data files have their paths on this machine, and objects are in their places.
        """
        groups: dict[str, tuple[str, Mapping[str, Any]]]
        if label is None:
            groups = {"options": (_owner("generator", self.generators[cell.generator]), cell)}
        else:
            call, method = self._job.methods[label], self.methods[label]
            groups = {"options": (_owner(call.name, method), method.options)}
            groups["cell"] = "generator", cell
            if call.score and method.score:
                groups["score"] = _owner(call.score.name, method.score), call.score.options
        normalised = {name: dict(values) for name, (_, values) in groups.items()}
        written = {name: as_written(self._job.floats, *group) for name, group in groups.items()}
        if self._values:
            normalised, written = (substitute(both, self._values) for both in (normalised, written))
        return Arguments(normalised, written)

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


def _owner(name: str, function: UserFunction) -> str:
    """Name the owner of a function's floats. A library's function gets integers, so has none."""
    return "" if function.is_library else name
