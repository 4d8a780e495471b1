"""Carry out tasks: on a Dask worker, in an isolated process, or in the driver itself."""

import pickle
import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping
from functools import partial
from time import perf_counter

import cloudpickle

from simstudy.errors import InputError
from simstudy.plan.job import Functions, Job
from simstudy.store.records import Record
from simstudy.threads import one_thread
from simstudy.worker.compiling import compile_in_turn
from simstudy.worker.failures import FAILURES, describe
from simstudy.worker.isolation import Quarantine
from simstudy.worker.recorder import Recorder
from simstudy.worker.shipping import lacking_files, load_job
from simstudy.worker.simulate import (
    IN_GENERATOR,
    CellGenerator,
    CellMethod,
    Prepared,
    Simulation,
    attempt_preparation,
)
from simstudy.worker.tasks import GENERATOR, Outcome, Piece, Task

_JOBS_KEPT = 32
_SPARE_PARCELS = 8


class Worker:
    """Keeps the latest jobs and preparations, so that the driver sends each only once."""

    def __init__(self, interrupted: Callable[[], bool] = lambda: False) -> None:
        self.jobs: OrderedDict[str, tuple[Job, Functions]] = OrderedDict()
        self._prepared: OrderedDict[str, Prepared] = OrderedDict()
        self._interrupted = interrupted
        self._lock = threading.Lock()
        self._quarantines: dict[int, Quarantine] = {}

    def perform(self, task: Task, parcels: Mapping[str, bytes]) -> Outcome:
        with self._lock:
            if refused := self._load(task.job, parcels):
                return refused
            job, functions = self.jobs[task.job]
            functions.workspace.activate()
            names = dict.fromkeys(task.parcels[1:])
            held = () if task.isolated else self._prepared
            if missing := [name for name in names if name not in parcels and name not in held]:
                return Outcome(missing=missing)
            prepared = {} if task.isolated else self._unpack(list(names), parcels)
        if task.isolated:
            quarantine = self._quarantines.setdefault(threading.get_ident(), Quarantine())
            return quarantine.perform(task, job, functions, parcels)

        if job.uses_numba:
            compile_in_turn()
        with one_thread():
            if task.prepare:
                return self._prepare(job, functions, task, prepared)
            outcome, deadline = Outcome(), perf_counter() + task.seconds
            for piece in task.pieces:
                outcome.records.append(self._simulate(job, functions, piece, prepared, deadline))
                if perf_counter() > deadline or self._interrupted():
                    break
            return outcome

    def _load(self, key: str, parcels: Mapping[str, bytes]) -> Outcome | None:
        if key not in self.jobs:
            if key not in parcels:
                return Outcome(missing=[key])
            job = pickle.loads(parcels[key])
            if lacking := [name for name in lacking_files(job) if name not in parcels]:
                return Outcome(missing=[key, *lacking])
            try:
                self.jobs[key] = load_job(job, parcels)
            except (InputError, ImportError, OSError) as error:
                return Outcome(refusal=str(error))
            if len(self.jobs) > _JOBS_KEPT:
                self.jobs.popitem(last=False)
        self.jobs.move_to_end(key)
        return None

    def _unpack(self, names: list[str], parcels: Mapping[str, bytes]) -> dict[str, Prepared]:
        for name in names:
            if name not in self._prepared:
                try:
                    self._prepared[name] = pickle.loads(parcels[name])
                except FAILURES as error:
                    problem = describe(error, "while unpickling what was prepared: ")
                    self._prepared[name] = Prepared(error=problem)
            self._prepared.move_to_end(name)
        while len(self._prepared) > len(names) + _SPARE_PARCELS:
            self._prepared.popitem(last=False)
        return {name: self._prepared[name] for name in names}

    def _prepare(
        self, job: Job, functions: Functions, task: Task, prepared: Mapping[str, Prepared]
    ) -> Outcome:
        (piece,), outcome = task.pieces, Outcome()
        basis = prepared.get(piece.prepared.get(GENERATOR, ""), Prepared())
        generator = CellGenerator(functions, piece.parameters, basis.value)
        for step in task.prepare:
            began = perf_counter()
            if step == GENERATOR:
                result = attempt_preparation(generator.prepare, IN_GENERATOR)
            elif basis.error:
                result = Prepared()
            else:
                method = _cell_method(functions, piece, job.labels[step], None)
                result = attempt_preparation(partial(method.prepare, generator), "")
            if self._interrupted():
                return Outcome()
            try:
                parcel = cloudpickle.dumps(result)
            except FAILURES as error:
                problem = describe(error, "what prepare returns must be picklable: ")
                parcel = pickle.dumps(Prepared(error=problem))
            outcome.prepared[step] = parcel, perf_counter() - began
            if step == GENERATOR:
                # Unpickled, as it will be on resuming, when the generator may be all there is.
                basis = pickle.loads(parcel)
                generator.prepared = basis.value
        return outcome

    def _simulate(
        self,
        job: Job,
        functions: Functions,
        piece: Piece,
        prepared: Mapping[str, Prepared],
        deadline: float,
    ) -> list[Record]:
        def of(step: str) -> Prepared:
            return prepared.get(piece.prepared.get(step, ""), Prepared())

        gap, methods, recorders = piece.gap, [], []
        for key in gap.methods:
            recorder = Recorder(key, gap.start, gap.stop)
            recorders.append(recorder)
            for warning in (*of(GENERATOR).warnings, *of(key).warnings):
                recorder.note(warning, range(gap.size))
            if error := of(GENERATOR).error or of(key).error:
                recorder.fail(error, range(gap.size))
            else:
                method = _cell_method(functions, piece, job.labels[key], of(key).value)
                methods.append((method, recorder))
        generator = CellGenerator(functions, piece.parameters, of(GENERATOR).value)
        simulation = Simulation(functions, gap, generator, methods, recorders)
        return simulation.run(deadline, self._interrupted)


def _cell_method(functions: Functions, piece: Piece, label: str, prepared: object) -> CellMethod:
    streams = functions.streams(piece.parameters, label)
    return CellMethod(functions.methods[label], streams, prepared)


_WORKER = Worker()


def serve(request: bytes) -> bytes:
    """Carry out a pickled task with this process's worker."""
    return pickle.dumps(_WORKER.perform(*pickle.loads(request)))
