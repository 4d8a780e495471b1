"""Work through a backlog with no cluster: in this process, or in one runner."""

import gc
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress

import numpy as np

from simstudy.contract.calling.workspace import Workspace
from simstudy.errors import RunError
from simstudy.execute.backlog import Assignment, Backlog
from simstudy.execute.ledger import Ledger
from simstudy.execute.signals import Interrupts
from simstudy.execute.stalls import Stalls
from simstudy.processes import leaving_no_process
from simstudy.worker.perform import Worker
from simstudy.worker.runner import TICK, Runner
from simstudy.worker.shared_progress import Stopwatch
from simstudy.worker.tasks import Heartbeat, Outcome

Perform = Callable[[Assignment], Outcome]

_OBJECTS_BETWEEN_COLLECTIONS = 700
_BYTES_KEPT = 30 * 2**20


class _Late(Exception):
    """The time for a brief piece of work is up."""


def run_serially(
    backlog: Backlog,
    interrupts: Interrupts,
    report: Callable[[int], None],
    stalls: Stalls,
    *,
    apart: bool = False,
) -> None:
    """Work through a backlog. With ``apart``, that is done in a new process."""
    with performing(backlog.ledgers, interrupts, stalls, apart=apart) as perform:
        _work_through(backlog, interrupts, perform, report)


def run_briefly(backlog: Backlog, interrupts: Interrupts, deadline: float, *, forked: bool) -> None:
    """Work through a backlog until a time of `time.monotonic`.

    A fork is ended at the deadline, and if it dies the rest is left undone. Otherwise the call
    that is under way is awaited.
    """

    def heed_deadline(_: object) -> None:
        if time.monotonic() > deadline:
            raise _Late

    def in_fork(assignment: Assignment) -> Outcome:
        outcome = runner.perform(assignment.task, payloads_for(runner, assignment), heed_deadline)
        if not outcome.records and not outcome.prepared:
            raise _Late
        return outcome

    with suppress(_Late):
        if forked:
            with closing(Runner(forked=True)) as runner:
                _work_through(backlog, interrupts, in_fork, heed_deadline)
        else:
            run_serially(backlog, interrupts, heed_deadline, Stalls(noting=False))


def _work_through(
    backlog: Backlog, interrupts: Interrupts, perform: Perform, report: Callable[[int], None]
) -> None:
    while not interrupts.received() and (assignment := backlog.take(None, 1, idle=True)):
        with interrupts.at_once():
            outcome = perform(assignment)
        backlog.settle(assignment, outcome)
        report(1)


def performing(
    ledgers: Sequence[Ledger], interrupts: Interrupts, stalls: Stalls, *, apart: bool = False
) -> AbstractContextManager[Perform]:
    """Give a function that carries out an assignment, in this process if that is safe."""
    # Only another process can be ended at will, and an unattended shard must survive a crash.
    plans = [ledger.plan for ledger in ledgers]
    if apart or any(p.study.timeout or p.job.limits.are_set or p.manifest.shard for p in plans):
        return _in_a_runner(stalls)
    return _here(ledgers, interrupts, stalls)


def payloads_for(runner: Runner, assignment: Assignment) -> dict[str, bytes]:
    job, payloads = assignment.ledger.plan.job, assignment.prepared
    payloads = {name: payload for name, payload in payloads.items() if name not in runner.payloads}
    return payloads if job.key in runner.payloads else payloads | {job.key: pickle.dumps(job)}


@contextmanager
def _in_a_runner(stalls: Stalls) -> Iterator[Perform]:
    def perform(assignment: Assignment) -> Outcome:
        def watch(heartbeat: Heartbeat | None) -> None:
            stalls.update([(assignment, heartbeat)] if heartbeat else [])

        outcome = runner.perform(assignment.task, payloads_for(runner, assignment), watch)
        if outcome.refusal or outcome.missing:
            raise RunError(f"cannot run the study: {outcome.refusal or 'a data file has changed'}")
        return outcome

    with closing(Runner()) as runner:
        yield perform


@contextmanager
def _here(ledgers: Sequence[Ledger], interrupts: Interrupts, stalls: Stalls) -> Iterator[Perform]:
    worker, ended = Worker(interrupts.received), threading.Event()
    for ledger in ledgers:
        worker.jobs[ledger.plan.job.key] = ledger.plan.job, ledger.plan.functions
    current: Assignment | None = None

    def perform(assignment: Assignment) -> Outcome:
        nonlocal current
        current = assignment
        return worker.perform(assignment.task, assignment.prepared)

    def watch() -> None:
        stopwatch = Stopwatch(worker.progress, 4 * TICK)
        while not ended.wait(4 * TICK):
            before = current
            stopwatch.read()
            if before and before is current:
                stalls.update([(before, Heartbeat(stopwatch.call, stopwatch.seconds))])

    watcher = threading.Thread(target=watch, name="simstudy-stalls", daemon=True)
    watcher.start()
    try:
        with _memory_as_on_a_worker(), leaving_no_process(), warnings.catch_warnings():
            # The other threads are ours, and hold nothing that a method's pool could need.
            warnings.filterwarnings("ignore", "This process .* is multi-threaded")
            yield perform
    finally:
        ended.set()
        watcher.join()
        Workspace.deactivate()


@contextmanager
def _memory_as_on_a_worker() -> Iterator[None]:
    """Reuse one replicate's memory for the next, and free what it leaves in cycles."""
    # glibc hands freed arrays back to the system, until it has seen a larger one freed. Faulting
    # their pages in again can take as long as a vectorised test does.
    np.empty(_BYTES_KEPT, np.uint8)
    # The command collects rarely, to start sooner. What it has imported need not be searched.
    usual = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(min(usual[0], _OBJECTS_BETWEEN_COLLECTIONS))
    try:
        yield
    finally:
        gc.set_threshold(*usual)
        gc.unfreeze()
