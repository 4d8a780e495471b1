"""Cut the work that remains into tasks, and settle what comes back.

A worker stays with a cell until it is used up, then opens the next. Workers share a cell only
when none is left to open, so preparations run side by side and seldom need to travel.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from simstudy.errors import RunError
from simstudy.execute.ledger import CellWork, Ledger
from simstudy.worker.tasks import Outcome, Task

TASK_SECONDS = 1.0
TASKS_PER_SECOND = 25
"""The most that all workers together should ask of the scheduler and the driver."""

LONGEST_STRETCH = 20
"""How many times ``TASK_SECONDS`` a task may last for the run being long."""

_SHARE_AT_RISK = 0.1
_TASKS_LEFT = 4
_SHORTEST_SHARE = 0.05
_MOST_RESULTS = 100_000
_MOST_BYTES, _FEWEST_BYTES, _BYTES_FOR_ALL = 1 << 22, 1 << 19, 1 << 24
"""The outputs of steps in one task, and in one task of each worker."""

_MOST_PIECES = 200
_MOST_PARKED = 32
_MOST_LOSSES = 10


def task_seconds(n_workers: int, done: float = 0, left: float = 0) -> float:
    """Give the length of a task, from the seconds of work that all workers have done and have left.

    Tasks lengthen as workers are added, so that their rate stays within bounds. They also lengthen
    to a tenth of each worker's work so far, which is then what the loss of one costs, and shorten
    again so that the workers finish together.
    """
    affordable = min(_SHARE_AT_RISK * done, left / _TASKS_LEFT) / max(n_workers, 1)
    stretched = min(affordable, LONGEST_STRETCH * TASK_SECONDS)
    return max(TASK_SECONDS, stretched, n_workers / TASKS_PER_SECOND)


@dataclass(eq=False)
class Assignment:
    """A task, with the cell of each of its pieces."""

    task: Task
    cells: list[CellWork]
    is_brief: bool = False
    losses: int = 0

    @property
    def ledger(self) -> Ledger:
        return self.cells[0].ledger

    @property
    def prepared(self) -> dict[str, bytes]:
        """The pickled preparations that the task needs, by the names of their payloads."""
        pairs = zip(self.cells, self.task.pieces, strict=True)
        return {name: c.prepared[key] for c, p in pairs for key, name in p.prepared.items()}

    def usual_seconds(self) -> tuple[float | None, bool]:
        """Give the time that its peers suggest, if any, and whether they are of its own cells."""
        if self.task.prepare:
            return self.ledger.longest_preparation, False
        pairs = zip(self.cells, self.task.pieces, strict=True)
        seconds = sum((c.cost or self.ledger.cost or 0) * p.gap.size for c, p in pairs)
        return seconds or None, all(cell.cost for cell in self.cells)


class Backlog:
    def __init__(self, ledgers: Sequence[Ledger]) -> None:
        self.ledgers = ledgers
        self._open: dict[CellWork, None] = {}
        self._parked: dict[Ledger, list[CellWork]] = {ledger: [] for ledger in ledgers}
        self._returned: deque[CellWork] = deque()
        self._current: dict[object, CellWork] = {}
        self._seconds_done = 0.0
        self._replicates_done = 0

    @property
    def remaining(self) -> int:
        return sum(ledger.remaining for ledger in self.ledgers)

    @property
    def has_work(self) -> bool:
        """Tell whether anything can be handed out, without waiting for a task to return."""
        unopened = any(ledger.unopened for ledger in self.ledgers)
        return unopened or any(cell.is_available for cell in self._open)

    def task_seconds(self, n_workers: int) -> float:
        """Give the length that tasks now have."""
        left = self.remaining * self._seconds_done / max(self._replicates_done, 1)
        return task_seconds(n_workers, self._seconds_done, left)

    def take(self, worker: object, n_workers: int, *, idle: bool) -> Assignment | None:
        """Make a worker's next task. One that is busy is given nothing that may take long."""
        seconds, shortest = self.task_seconds(n_workers), task_seconds(n_workers)
        assignment, planned, results = None, 0.0, 0
        room = most_bytes = max(
            min(_MOST_BYTES, _BYTES_FOR_ALL // max(n_workers, 1)), _FEWEST_BYTES
        )
        for cell in self._cells_for(worker):
            ledger = cell.ledger
            cost = cell.cost or ledger.cost
            is_brief = bool(cost and cost < seconds and not cell.unprepared)
            if not is_brief and (assignment or not idle):
                break
            if assignment is None:
                timeout = ledger.plan.study.timeout
                task = Task(ledger.plan.job.key, [], 2 * seconds, cell.unprepared, timeout)
                task.most_bytes, task.limits = most_bytes, ledger.plan.job.limits
                task.heartbeat_seconds = 3 * max(shortest, 1)
                assignment = Assignment(task, [], is_brief, cell.losses)
            elif ledger is not assignment.ledger:
                break
            assignment.cells.append(cell)
            if assignment.task.prepare:
                cell.preparing = True
                assignment.task.pieces.append(cell.piece(cell.gaps[-1]))
                break

            size, share = 1, seconds
            if cost:
                # Shorter tasks towards the end, so that the workers finish together.
                fair = self.remaining * cost / (2 * n_workers) if n_workers > 1 else seconds
                share = min(seconds, max(fair, shortest * _SHORTEST_SHARE))
                size = max(1, int((share - planned) / cost))
            most = int(_MOST_RESULTS * shortest) - results
            most //= len(methods := cell.gaps[-1].methods)
            if each := ledger.steps and ledger.steps.bytes_each(cell.key, methods):
                most = min(most, room // each)
            gap = cell.cut(min(size, max(1, most)), whole_blocks=not each)
            room -= gap.size * (each or 0)
            assignment.task.pieces.append(cell.piece(gap, with_outputs=True))
            cell.running += 1
            planned += gap.size * (cost or 0)
            results += gap.size * len(gap.methods)
            is_full = cell.is_available and cell.gaps[-1].start == gap.stop
            is_full |= room <= 0
            if is_full or not is_brief or planned >= share or len(assignment.cells) >= _MOST_PIECES:
                break
        return assignment

    def _cells_for(self, worker: object) -> Iterator[CellWork]:
        while True:
            cell = self._current.get(worker)
            if cell not in self._open or not cell.is_available:
                cell = self._next_cell()
                if cell is None:
                    return
                self._current[worker] = cell
            yield cell

    def _next_cell(self) -> CellWork | None:
        while self._returned:
            if (cell := self._returned.popleft()) in self._open and cell.is_available:
                return cell
        for ledger in self.ledgers:
            while ledger.unopened:
                cell = ledger.unopened.popleft()
                if cell.is_available:
                    self._open[cell] = None
                    return cell
                self._park(cell)
        available = (cell for cell in self._open if cell.is_available)
        return max(available, key=lambda c: c.gaps[-1].size * (c.cost or 1), default=None)

    def _park(self, cell: CellWork) -> None:
        """Set aside a cell that has had its trial, until every method has worked somewhere."""
        self._open.pop(cell, None)
        parked = self._parked[cell.ledger]
        parked.append(cell)
        if len(parked) > _MOST_PARKED:
            cell.prepared.clear()

    def settle(self, assignment: Assignment, outcome: Outcome) -> None:
        """Store what a task did, and take back what it did not."""
        task, ledger = assignment.task, assignment.ledger
        for number, (cell, piece) in enumerate(zip(assignment.cells, task.pieces, strict=True)):
            if task.prepare:
                cell.preparing = False
                for key, (payload, seconds) in outcome.prepared.items():
                    cell.prepared[key], cell.preparation_seconds[key] = payload, seconds
                    ledger.longest_preparation = max(ledger.longest_preparation or 0, seconds)
                continue
            records = outcome.records[number] if number < len(outcome.records) else []
            if records:
                ledger.store_records(cell, records, outcome.outputs[number])
                self._seconds_done += sum(sum(record.seconds.values()) for record in records)
                self._replicates_done += records[0].stop - records[0].start
            cell.give_back(piece.gap._replace(start=records[0].stop) if records else piece.gap)
            cell.running -= 1

        for cell in dict.fromkeys(assignment.cells):
            if outcome.lost:
                self._count_loss(cell, assignment)
            elif outcome.records or outcome.prepared:
                cell.losses = 0
            if ledger.is_finished(cell):
                del self._open[cell]
                cell.prepared.clear()
            elif cell.is_available:
                if cell not in self._current.values():
                    self._returned.append(cell)
            elif not cell.running and not cell.preparing:
                self._park(cell)
        if not ledger.unproven:
            ledger.unopened.extendleft(reversed(self._parked[ledger]))
            self._parked[ledger].clear()

    def _count_loss(self, cell: CellWork, assignment: Assignment) -> None:
        # The tasks that one dying job takes with it count once.
        cell.losses = max(cell.losses, assignment.losses + 1)
        if cell.losses >= _MOST_LOSSES:
            raise RunError(
                f"workers keep dying in the cell {dict(cell.parameters)}, and not of a crash in "
                "a replicate; they may need more memory or a longer wall time"
            )

    def forget(self, worker: object) -> None:
        if cell := self._current.pop(worker, None):
            self._returned.append(cell)
