"""Compute a sample of replicates again, and keep the results in memory only."""

import uuid
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from simstudy.contract.calling.workspace import Workspace
from simstudy.execute.ledger import CellWork, Ledger
from simstudy.execute.verification.sampling import Pick
from simstudy.plan import Plan
from simstudy.plan.gaps import Gap
from simstudy.plan.job import Functions, importing_again
from simstudy.store.folder import Store
from simstudy.store.records import Record


class Replays(Ledger):
    """A ledger of chosen replicates, in a chosen order. Nothing reaches the store.

    So a replicate that was chosen for its value cannot count in a measure before its turn.
    A pick that is listed twice is computed twice, and steps run even if their outputs are stored.
    """

    def __init__(self, plan: Plan, store: Store, picks: Sequence[Pick]) -> None:
        super().__init__(plan, store, only={})
        self.records: dict[Pick, list[Record]] = defaultdict(list)
        self.unproven.clear()
        self.steps = None
        self._parameters = dict(zip(plan.manifest.cells, plan.cells, strict=True))
        work: dict[str, dict[tuple[int, int], list[str]]] = defaultdict(lambda: defaultdict(list))
        times: dict[Pick, int] = defaultdict(int)
        for pick in picks:
            work[pick.cell][pick.replicate, times[pick]].append(pick.method)
            times[pick] += 1
        for key, calls in work.items():
            self.add(key, [Gap(r, r + 1, tuple(methods)) for (r, _), methods in calls.items()])

    def add(self, key: str, gaps: list[Gap]) -> None:
        """Have these replicates of a cell computed too, in this order."""
        self.unopened.append(CellWork(self, key, self._parameters[key], 0, gaps[::-1]))
        self.remaining += sum(gap.size for gap in gaps)

    def keep(self, cell: CellWork, records: list[Record]) -> None:
        for record in records:
            self.records[Pick(record.method, cell.key, record.start)].append(record)

    def is_finished(self, cell: CellWork) -> bool:
        return not (cell.gaps or cell.running or cell.preparing)

    def note_stalls(self, texts: list[str]) -> None:
        """Leave the folder alone, since it may be someone else's."""


def imported_afresh(plan: Plan, *, here: bool) -> Plan:
    """Give a plan whose functions have kept nothing from earlier calls.

    Workers import a job again if its key is new. With ``here`` this process does too, unless
    Numba would have to compile again, or the files cannot be imported twice.
    """
    plan = replace(plan, job=replace(plan.job, key=uuid.uuid4().hex))
    if here and not plan.job.uses_numba:
        with importing_again(), plan.job.error_settings.applied():
            plan = replace(plan, functions=Functions(plan.job))
        Workspace.deactivate()
    return plan
