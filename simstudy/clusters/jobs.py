"""Keep a number of batch jobs in the queue, replacing each that ends.

Dask's adaptive scaling waits for ever for a job that is cancelled in the queue or fails at its
start, so the batch system itself is asked about every job that has no worker connected.
"""

import asyncio
import itertools
import os
import re
import shlex
import subprocess
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from dask_jobqueue.core import Job

from simstudy.clusters.batch_systems import BatchSystem
from simstudy.errors import RunError

# Questions about one job become rarer, since a busy site rations them.
FIRST_PAUSE, LONGEST_PAUSE = 2.0, 60.0
ROUNDS_OF_FAILURE = 3


@dataclass
class _Submitted:
    job: Job
    worked: bool = False
    is_suspended: bool = False
    pause: float = FIRST_PAUSE
    ask_at: float = 0.0


class Jobs:
    """``count`` jobs from ``make(name)``. ``workers()`` names the workers that are awake."""

    def __init__(
        self,
        system: BatchSystem,
        count: int,
        make: Callable[[str], Job],
        workers: Callable[[], list[str]],
        logs: Path,
    ) -> None:
        self.system, self.count, self.make, self.workers = system, count, make, workers
        self.logs = logs
        self.problem = ""
        self._failures = 0
        self._submitted: list[_Submitted] = []
        self._names = (f"job{number}" for number in itertools.count())
        self._submit_at = 0.0
        self._started = threading.Event()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._keep, name="simstudy-jobs", daemon=True)

    def __enter__(self) -> "Jobs":
        self._thread.start()
        try:
            self._started.wait()
            if not self._submitted and self.problem:
                raise RunError(self.problem)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self._stop.set()
        self._thread.join()

    @property
    def given_up(self) -> bool:
        """Whether so many jobs in a row ended without a worker that no more are submitted."""
        return self._hopeless and not self._submitted

    @property
    def _hopeless(self) -> bool:
        return self._failures >= ROUNDS_OF_FAILURE * self.count

    @property
    def _has_room(self) -> bool:
        """A suspended job is kept, since it may come back, and another stands in for it."""
        suspended = sum(entry.is_suspended for entry in self._submitted)
        return len(self._submitted) < self.count + min(suspended, self.count)

    def _keep(self) -> None:
        try:
            while not self._stop.is_set():
                self._forget_ended()
                self._fill()
                self._started.set()
                self._stop.wait(0.5)
        finally:
            self._started.set()
            for entry in self._submitted:
                _tell(str(entry.job.cancel_command), entry.job)

    def _fill(self) -> None:
        while self._has_room and time.monotonic() >= self._submit_at:
            if self._hopeless or self._stop.is_set():
                return
            job = self.make(next(self._names))
            try:
                asyncio.run(job.start())
            except (RuntimeError, ValueError, OSError) as error:
                reason = str(error).rpartition("stderr:")[2].strip()
                self.problem = f"{job.submit_command} refused the workers' job: {reason}"
                self._submit_at = time.monotonic() + LONGEST_PAUSE
            else:
                self._submitted.append(_Submitted(job, ask_at=time.monotonic() + FIRST_PAUSE))

    def _forget_ended(self) -> None:
        connected = {name.partition("-")[0] for name in self.workers()}
        for entry in list(self._submitted):
            if entry.job.name in connected:
                if not entry.worked:
                    self._failures, self.problem = 0, ""
                entry.worked, entry.pause, entry.ask_at = True, FIRST_PAUSE, 0.0
                entry.is_suspended = False
            elif time.monotonic() >= entry.ask_at and not self._stop.is_set():
                entry.ask_at = time.monotonic() + entry.pause
                entry.pause = min(1.5 * entry.pause, LONGEST_PAUSE)
                if (answer := _tell(self.system.ask, entry.job)) is not None:
                    self._act_on(answer, entry)

    def _act_on(self, answer: str, entry: _Submitted) -> None:
        job, system = entry.job, self.system
        entry.is_suspended = bool(re.search(system.suspended, answer))
        if re.search(system.ended, answer):
            if not entry.worked:
                self._failures += 1
                self.problem = self._post_mortem(job)
            self._submitted.remove(entry)
        elif waiting := re.search(system.waiting, answer):
            if re.search(system.hopeless, waiting[1]):
                self._failures = ROUNDS_OF_FAILURE * self.count
                self.problem = (
                    f"job {job.job_id} can never start ({waiting[1]}); check cluster.walltime, "
                    "cores, memory, queue and account against the site's limits"
                )
                _tell(str(job.cancel_command), job)
                self._submitted.remove(entry)
            elif not self._failures:
                self.problem = f"the jobs may still be in the queue ({waiting[1]})"

    def _post_mortem(self, job: Job) -> str:
        message = f"job {job.job_id} ended before any of its workers connected"
        for log in sorted(self.logs.iterdir()):
            if job.job_id in re.findall("[0-9]+", log.name) and log.stat().st_size:
                tail = log.read_text(errors="replace").splitlines()[-8:]
                return "\n  ".join([f"{message}; {log} ends:", *tail])
        return f"{message}, and wrote no log; can the nodes write to {self.logs}?"


def _tell(command: str, job: Job) -> str | None:
    """Run a command of the batch system on one job, and give all that it printed."""
    # Defaults such as SQUEUE_PARTITION would hide the job, which would pass for ended.
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SCANCEL_"))}
    program, *words = shlex.split(command)
    try:
        answer = subprocess.run(
            [program, *getattr(job, "where", ()), *words, job.job_id],
            capture_output=True,
            text=True,
            errors="replace",
            env=environment,
            timeout=LONGEST_PAUSE,
            start_new_session=True,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return answer.stdout + answer.stderr
