"""Try one replicate of every cell and method, and look for the usual mistakes."""

import copy
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from dask.base import tokenize

from simstudy.config.study import Cell
from simstudy.contract.calling.arguments import attribute
from simstudy.contract.calling.data import Data
from simstudy.contract.calling.pickling import dumps
from simstudy.contract.calling.workspace import is_installed
from simstudy.contract.outputs.labels import remarks
from simstudy.contract.outputs.result import Column, void_invalid
from simstudy.diagnose.replay import CellReplayer, as_on_a_worker, replay
from simstudy.execute.verification.evidence import TIMINGS
from simstudy.measures.outputs import Output, merge_into, outputs_of
from simstudy.plan import Plan
from simstudy.summarise.behaviour import is_bare, method_traits
from simstudy.worker.bound import BoundFunction, BoundMethod
from simstudy.worker.failures import FAILURES, captured_warnings, describe
from simstudy.worker.tasks import GENERATOR, STEP

UNREPEATABLE = (
    "gives different results from the same seed; draw only from its argument rng, and keep "
    "nothing between calls"
)
_SAME = "ignores rng, so every replicate has the same data; draw from rng"
_SAME_IN_R = "draws nothing or sets its own seed, so every replicate has the same data"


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
    with as_on_a_worker(plan):
        manifest = plan.manifest
        for parameters, name, key in zip(
            plan.cells, manifest.cell_names(), manifest.cells, strict=True
        ):
            if not parameters.is_excluded:
                _CellTrial(plan, parameters, name, key, trial).run()
            progress()
    if plan.truth:
        _try_truth(plan.truth, trial)
    return trial


def _try_truth(plan: Plan, trial: Trial) -> None:
    """Call a truth once, since it may be costly."""
    result = replay(plan, plan.cells[0], 0)
    texts = [
        f"fails: {describe(e, trace=False).text}{_context(e, None)}" for e in result.errors.values()
    ]
    for columns in result.columns.values():
        values = {column: np.array([value]) for column, value in columns.items()}
        texts += [f"gives no number: {fault}" for fault, _ in void_invalid(values)]
    for text in texts:
        trial.findings[Finding("the truth", text, True)] = []


class _CellTrial:
    """Computes a cell's first replicate twice, and notes what is amiss."""

    def __init__(self, plan: Plan, parameters: Cell, name: str, key: str, trial: Trial) -> None:
        self.parameters, self.name, self.trial = parameters, name, trial
        self.replayer = CellReplayer(plan, parameters, plan.manifest.methods_in(key))
        self.generator = self.replayer.generator
        self.recipes, self.job = plan.manifest.recipes, plan.job

    def note(self, label: str, text: str, is_mistake: bool = True) -> None:
        who = f"method {label}" if label in self.replayer.methods else label
        who = f"generator {self.parameters.generator}" if label == GENERATOR else who
        cells = self.trial.findings.setdefault(Finding(who, text, is_mistake), [])
        if self.name not in cells[-1:]:
            cells.append(self.name)

    def run(self) -> None:
        for label, method in self.replayer.methods.items():
            if not method.method.foreign:
                self.watch_its_input(label, method)
        first, again = self.replayer.replay(0), self.replayer.replay(0)
        for label, error in (again.errors | first.errors).items():
            data = None if label == GENERATOR else first.data
            self.note(label, f"fails: {describe(error, trace=False).text}{_context(error, data)}")
        for label, texts in first.warnings.items():
            for text in texts if label not in first.errors else ():
                self.note(label, f"warns: {text}", is_mistake=False)
        functions: dict[str, BoundFunction] = {GENERATOR: self.generator, **self.replayer.methods}
        functions |= {STEP + label: step for label, step in self.replayer.steps.items()}
        for label, function in functions.items():
            try:
                dumps(function.prepared)
            except Exception as error:
                self.note(label, f"prepares something that cannot be sent to workers: {error}")
        if first.data is None or again.data is None:
            return
        if self.ignores_rng():
            self.note(GENERATOR, _SAME_IN_R if self.generator.generator.foreign else _SAME)
        has_same_data = _token(first.data) == _token(again.data)
        if not has_same_data and self.generator.generator.is_deterministic:
            self.note(GENERATOR, UNREPEATABLE)
        for label, columns in first.columns.items():
            method = self.replayer.methods[label]
            repeats = _token(_untimed(columns)) == _token(_untimed(again.columns.get(label, {})))
            steps = [self.replayer.steps[step] for step in self.job.steps_of(label)]
            is_excused = not all(user.function.is_deterministic for user in (method, *steps))
            if has_same_data and not repeats and not is_excused:
                self.note(label, UNREPEATABLE)
            self.read(label, columns, method)

    def ignores_rng(self) -> bool:
        """Discrete data can repeat by chance, and fixed data suit a method that is random."""
        users = [*self.replayer.methods.values(), *self.replayer.steps.values()]
        draws = (
            f.foreign.used_rng if f.foreign else f.is_random for f in (u.function for u in users)
        )
        if self.generator.generator.is_numbered or any(draws):
            return False
        rng = np.random.default_rng(0)
        untouched = copy.deepcopy(rng.bit_generator.state)
        with suppress(*FAILURES), captured_warnings():
            first, other = (_token(self.generator.draw(index)) for index in (0, 1))
            if first is not None and first == other and not self.generator.used_global_state:
                if foreign := self.generator.generator.foreign:
                    return not foreign.used_rng
                self.generator.generate(rng)
                return rng.bit_generator.state == untouched
        return False

    def watch_its_input(self, label: str, bound: BoundMethod) -> None:
        """Have a method called through a function that notes if it changes the data."""
        method = bound.method
        ours = {"rng", "prepared", "cell", *method.options, *method.inputs}

        def spy(*args: Any, **kwargs: Any) -> Any:
            given = Data(args, {name: kwargs[name] for name in kwargs if name not in ours})
            before = _token(given)
            result = method.function(*args, **kwargs)
            if _token(given) != before:
                self.note(label, "changes its input; work on a copy")
            return result

        bound.function = bound.method = copy.copy(method)
        bound.method.function = spy
        vars(spy)["prepare"] = attribute(method.function, "prepare")

    def read(self, label: str, outputs: Mapping[Column, Any], method: BoundMethod) -> None:
        traits = method.traits(self.generator)
        found = outputs_of(label, list(outputs), traits)
        for output in found:
            output.traits += method_traits(traits) + ["bare"] * is_bare(output, self.recipes[label])
        merge_into(self.trial.seen.setdefault(label, {}), found)
        values = {
            column: np.array(np.ravel(value)[:1], dtype=float) for column, value in outputs.items()
        }
        for fault, _ in void_invalid(values):
            self.note(label, f"returns no valid result: {fault}")


def _untimed(columns: Mapping[Column, float]) -> dict[Column, float]:
    skipped = remarks(columns)
    return {c: value for c, value in columns.items() if c[1] not in TIMINGS and c not in skipped}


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
