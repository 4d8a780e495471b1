"""Work through a backlog in this process."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from simstudy.contract.workspace import Workspace
from simstudy.execute.backlog import Backlog
from simstudy.execute.signals import Interrupts
from simstudy.worker.perform import Worker

_OBJECTS_BETWEEN_COLLECTIONS = 700
_BYTES_KEPT = 30 * 2**20


def run_serially(backlog: Backlog, interrupts: Interrupts, report: Callable[[int], None]) -> None:
    worker = Worker(interrupts.received)
    for ledger in backlog.ledgers:
        worker.jobs[ledger.plan.job.key] = ledger.plan.job, ledger.plan.functions
    try:
        with _memory_as_on_a_worker():
            while not interrupts.received() and (assignment := backlog.take(worker, 1, idle=True)):
                with interrupts.at_once():
                    outcome = worker.perform(assignment.task, assignment.prepared)
                backlog.settle(assignment, outcome)
                report(1)
    finally:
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
