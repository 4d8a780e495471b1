"""Run a cell's steps for the functions that name them: at most once for each data set."""

import pickle
from collections.abc import Mapping, Sequence
from time import perf_counter
from typing import Any, NamedTuple

from simstudy.contract.calling.data import Data, fresh
from simstudy.contract.calling.mistakes import StudyMistake
from simstudy.contract.calling.pickling import dumps
from simstudy.worker.bound import BoundStep
from simstudy.worker.failures import FAILURES, Problem
from simstudy.worker.tasks import Outputs


def in_step(label: str) -> str:
    """Give the words that go before a step's errors and warnings."""
    return f"in the step {label}: "


class StepFailed(Exception):
    """A step has failed, and with it whatever needs it. ``cause`` is its exception or problem."""

    def __init__(self, label: str, cause: BaseException | Problem) -> None:
        self.prefix, self.cause = in_step(label), cause


class StepResult(NamedTuple):
    """What a step returned, with the seconds and the warnings of it and of each step behind it.

    It is stored as a plain tuple, with the value pickled on its own.
    """

    value: Any
    seconds: dict[str, float]
    warnings: dict[str, list[tuple[str, str, str]]]
    used_global_state: bool


class Inputs(NamedTuple):
    """Copies of the outputs of some steps, by label, and what those steps cost and warned of."""

    values: dict[str, Any]
    seconds: dict[str, float]
    warnings: dict[str, list[tuple[str, str, str]]]
    used_global_state: bool


class Pipeline:
    """The steps of one cell, and their results on the latest data set.

    Parameters
    ----------
    steps
        Each step that may be needed, by its label.
    prepared
        Of each step that has a ``prepare`` function, its error if any, and its warnings.
    stored
        Outputs from the folder, which take the place of calls.

    Attributes
    ----------
    seconds
        The time spent in steps and in copying their outputs.
    new_outputs, new_bytes
        The outputs to be stored, and their size.
    """

    def __init__(
        self,
        steps: Mapping[str, BoundStep],
        prepared: Mapping[str, tuple[Problem | None, tuple[Problem, ...]]] = {},
        stored: Outputs | None = None,
    ) -> None:
        self.steps, self._prepared, self._stored = steps, prepared, stored or {}
        self._names = {step.name for step in steps.values()}
        self.seconds = 0.0
        self.rewind()

    def rewind(self) -> None:
        """Forget all that has been computed."""
        self.new_outputs: Outputs = {}
        self.new_bytes = 0
        self._replicate = -1
        self._results: dict[str, StepResult | StepFailed] = {}
        self._given_away: set[str] = set()

    def inputs(
        self, labels: Sequence[str], data: Data, replicate: int, caught: list[Problem]
    ) -> Inputs:
        """Give the outputs of these steps on a data set. ``caught`` is where warnings arrive.

        Raises
        ------
        StepFailed
        """
        if replicate != self._replicate:
            self._replicate, self._results, self._given_away = replicate, {}, set()
        if clash := self._names.intersection(data.kwargs):
            raise StudyMistake(
                f"{min(clash)!r} is both a step and a key of the generator's data; rename one"
            )
        began = perf_counter()
        try:
            return self._gather(labels, data, caught)
        finally:
            self.seconds += perf_counter() - began

    def _gather(self, labels: Sequence[str], data: Data, caught: list[Problem]) -> Inputs:
        results = {label: self._result(label, data, caught) for label in labels}
        return Inputs(
            {label: self._copy(label, result, data, caught) for label, result in results.items()},
            {k: v for result in results.values() for k, v in result.seconds.items()},
            {k: v for result in results.values() for k, v in result.warnings.items()},
            any(result.used_global_state for result in results.values()),
        )

    def _result(self, label: str, data: Data, caught: list[Problem]) -> StepResult:
        if label not in self._results:
            try:
                self._results[label] = self._load(label) or self._compute(label, data, caught)
            except StepFailed as failure:
                self._results[label] = failure
        if isinstance(result := self._results[label], StepFailed):
            raise result
        return result

    def _load(self, label: str) -> StepResult | None:
        output = self._stored.get((label, self._replicate))
        return StepResult(*pickle.loads(output)) if output else None

    def _compute(self, label: str, data: Data, caught: list[Problem]) -> StepResult:
        step = self.steps[label]
        problem, warned = self._prepared.get(label, (None, ()))
        if problem:
            raise StepFailed(label, problem)
        inputs = self._gather(step.needs, data, caught)
        began, earlier = perf_counter(), len(caught)
        try:
            value = step.apply(data, self._replicate, None, inputs.values)
            seconds = inputs.seconds | {label: perf_counter() - began}
            value = _pickled(value) if step.is_stored else value
        except FAILURES as error:
            raise StepFailed(label, error) from None
        finally:
            own, caught[earlier:] = [*warned, *caught[earlier:]], []
        warnings = inputs.warnings | {label: [(p.kind, p.text, p.traceback) for p in own]}
        used = inputs.used_global_state or step.used_global_state
        result = StepResult(value, seconds, warnings, used)
        if step.is_stored:
            self.new_outputs[label, self._replicate] = output = pickle.dumps(tuple(result))
            self.new_bytes += len(output)
        return result

    def _copy(self, label: str, result: StepResult, data: Data, caught: list[Problem]) -> Any:
        """Give an output that its receiver may change."""
        try:
            return (
                pickle.loads(result.value) if self.steps[label].is_stored else fresh(result.value)
            )
        except FAILURES as error:
            if self.steps[label].is_stored:
                text = f"its stored output cannot be unpickled: {type(error).__name__}: {error}"
                raise StepFailed(label, StudyMistake(text)) from None
        # What cannot be copied goes to its first user, and is computed again for any other.
        if label in self._given_away:
            return self._compute(label, data, caught).value
        self._given_away.add(label)
        return result.value


def _pickled(value: Any) -> bytes:
    try:
        return dumps(value)
    except Exception as error:
        raise StudyMistake(
            f"its output, a {type(value).__name__}, cannot be stored ({error}); return only what "
            "pickle can keep, or remove store: true"
        ) from None
