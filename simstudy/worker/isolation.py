"""Run a task in a child process, and if that dies, again by single replicates and methods."""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from time import perf_counter

from simstudy.plan.gaps import Gap
from simstudy.plan.job import Functions, Job
from simstudy.store.records import Record, join_records
from simstudy.worker.failures import Problem
from simstudy.worker.recorder import Recorder
from simstudy.worker.simulate import Prepared
from simstudy.worker.tasks import Outcome, Piece, Task

# These come from outside, as a rule, so a replicate that dies of one gets a second chance.
_SENT = {-signal.SIGTERM, -signal.SIGINT, -getattr(signal, "SIGKILL", 9)}


class Quarantine:
    """A child process that is replaced whenever it dies."""

    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None

    def perform(
        self, task: Task, job: Job, functions: Functions, parcels: Mapping[str, bytes]
    ) -> Outcome:
        parcels = {**parcels, job.key: pickle.dumps(job)}
        (piece,) = task.pieces
        alone = Task(job.key, [piece], task.seconds, task.prepare[:1])
        outcome = self._ask(alone, parcels)
        if isinstance(outcome, Outcome):
            return outcome
        if alone.prepare:
            failure = Prepared(error=outcome._replace(text=f"while preparing: {outcome.text}"))
            return Outcome(prepared={alone.prepare[0]: (pickle.dumps(failure), 0)}, crashed=True)

        deadline = perf_counter() + task.seconds
        parts: dict[str, list[Record]] = {method: [] for method in piece.gap.methods}
        start, block = piece.gap.start, functions.block
        while start < piece.gap.stop and (start == piece.gap.start or perf_counter() < deadline):
            stop = min(start - start % block + block, piece.gap.stop)
            for method, records in parts.items():
                size = block if functions.methods[job.labels[method]].vectorized else 1
                for first in range(start, stop, size):
                    gap = Gap(first, min(first + size, stop), (method,))
                    records.append(self._compute(job, piece._replace(gap=gap), parcels))
            start = stop
        return Outcome([[join_records(records) for records in parts.values()]], crashed=True)

    def _compute(self, job: Job, piece: Piece, parcels: Mapping[str, bytes]) -> Record:
        outcome = self._ask(Task(job.key, [piece]), parcels)
        if isinstance(outcome, Outcome):
            return outcome.records[0][0]
        gap = piece.gap
        recorder = Recorder(gap.methods[0], gap.start, gap.stop)
        recorder.fail(outcome, range(gap.size))
        return recorder.record(gap.size)

    def _ask(self, task: Task, parcels: Mapping[str, bytes]) -> Outcome | Problem:
        for _ in range(2):
            if self._child is None:
                self._start()
            try:
                outcome = self._exchange(task, {})
                if outcome.missing:
                    outcome = self._exchange(task, {name: parcels[name] for name in task.parcels})
            except (EOFError, OSError, pickle.UnpicklingError):
                status = self._bury()
                if status not in _SENT:
                    break
            else:
                if outcome.refusal or outcome.missing:
                    raise RuntimeError(f"an isolated process refused the job: {outcome.refusal}")
                return outcome
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return Problem("error", f"the process crashed ({cause})")

    def _start(self) -> None:
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", "simstudy.worker.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        assert self._child.stdout
        # A child that cannot even start must not be taken for a crash of the user's code.
        if self._child.stdout.read(1) != b"+":
            raise RuntimeError(f"an isolated process could not start (status {self._bury()})")

    def _exchange(self, task: Task, parcels: Mapping[str, bytes]) -> Outcome:
        assert self._child and self._child.stdin and self._child.stdout
        pickle.dump(pickle.dumps((task, parcels)), self._child.stdin)
        self._child.stdin.flush()
        return pickle.loads(pickle.load(self._child.stdout))

    def _bury(self) -> int:
        child, self._child = self._child, None
        assert child
        with suppress(OSError), child:
            pass
        return child.wait()
