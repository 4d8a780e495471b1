"""Name the calls that have run far longer than their peers."""

from collections.abc import Iterable

from simstudy.execute.backlog import Assignment
from simstudy.execute.ledger import CellWork, Ledger
from simstudy.platforms import command_line
from simstudy.wording import duration, say
from simstudy.worker.shared_progress import PREPARATION, Invocation
from simstudy.worker.tasks import Heartbeat

LEAST_SECONDS = 10.0
_TIMES_LONGER = 20
_MOST_NAMED = 10


class Stalls:
    """Says each stall once, and if ``noting`` keeps the current ones on disk, for ``status``."""

    def __init__(self, *, noting: bool = True) -> None:
        self._noting = noting
        self._said: set[tuple[CellWork, str, int]] = set()
        self._noted: dict[Ledger, list[str]] = {}

    def update(self, heartbeats: Iterable[tuple[Assignment, Heartbeat]]) -> None:
        texts: dict[Ledger, list[str]] = {ledger: [] for ledger in self._noted}
        seen: set[tuple[CellWork, str, int]] = set()
        for assignment, (call, seconds) in heartbeats:
            if call is None or seconds < _patience(assignment, call):
                continue
            cell, piece = assignment.cells[call.piece], assignment.task.pieces[call.piece]
            stall = cell, piece.functions[call.function], call.replicate
            if stall in seen or len(seen) == _MOST_NAMED:
                continue
            seen.add(stall)
            text = _describe(*stall, call, seconds)
            texts.setdefault(cell.ledger, []).append(text)
            if stall not in self._said:
                self._said.add(stall)
                say(f"{cell.ledger.plan.study.name}: {text}")
        for ledger, current in texts.items():
            if self._noting and current != self._noted.get(ledger):
                ledger.note_stalls(current)
        self._noted = texts

    def clear(self) -> None:
        self.update([])


def _patience(assignment: Assignment, call: Invocation) -> float:
    """Wait longer where the peers are in other cells, and longest where there are none."""
    cell, ledger = assignment.cells[call.piece], assignment.ledger
    if call.replicate == PREPARATION:
        return max(30 * LEAST_SECONDS, _TIMES_LONGER * (ledger.longest_preparation or 0))
    least = LEAST_SECONDS * (1 if cell.cost else 3 if ledger.cost else 6)
    usual = (cell.cost or ledger.cost or 0) * (ledger.block if call.whole else 1)
    return max(least, _TIMES_LONGER * usual)


def _describe(cell: CellWork, key: str, replicate: int, call: Invocation, seconds: float) -> str:
    plan = cell.ledger.plan
    name = plan.manifest.cell_name(cell.key)
    label = plan.job.labels.get(key)
    work = "its preparation" if replicate == PREPARATION else f"replicate {replicate}"
    if call.whole and cell.ledger.block > 1:
        work = f"the block of {work}"
    words = ["simstudy", "replay", str(cell.ledger.store.path), *(["--cell", name] * bool(name))]
    words += ["--replicate", str(max(replicate, 0)), *(["--method", label] if label else [])]
    text = f"{label or f'the {key}'} has spent {duration(seconds)} on {work}"
    text += f" of the cell {name}" * bool(name)
    if replicate != PREPARATION and cell.cost:
        text += f", where a replicate takes about {cell.cost:.2g} seconds"
    text += f"\n  see it with: {command_line(*words)}"
    if replicate != PREPARATION and plan.study.timeout is None:
        text += "\n  to store such calls as failures, run again with timeout=SECONDS"
    return text
