"""Keep a number of batch jobs in the queue, replacing each that ends.

Dask's adaptive scaling waits for ever for a job that is cancelled in the queue or fails at its
start, so the batch system itself is asked about every job that has no worker connected.
"""

import itertools
import re
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from simstudy.clusters.batch_job import BatchJob, RefusedError, State, Status, UnnumberedError
from simstudy.errors import RunError

# Questions about one job become rarer, since a busy site rations them.
FIRST_PAUSE, LONGEST_PAUSE = 2.0, 60.0
ROUNDS_OF_FAILURE = 3


@dataclass
class _Submitted:
    job: BatchJob
    worked: bool = False
    state: State = State.WAITING
    pause: float = FIRST_PAUSE
    ask_at: float = 0.0


class Jobs:
    """``count`` jobs from ``make(name)``. ``workers()`` names the workers that are awake."""

    def __init__(
        self,
        count: int,
        make: Callable[[str], BatchJob],
        workers: Callable[[], list[str]],
        logs: Path,
    ) -> None:
        self.count, self.make, self.workers, self.logs = count, make, workers, logs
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
        suspended = sum(entry.state is State.SUSPENDED for entry in self._submitted)
        return len(self._submitted) < self.count + min(suspended, self.count)

    def _keep(self) -> None:
        try:
            while not self._stop.is_set():
                self._forget_ended()
                self._fill()
                self._started.set()
                self._stop.wait(0.5)
        except Exception as error:
            # The driver would otherwise wait for workers that nobody is going to submit.
            self._give_up(f"the jobs could not be watched ({type(error).__name__}: {error})")
        finally:
            while self._submitted:
                self._submitted.pop().job.cancel()
            self._started.set()

    def _fill(self) -> None:
        while self._has_room and time.monotonic() >= self._submit_at:
            if self._hopeless or self._stop.is_set():
                return
            job = self.make(next(self._names))
            try:
                job.submit()
            except (RefusedError, OSError) as reason:
                self.problem = f"{job.submit_command} refused the workers' job: {reason}"
                self._submit_at = time.monotonic() + LONGEST_PAUSE
            except UnnumberedError as answer:
                self._give_up(
                    f"{job.submit_command} gave no job's number, so the job can be neither watched "
                    f"nor cancelled; cancel {job.job_name!r} yourself. It printed: {answer}"
                )
            else:
                self._submitted.append(_Submitted(job, ask_at=time.monotonic() + FIRST_PAUSE))

    def _forget_ended(self) -> None:
        connected = {name.partition("-")[0] for name in self.workers()}
        for entry in list(self._submitted):
            if entry.job.name in connected:
                if not entry.worked:
                    self._failures, self.problem = 0, ""
                entry.worked, entry.pause, entry.ask_at = True, FIRST_PAUSE, 0.0
                entry.state = State.RUNNING
            elif time.monotonic() >= entry.ask_at and not self._stop.is_set():
                entry.ask_at = time.monotonic() + entry.pause
                entry.pause = min(1.5 * entry.pause, LONGEST_PAUSE)
                self._act_on(entry.job.ask(), entry)

    def _act_on(self, status: Status, entry: _Submitted) -> None:
        job, (state, reason) = entry.job, status
        if state is State.UNKNOWN:
            return
        if state is State.HELD and entry.state is not State.HELD:
            print(f"Job {job.job_id} is held ({reason}) until it is released.", file=sys.stderr)
        entry.state = state
        if state in (State.WAITING, State.HELD) and reason and not self._failures:
            self.problem = f"the jobs may still be in the queue ({reason})"
        elif state is State.ENDED:
            if not entry.worked:
                self._failures += 1
                self.problem = self._post_mortem(job)
            self._submitted.remove(entry)
        elif state in (State.FAILED, State.IMPOSSIBLE):
            if state is State.FAILED:
                # The fault may be one node's, so another job is tried.
                self._failures += 1
                self.problem = f"job {job.job_id} could not be started ({reason})"
            else:
                self._give_up(
                    f"job {job.job_id} can never start ({reason}); check cluster.walltime, "
                    "cores, memory, queue and account against the site's limits"
                )
            job.cancel()
            self._submitted.remove(entry)

    def _give_up(self, problem: str) -> None:
        self._failures, self.problem = ROUNDS_OF_FAILURE * self.count, problem

    def _post_mortem(self, job: BatchJob) -> str:
        number = job.job_id.partition(".")[0]
        message = f"job {job.job_id} ended before any of its workers connected"
        for log in sorted(self.logs.iterdir()):
            if number in re.findall("[0-9]+", log.name) and log.stat().st_size:
                tail = log.read_text(encoding="locale", errors="replace").splitlines()[-8:]
                return "\n  ".join([f"{message}; {log} ends:", *tail])
        return f"{message}, and wrote no log; can the nodes write to {self.logs}?"
