"""Carry out tasks: in a runner, or in the driver itself."""

import pickle
from collections import OrderedDict
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from time import perf_counter

from simstudy.contract.calling.pickling import dumps
from simstudy.errors import InputError
from simstudy.plan.job import Functions, Job
from simstudy.threads import with_threads
from simstudy.worker.bound import BoundGenerator, BoundMethod, BoundStep
from simstudy.worker.compiling import compile_in_turn
from simstudy.worker.failures import FAILURES, describe
from simstudy.worker.pipeline import Pipeline
from simstudy.worker.recorder import Recorder
from simstudy.worker.shared_progress import SharedProgress
from simstudy.worker.shipping import lacking_files, load_job
from simstudy.worker.simulate import (
    IN_GENERATOR,
    Prepared,
    Simulation,
    attempt_preparation,
)
from simstudy.worker.tasks import GENERATOR, STEP, Outcome, Piece, Task

_JOBS_KEPT = 32
_SPARE_PAYLOADS = 8


class Worker:
    """Keeps the latest jobs and preparations, so that the driver sends each only once."""

    def __init__(
        self,
        interrupted: Callable[[], bool] = lambda: False,
        progress: SharedProgress | None = None,
        scratch: Path | None = None,
    ) -> None:
        self.jobs: OrderedDict[str, tuple[Job, Functions]] = OrderedDict()
        self.progress = progress or SharedProgress()
        self._prepared: OrderedDict[str, Prepared] = OrderedDict()
        self._interrupted, self._scratch = interrupted, scratch

    def perform(self, task: Task, payloads: Mapping[str, bytes]) -> Outcome:
        """Carry out a task of a job that is loaded."""
        job, functions = self.jobs[task.job]
        functions.workspace.activate()
        names = list(dict.fromkeys(task.payloads[1:]))
        if missing := [n for n in names if n not in payloads and n not in self._prepared]:
            return Outcome(missing=missing)
        prepared = self._unpack(names, payloads)
        if job.uses_numba:
            compile_in_turn()
        with with_threads(job.limits.threads), job.error_settings.applied():
            outcome, deadline = Outcome(), perf_counter() + task.seconds
            room = task.most_bytes
            for number, piece in enumerate(task.pieces):
                block = functions.block_of(functions.generators[piece.parameters.generator])
                with self.progress.piece(number, block, task.verdicts):
                    if task.prepare:
                        return self._prepare(job, functions, task, prepared)
                    simulation = self._simulation(job, functions, piece, prepared, task.timeout)
                    outcome.records.append(simulation.run(deadline, self._interrupted, room))
                outcome.outputs.append(simulation.pipeline.new_outputs)
                room -= simulation.pipeline.new_bytes
                if perf_counter() > deadline or room <= 0 or self._interrupted():
                    break
            return outcome

    def load(self, key: str, payloads: Mapping[str, bytes]) -> Outcome | None:
        """Have a job ready, or say what stands in the way."""
        if key not in self.jobs:
            if key not in payloads:
                return Outcome(missing=[key])
            job = pickle.loads(payloads[key])
            if lacking := [name for name in lacking_files(job) if name not in payloads]:
                return Outcome(missing=[key, *lacking])
            try:
                self.jobs[key] = load_job(job, payloads, self._scratch)
            except (InputError, ImportError, OSError) as error:
                return Outcome(refusal=str(error))
            if len(self.jobs) > _JOBS_KEPT:
                self.jobs.popitem(last=False)
        self.jobs.move_to_end(key)
        return None

    def _unpack(self, names: list[str], payloads: Mapping[str, bytes]) -> dict[str, Prepared]:
        for name in names:
            if name not in self._prepared:
                try:
                    self._prepared[name] = pickle.loads(payloads[name])
                except FAILURES as error:
                    problem = describe(error, "while unpickling what was prepared: ")
                    self._prepared[name] = Prepared(error=problem)
            self._prepared.move_to_end(name)
        while len(self._prepared) > len(names) + _SPARE_PAYLOADS:
            self._prepared.popitem(last=False)
        return {name: self._prepared[name] for name in names}

    def _prepare(
        self, job: Job, functions: Functions, task: Task, prepared: Mapping[str, Prepared]
    ) -> Outcome:
        (piece,), outcome = task.pieces, Outcome()
        basis = prepared.get(piece.prepared.get(GENERATOR, ""), Prepared())
        generator = BoundGenerator(functions, piece.parameters, basis.value)
        for key in task.prepare:
            began, number = perf_counter(), piece.functions.index(key)
            if key == GENERATOR:
                result = attempt_preparation(
                    self.progress.preparing(generator.prepare, 0), IN_GENERATOR
                )
            elif basis.error:
                result = Prepared()
            else:
                function = (
                    BoundStep(functions, piece.parameters, key.removeprefix(STEP))
                    if key.startswith(STEP)
                    else BoundMethod(functions, piece.parameters, job.labels[key])
                )
                prepare = self.progress.preparing(partial(function.prepare, generator), number)
                result = attempt_preparation(prepare, "")
            if self._interrupted():
                return Outcome()
            try:
                payload = dumps(result)
            except FAILURES as error:
                problem = describe(error, "what prepare returns must be picklable: ")
                payload = pickle.dumps(Prepared(error=problem))
            outcome.prepared[key] = payload, perf_counter() - began
            if key == GENERATOR:
                # Unpickled, as it will be on resuming, when the generator may be all there is.
                basis = pickle.loads(payload)
                generator.prepared = basis.value
        return outcome

    def _simulation(
        self,
        job: Job,
        functions: Functions,
        piece: Piece,
        prepared: Mapping[str, Prepared],
        timeout: float | None,
    ) -> Simulation:
        """Bind a piece's functions to its cell, and have each of their calls shown."""

        def of(key: str) -> Prepared:
            return prepared.get(piece.prepared.get(key, ""), Prepared())

        gap, methods, recorders = piece.gap, [], []
        for number, key in enumerate(gap.methods, 1):
            recorder = Recorder(key, gap.start, gap.stop)
            recorder.is_warm = (piece.cell, key) in functions.warm
            functions.warm.add((piece.cell, key))
            recorders.append(recorder)
            for warning in (*of(GENERATOR).warnings, *of(key).warnings):
                recorder.note(warning, range(gap.size))
            if error := of(GENERATOR).error or of(key).error:
                recorder.fail(error, range(gap.size))
            else:
                method = BoundMethod(functions, piece.parameters, job.labels[key], of(key).value)
                vars(method)["apply"] = self.progress.applying(method.apply, number)
                methods.append((method, recorder))
        generator = BoundGenerator(functions, piece.parameters, of(GENERATOR).value)
        vars(generator)["draw"] = self.progress.drawing(generator.draw, generator.generator.block)
        steps = {}
        for number, label in enumerate(piece.steps, 1 + len(gap.methods)):
            steps[label] = step = BoundStep(
                functions, piece.parameters, label, of(STEP + label).value
            )
            vars(step)["apply"] = self.progress.applying(step.apply, number)
        problems = {label: of(STEP + label)[1:] for label in steps}
        pipeline = Pipeline(steps, problems, piece.stored)
        in_batches = timeout is None and not job.limits.memory
        return Simulation(
            functions, gap, generator, pipeline, methods, recorders, in_batches=in_batches
        )
