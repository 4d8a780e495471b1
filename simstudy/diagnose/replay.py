"""Compute one replicate again, in this process, keeping its data and its exceptions."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simstudy.config.study import Cell
from simstudy.contract.calling.data import Data
from simstudy.contract.calling.workspace import Workspace
from simstudy.contract.outputs.labels import code_of, texts_in
from simstudy.contract.outputs.result import LABEL, METRIC, Column, label_of
from simstudy.contract.seeding import global_state
from simstudy.plan import Plan
from simstudy.plan.gaps import Gap
from simstudy.threads import with_threads
from simstudy.worker.bound import BoundFunction, BoundGenerator, BoundMethod, BoundStep
from simstudy.worker.failures import FAILURES, Problem, captured_warnings, describe
from simstudy.worker.pipeline import Pipeline
from simstudy.worker.recorder import Recorder
from simstudy.worker.simulate import IN_GENERATOR, Simulation
from simstudy.worker.tasks import GENERATOR, STEP


@dataclass
class Replay:
    """One replicate, with each function under its label, ``"generator"`` or ``"step LABEL"``.

    Attributes
    ----------
    data
        The data set, or None if the generator raised.
    columns
        What each method gave, valid or not.
    errors, warnings
        The exception of each function that raised one, and the texts of its warnings.
    texts
        The text of each label's code.
    """

    data: Data | None = None
    columns: dict[str, dict[Column, float]] = field(default_factory=dict)
    errors: dict[str, BaseException] = field(default_factory=dict)
    warnings: dict[str, list[str]] = field(default_factory=dict)
    texts: dict[float, str] = field(default_factory=dict)

    @property
    def outputs(self) -> dict[str, dict[str, Any]]:
        """The fields and metrics of each test."""
        outputs: dict[str, dict[str, Any]] = {}
        for label, columns in self.columns.items():
            for (output, name), value in columns.items():
                own = outputs.setdefault(label_of(label, output), {})
                if name.startswith(LABEL):
                    own[name.removeprefix(LABEL)] = self.texts.get(value)
                else:
                    own[name.removeprefix(METRIC)] = value
        return outputs


@contextmanager
def as_on_a_worker(plan: Plan) -> Iterator[None]:
    """Set this process up to call a study's functions, and leave it as it was."""
    plan.functions.workspace.activate()
    try:
        with (
            with_threads(plan.job.limits.threads),
            global_state.restored(),
            plan.job.error_settings.applied(),
        ):
            yield
    finally:
        Workspace.deactivate()


class CellReplayer:
    """Computes single replicates of one cell as a run does, inside `as_on_a_worker`."""

    def __init__(self, plan: Plan, cell: Cell, labels: Collection[str] | None = None) -> None:
        self._functions = functions = plan.functions
        self.generator = BoundGenerator(functions, cell)
        labels = functions.methods if labels is None else labels
        self.methods = {label: BoundMethod(functions, cell, label) for label in labels}
        needed = {step for label in labels for step in functions.job.steps_of(label)}
        self.steps = {k: BoundStep(functions, cell, k) for k in functions.steps if k in needed}
        self._preparation = Replay()
        self._is_prepared: set[str] = set()

    def replay(self, replicate: int, on_data: Callable[[Data], None] = lambda _: None) -> Replay:
        """``on_data`` gets the data before any method does, since one may crash the process."""
        result = Replay()

        def keep(data: Data) -> None:
            result.data = data.copy()
            on_data(result.data)

        if self.generator.generator.prepares:
            self._prepare(GENERATOR, self.generator, self.generator.prepare)
        if GENERATOR not in self._preparation.errors:
            self._simulate(replicate, result, [], keep)
        functions = {**{STEP + label: step for label, step in self.steps.items()}, **self.methods}
        for name, bound in functions.items() if result.data else ():
            if bound.function.prepares:
                self._prepare(name, bound, bound.prepare, self.generator)
        labels = [label for label in self.methods if label not in self._preparation.errors]
        if result.data and labels:
            self._simulate(replicate, result, labels, None)
        result.errors = self._preparation.errors | result.errors
        for name, texts in self._preparation.warnings.items():
            result.warnings[name] = texts + result.warnings.get(name, [])
        return result

    def _prepare(self, name: str, owner: BoundFunction, prepare: Any, *arguments: Any) -> None:
        if name not in self._is_prepared:
            self._is_prepared.add(name)
            with captured_warnings() as caught:
                try:
                    owner.prepared = prepare(*arguments)
                except FAILURES as error:
                    self._preparation.errors[name] = error
            self._preparation.warnings[name] = [problem.text for problem in caught]

    def _simulate(
        self,
        replicate: int,
        result: Replay,
        labels: list[str],
        on_data: Callable[[Data], None] | None,
    ) -> None:
        methods: list[tuple[BoundMethod, Recorder]] = [
            (self.methods[label], _Observer(label, replicate, result)) for label in labels
        ]
        gap = Gap(replicate, replicate + 1, tuple(labels))
        recorders = [r for _, r in methods] or [_Observer(GENERATOR, replicate, result)]
        errors = {label: self._preparation.errors.get(STEP + label) for label in self.steps}
        problems = {label: (describe(error), ()) for label, error in errors.items() if error}
        pipeline = Pipeline(self.steps, problems)
        simulation = Simulation(
            self._functions, gap, self.generator, pipeline, methods, recorders, on_data
        )
        simulation.always_seeds = True
        simulation.run(math.inf, lambda: False)
        texts = texts_in(kind for recorder in recorders for kind, _ in recorder.traits)
        result.texts |= {code_of(text): text for own in texts.values() for text in own}


class _Observer(Recorder):
    """Passes on to a `Replay` what a recorder would turn into numbers and texts."""

    def __init__(self, label: str, replicate: int, result: Replay) -> None:
        super().__init__(label, replicate, replicate + 1)
        self._label, self._result = label, result

    def put(self, rows: Any, outputs: Mapping[Column, Any]) -> None:
        if outputs:
            values = {column: float(np.ravel(value)[0]) for column, value in outputs.items()}
            self._result.columns[self._label] = values

    def note(self, problem: Problem, rows: Any) -> None:
        if self._is_its_own(problem.text) and len(rows):
            texts = self._result.warnings.setdefault(self._label, [])
            texts.append(problem.text.removeprefix(IN_GENERATOR))

    def fail(self, cause: BaseException | Problem, rows: range, prefix: str = "") -> None:
        if isinstance(cause, BaseException) and rows:
            # A step's error is shown once, under the step, however many methods it fails.
            name = prefix.removeprefix("in the ").removesuffix(": ") or self._label
            self._result.errors[name] = cause

    def _is_its_own(self, text: str) -> bool:
        return text.startswith(IN_GENERATOR) == (self._label == GENERATOR)


def replay(
    plan: Plan,
    parameters: Cell,
    replicate: int,
    *,
    labels: Collection[str] | None = None,
    on_data: Callable[[Data], None] = lambda data: None,
) -> Replay:
    """Make a replicate's data and apply the methods, or those in ``labels``."""
    with as_on_a_worker(plan):
        return CellReplayer(plan, parameters, labels).replay(replicate, on_data)
