"""Finish a small study in less time than local workers would take to start.

A fork of the command has its imports already. It keeps only clean results: whatever fails, crashes
or lasts there is left to the workers, whose processes are fresh.
"""

import time
from collections.abc import Mapping
from contextlib import closing
from typing import Any

from simstudy import processes
from simstudy.execute.backlog import Backlog
from simstudy.execute.serial import payloads_for
from simstudy.execute.signals import Interrupts
from simstudy.worker.runner import Runner
from simstudy.worker.tasks import Heartbeat, Outcome

_SECONDS = 5
"""Work that one core finishes about as soon as workers that have yet to start."""

_TRIAL_SECONDS = 0.1
_LONGEST_CALL = 1


class _Slow(Exception):
    pass


def suits(cluster: Mapping[str, Any], backlog: Backlog) -> bool:
    is_default = cluster["kind"] == "local" and not any(map(cluster.get, ("workers", "dashboard")))
    return is_default and processes.may_fork() and not any(s.preparers for s in backlog.ledgers)


def take_head_start(backlog: Backlog, interrupts: Interrupts) -> None:
    """Compute until nothing is left, or it is clear that workers are worth their start."""
    deadline, n_tasks = time.monotonic() + _SECONDS, 0

    def watch(heartbeat: Heartbeat | None) -> None:
        if (
            not heartbeat
            or heartbeat.seconds > _LONGEST_CALL
            or time.monotonic() > deadline + _SECONDS
        ):
            raise _Slow

    with closing(Runner(forked=True)) as runner:
        while not interrupts.received() and (assignment := backlog.take(None, 1, idle=True)):
            # The first task pays for warming up, and a brief second one shows the pace.
            if (n_tasks := n_tasks + 1) <= 2:
                assignment.task.seconds = _TRIAL_SECONDS
            try:
                with interrupts.at_once():
                    outcome = runner.perform(
                        assignment.task, payloads_for(runner, assignment), watch
                    )
            except _Slow:
                outcome = Outcome()
            notes = (note for piece in outcome.records for r in piece for note in r.notes)
            is_clean = outcome.records and all(note["kind"] != "error" for note in notes)
            backlog.settle(assignment, outcome if is_clean else Outcome())
            left = backlog.remaining * (assignment.ledger.cost or 0) if n_tasks > 1 else 0
            if not is_clean or time.monotonic() + left > deadline:
                break
    backlog.forget(None)
