"""The scheduling policy, with tasks answered at once by a clock instead of by workers."""

import heapq
import itertools

import numpy as np
import pytest

from simstudy.config import load_study
from simstudy.execute.backlog import LONGEST_STRETCH, TASKS_PER_SECOND, Backlog, task_seconds
from simstudy.execute.ledger import Ledger
from simstudy.plan import make_plan
from simstudy.store.folder import Store
from simstudy.store.records import Record
from simstudy.worker.tasks import Outcome


def answer(task, cost):
    outcome, spent = Outcome(), 0.0
    for piece in task.pieces:
        start, each = piece.gap.start, cost(piece.parameters)
        size = min(piece.gap.size, int((task.seconds - spent) / each) + 1)
        columns, values, seconds = [("", "pvalue")], np.zeros((1, size)), {"method": size * each}
        records = [
            Record(m, start, start + size, columns, values, [], seconds) for m in piece.gap.methods
        ]
        outcome.records.append(records)
        outcome.outputs.append({})
        spent += size * each
        if spent > task.seconds:
            break
    return outcome, spent


@pytest.mark.parametrize(
    ("n_workers", "n_cells", "replicates", "cost"),
    [
        (2, 1, 10_000, lambda cell: 0.005),
        (2, 4, 10_000, lambda cell: 0.05),
        (2, 300, 100, lambda cell: 0.001),
        (8, 20, 1000, lambda cell: 0.0001 * 10 ** (cell["mean"] % 4)),
        (400, 50, 4000, lambda cell: 0.25),
    ],
)
def test_workers_stay_busy_on_few_tasks(throwaway, n_workers, n_cells, replicates, cost):
    throwaway.use("z_test", replicates=replicates, grid={"mean": list(range(n_cells))})
    store, plan = Store(throwaway.out), make_plan(load_study(throwaway.file))
    now, work, running, idle, numbers = 0.0, 0.0, [], list(range(n_workers)), itertools.count()
    shortest, dearest, longest = task_seconds(n_workers), max(map(cost, plan.cells)), 0
    with store.locked():
        backlog = Backlog([Ledger(plan, store)])
        while running or backlog.has_work:
            while idle and (assignment := backlog.take(idle[-1], n_workers, idle=True)):
                outcome, spent = answer(assignment.task, cost)
                heapq.heappush(
                    running, (now + spent, next(numbers), idle.pop(), assignment, outcome)
                )
                work += spent
                # What the loss of this task would cost.
                assert spent <= 2 * max(shortest, min(now / 10, LONGEST_STRETCH)) + dearest
                longest = max(longest, spent)
            now, _, worker, assignment, outcome = heapq.heappop(running)
            backlog.settle(assignment, outcome)
            idle.append(worker)

    assert Ledger(plan, store).remaining == 0
    assert work == pytest.approx(sum(map(cost, plan.cells)) * replicates)
    assert work / (now * n_workers) > 0.95
    if min(map(cost, plan.cells)) == dearest:
        assert longest > min(now / 20, 0.9 * LONGEST_STRETCH)
    assert next(numbers) / now < 2 * min(TASKS_PER_SECOND, n_workers)
