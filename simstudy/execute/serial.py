"""Work through a backlog in this process."""

from collections.abc import Callable

from simstudy.contract.workspace import Workspace
from simstudy.execute.backlog import Backlog
from simstudy.execute.signals import Interrupts
from simstudy.execute.worker import Worker


def run_serially(backlog: Backlog, interrupts: Interrupts, report: Callable[[int], None]) -> None:
    worker = Worker(interrupts.received)
    for ledger in backlog.ledgers:
        worker.jobs[ledger.plan.job.key] = ledger.plan.job, ledger.plan.functions
    try:
        while not interrupts.received() and (assignment := backlog.take(worker, 1, idle=True)):
            with interrupts.at_once():
                outcome = worker.perform(assignment.task, assignment.prepared)
            backlog.settle(assignment, outcome)
            report(1)
    finally:
        Workspace.deactivate()
