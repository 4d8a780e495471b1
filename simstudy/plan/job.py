"""A study's functions: as plain data that can travel, and loaded in a process."""

import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from simstudy.config.floats import Floats, as_written
from simstudy.config.python import without_number
from simstudy.config.study import Call, Cell
from simstudy.contract.calling import parameters
from simstudy.contract.calling.ambient import ErrorSettings
from simstudy.contract.calling.arguments import UserFunction
from simstudy.contract.calling.floats import Arguments
from simstudy.contract.calling.foreign import ForeignFunction
from simstudy.contract.calling.functions import Generator, Method, Step
from simstudy.contract.calling.names import Function, Kind, resolve
from simstudy.contract.calling.packing import Packed, unpack
from simstudy.contract.calling.scoring import Score
from simstudy.contract.calling.workspace import Workspace
from simstudy.contract.identity.datafiles import DataFile, substitute
from simstudy.contract.seeding import global_state
from simstudy.contract.seeding.streams import Streams, digest, import_entropy
from simstudy.limits import Limits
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
    set_parameters
        The names of the generator's parameters that the study sets.
    import_order
        The names of the other functions, in the order in which the driver imported them.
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
    steps: dict[str, Call]
    set_parameters: list[str]
    import_order: list[str]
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
    limits: Limits = field(default_factory=Limits)

    def steps_of(self, label: str) -> list[str]:
        """List the labels of all the steps that a method needs, each before those that need it."""
        needed = self.methods[label].all_inputs
        for step in needed:
            needed += [other for other in self.steps[step].all_inputs if other not in needed]
        return [step for step in self.steps if step in needed]

    @property
    def uses_numba(self) -> bool:
        return any("numba" in fingerprint for fingerprint in self.code.values())


def step_name(label: str) -> str:
    """Give the name by which functions ask for a step, without its varied options."""
    return label.partition("[")[0]


def seed_imports(seed: int) -> None:
    """Seed the global random state, so that a draw at import is the same in every process."""
    global_state.seed_from(import_entropy(seed))


@contextmanager
def importing_again() -> Iterator[None]:
    """Hide what a study's files say when imported once more, and any error that this raises."""
    quiet = io.StringIO()
    with (
        suppress(Exception),
        redirect_stdout(quiet),
        redirect_stderr(quiet),
        warnings.catch_warnings(action="ignore"),
    ):
        yield


class Functions:
    """The generators and the methods of a job, imported. It leaves their workspace active.

    With no ``workspace``, the job's files are imported afresh. ``warm`` has the keys of each cell
    and method that this process has worked on.
    """

    def __init__(self, job: Job, workspace: Workspace | None = None) -> None:
        self.workspace = workspace or Workspace(job.roots, job.sources, job.seed)
        self.loaded: dict[tuple[Kind, str], Function] = {}
        self.use_global_state = False
        self.warm: set[tuple[str, str]] = set()
        self.job = job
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
            self.generators = {
                name: Generator(self._load(name, "generator"), job.set_parameters)
                for name in job.generators
            }
            # Any draws at import must come in the order in which the driver first made them.
            for name in job.import_order:
                self._load(name, "method")
            names = sorted(set(map(step_name, job.steps)))
            self.steps = {
                k: Step(self._load(c.name, "method"), c, names) for k, c in job.steps.items()
            }
            self.methods = {label: self._method(call, names) for label, call in job.methods.items()}
            self._values = {text: str(file.path) for text, file in job.data.items()}
            self._values |= {text: self._object(text) for text in job.objects}

    def _method(self, call: Call, steps: list[str]) -> Method:
        score = None
        if call.score:
            score = Score(self._load(call.score.name, "method"), call.score)
        return Method(self._load(call.name, "method"), call, score, steps)

    def _object(self, text: str) -> Any:
        if text not in self._objects:
            self._objects[text] = unpack(self.job.objects[text], text, self.workspace)
        return self._objects[text]

    def _load(self, name: str, kind: Kind) -> Function:
        if (kind, name) not in self.loaded:
            job = self.job
            self.loaded[kind, name] = (
                self._object(name)
                if name in job.objects
                else resolve(job.moved.get(name, name), kind, job.folder, self.workspace)[0]
            )
        return self.loaded[kind, name]

    def foreign_versions(self) -> dict[str, str]:
        """Give the versions of the other languages, and of their packages, that are in use."""
        foreign = (f for f in self.loaded.values() if isinstance(f, ForeignFunction))
        return {name: version for f in foreign for name, version in f.versions.items()}

    def arguments(
        self, cell: Cell, call: Call | None = None, step: Step | None = None
    ) -> Arguments:
        """Give the ``options`` of a cell's generator, or a step's with ``cell`` and any ``score``.

        Data files have their paths on this machine, and objects are in their places.
        """
        groups: dict[str, tuple[str, Mapping[str, Any]]]
        if call is None or step is None:
            groups = {"options": (_owner("generator", self.generators[cell.generator]), cell)}
        else:
            groups = {
                "options": (_owner(call.name, step), step.options),
                "cell": ("generator", cell),
            }
            if call.score and isinstance(step, Method) and step.score:
                groups["score"] = _owner(call.score.name, step.score), call.score.options
        normalised = {name: dict(values) for name, (_, values) in groups.items()}
        written = {name: as_written(self.job.floats, *group) for name, group in groups.items()}
        if self._values:
            normalised, written = (substitute(both, self._values) for both in (normalised, written))
        return Arguments(normalised, written)

    def identified(self, arguments: Mapping[str, Any]) -> Mapping[str, Any]:
        """Let data files and objects stand for their content, so moving one changes nothing."""
        return substitute(arguments, self._contents) if self._contents else arguments

    def name_of(self, name: str) -> str:
        """Give a function's name as seeds and keys have it."""
        packed = self.job.objects.get(name)
        return without_number(name) + packed.mark if packed else name

    def streams(self, cell: Cell, call: Call | None = None, step: str = "") -> Streams:
        """Give the streams of a cell's generator, of a method, or of the step with this name."""
        own = {name: value for name, value in cell.items() if name not in cell.common}
        is_common = "name" in cell.common and "name" not in cell
        name = parameters.NAME_IN_SEEDS if cell.generator == parameters.NAME else cell.generator
        calls = [Call("" if is_common else name, own), *([call] if call else [])]
        if self._seeding:
            calls = [
                Call(self.name_of(c.name), substitute(c.options, self._seeding)) for c in calls
            ]
        if step:
            calls[1] = Call(f"{step}={calls[1].name}", calls[1].options)
        function = self.loaded[("method", call.name) if call else ("generator", cell.generator)]
        return Streams(self.job.seed, *calls, as_words=isinstance(function, ForeignFunction))

    def takes_blocks(self, label: str) -> bool:
        """Tell whether a method gets a block at once. Steps work on one data set at a time."""
        return bool(self.methods[label].vectorized) and not self.job.methods[label].all_inputs

    def block_of(self, generator: Generator) -> int:
        """The number of replicates whose data are made together."""
        if generator.vectorized:
            return generator.block
        return STACK if any(map(self.takes_blocks, self.methods)) else 1

    @property
    def block(self) -> int:
        """The largest block of any generator."""
        return max(map(self.block_of, self.generators.values()))


def _owner(name: str, function: UserFunction) -> str:
    """Name the owner of a function's floats. A library's function gets integers, so has none."""
    return name if function.takes_floats else ""
