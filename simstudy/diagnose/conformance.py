"""Try one replicate of every cell and method, and look for the usual mistakes."""

import copy
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from dask.base import tokenize

from simstudy.config.study import Cell
from simstudy.contract.calling.data import Data
from simstudy.contract.calling.functions import Method
from simstudy.contract.calling.pickling import dumps
from simstudy.contract.calling.workspace import Workspace, is_installed
from simstudy.contract.outputs.result import Column, void_invalid
from simstudy.contract.seeding import global_state
from simstudy.measures.outputs import Output, merge_into, outputs_of
from simstudy.plan import Plan
from simstudy.summarise.behaviour import is_bare, method_traits
from simstudy.threads import one_thread
from simstudy.worker.failures import FAILURES, captured_warnings, describe
from simstudy.worker.steps import CellGenerator, CellMethod

UNREPEATABLE = (
    "gives different results from the same seed; draw only from its argument rng, and keep "
    "nothing between calls"
)


class Finding(NamedTuple):
    who: str
    text: str
    is_mistake: bool


@dataclass
class Trial:
    """The names of the cells in which each finding was made, and each method's outputs."""

    findings: dict[Finding, list[str]] = field(default_factory=dict)
    seen: dict[str, dict[str, Output]] = field(default_factory=dict)

    @property
    def outputs(self) -> list[Output]:
        return [output for known in self.seen.values() for output in known.values()]


def try_study(plan: Plan, progress: Callable[[], None]) -> Trial:
    """Try every cell with its first replicate, as a run would. ``progress`` follows each cell."""
    trial = Trial()
    plan.functions.workspace.activate()
    try:
        with one_thread(), global_state.restored():
            for parameters, name in zip(plan.cells, plan.manifest.cell_names(), strict=True):
                if not parameters.is_excluded:
                    _Cell(plan, parameters, name, trial).run()
                progress()
    finally:
        Workspace.deactivate()
    return trial


class _Abandoned(Exception):
    """A function raised an error, which has been noted."""


class _Cell:
    def __init__(self, plan: Plan, parameters: Cell, name: str, trial: Trial) -> None:
        self.functions, self.parameters, self.name = plan.functions, parameters, name
        self.trial = trial
        self.generator = CellGenerator(self.functions, parameters)
        self.generator.seeds_global_state = True
        self.recipes = plan.manifest.recipes
        self.who = f"generator {parameters.generator}"

    def run(self) -> None:
        with suppress(_Abandoned):
            data = self.try_generator()
            for label, method in self.functions.methods.items():
                self.who = f"method {label}"
                with suppress(_Abandoned):
                    self.try_method(label, method, data)

    def note(self, text: str, is_mistake: bool = True) -> None:
        cells = self.trial.findings.setdefault(Finding(self.who, text, is_mistake), [])
        if self.name not in cells[-1:]:
            cells.append(self.name)

    @contextmanager
    def watched(self, data: Data | None = None) -> Iterator[None]:
        with captured_warnings() as warnings:
            try:
                yield
            except FAILURES as error:
                self.note(f"fails: {describe(error, trace=False).text}{_context(error, data)}")
                raise _Abandoned from None
        for warning in warnings:
            self.note(f"warns: {warning.text}", is_mistake=False)

    def prepare(self, step: CellGenerator | CellMethod, *arguments: Any) -> None:
        with self.watched():
            step.prepared = step.prepare(*arguments)
        try:
            dumps(step.prepared)
        except Exception as error:
            self.note(f"prepares something that cannot be sent to workers: {error}")

    def try_generator(self) -> Data:
        if self.generator.generator.prepares:
            self.prepare(self.generator)
        with self.watched():
            first = _token(self.generator.draw(0))
            other = _token(self.generator.draw(1))
            if first is not None and first == other and self.ignores_rng():
                self.note("ignores rng, so every replicate has the same data; draw from rng")
            data = self.generator.draw(0)
        if first != _token(data):
            self.note(UNREPEATABLE)
        return data.take(0) if self.generator.generator.vectorized else data

    def ignores_rng(self) -> bool:
        """Discrete data can repeat by chance, and fixed data suit a method that is random."""
        rng = np.random.default_rng(0)
        untouched = copy.deepcopy(rng.bit_generator.state)
        self.generator.generate(rng)
        is_random = any(method.is_random for method in self.functions.methods.values())
        is_random |= self.generator.used_global_state
        return rng.bit_generator.state == untouched and not is_random

    def try_method(self, label: str, method: Method, data: Data) -> None:
        def spy(*args: Any, **kwargs: Any) -> Any:
            given = Data(args, {name: kwargs[name] for name in data.kwargs if name in kwargs})
            before = _token(given)
            result = method.function(*args, **kwargs)
            if _token(given) != before:
                self.note("changes its input; work on a copy")
            return result

        spied = copy.copy(method)
        step = CellMethod(self.functions, self.parameters, label)
        step.seeds_global_state = True
        if method.prepares:
            self.prepare(step, self.generator)
        spied.function, step.method = spy, spied
        size = 2 if method.vectorized else None
        with self.watched(data):
            given = Data.stack([data, data]) if size else data
            outputs, again = (step.apply(given, 0, size) for _ in range(2))
        if _token(outputs) != _token(again):
            self.note(UNREPEATABLE)
        self.read(label, outputs, step)

    def read(self, label: str, outputs: Mapping[Column, Any], step: CellMethod) -> None:
        traits = step.traits(self.generator)
        found = outputs_of(label, list(outputs), traits)
        for output in found:
            output.traits += method_traits(traits) + ["bare"] * is_bare(output, self.recipes[label])
        merge_into(self.trial.seen.setdefault(label, {}), found)
        values = {
            column: np.array(np.ravel(value)[:1], dtype=float) for column, value in outputs.items()
        }
        for fault, _ in void_invalid(values):
            self.note(f"returns no valid result: {fault}")


def _token(value: Any) -> str | None:
    """A digest of the content, or None for an object that has no stable one."""
    token = tokenize(value)
    return token if token == tokenize(value) else None


def _context(error: BaseException, data: Data | None) -> str:
    """The line of the user's code that failed, or else how the data were passed."""
    place, frames = "", error.__traceback__
    while frames:
        file = Path(frames.tb_frame.f_code.co_filename)
        ours = frames.tb_frame.f_globals.get("__name__", "").startswith("simstudy.")
        if file.is_file() and not ours and not is_installed(file):
            place = f" ({file.name}, line {frames.tb_lineno})"
        frames = frames.tb_next
    if place or data is None or not isinstance(error, TypeError) or "argument" not in str(error):
        return place
    given = f"the keywords {', '.join(data.kwargs)}" if data.kwargs else f"{len(data.args)}"
    return f" (the generator gives it {given}{'' if data.kwargs else ' by position'})"
