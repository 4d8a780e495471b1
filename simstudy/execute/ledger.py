"""The driver's account of one study: what each cell still needs, and what has come back."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from simstudy.config.study import Cell
from simstudy.contract.calling.arguments import UserFunction
from simstudy.contract.calling.mistakes import mistake_among
from simstudy.contract.outputs.limits import NameCensus
from simstudy.errors import InputError
from simstudy.execute.stored_steps import StoredSteps
from simstudy.plan import Plan
from simstudy.plan.gaps import Gap, find_gaps
from simstudy.plan.precision import StoppingRule
from simstudy.store import spans
from simstudy.store.cell import StoredCell
from simstudy.store.folder import Store
from simstudy.store.holdings import Holding, Tally
from simstudy.store.records import Record
from simstudy.store.spans import Span
from simstudy.worker.tasks import GENERATOR, STEP, Outputs, Piece


@dataclass(eq=False, slots=True)
class CellWork:
    """A cell with replicates to compute. ``cost`` is the seconds that one of them took lately."""

    ledger: "Ledger"
    key: str
    parameters: Cell
    goal: int
    gaps: list[Gap]
    running: int = 0
    preparing: bool = False
    prepared: dict[str, bytes] = field(default_factory=dict)
    preparation_seconds: dict[str, float] = field(default_factory=dict)
    cost: float | None = None
    losses: int = 0
    first: int = 0

    @property
    def cap(self) -> int:
        """The replicate before which it must stop for now."""
        ledger = self.ledger
        return self.first + ledger.trial if ledger.unproven else ledger.plan.manifest.most(self.key)

    @property
    def is_available(self) -> bool:
        return bool(self.gaps) and not self.preparing and self.gaps[-1].start < self.cap

    @property
    def unprepared(self) -> tuple[str, ...]:
        if not self.ledger.preparers:
            return ()
        keys = self._bare_piece(self.gaps[-1]).functions
        return tuple(k for k in keys if k in self.ledger.preparers and k not in self.prepared)

    def _bare_piece(self, gap: Gap) -> Piece:
        return Piece(self.key, self.parameters, gap, {}, self.ledger.steps_for(gap.methods))

    def piece(self, gap: Gap, *, with_outputs: bool = False) -> Piece:
        """Describe replicates for a worker, with any outputs of steps that are stored for them."""
        piece, ledger = self._bare_piece(gap), self.ledger
        keys = [key for key in piece.functions if key in self.prepared]
        prepared = {key: f"{ledger.plan.job.key}/{self.key}/{key}" for key in keys}
        stored = ledger.steps.outputs(self.key, gap) if with_outputs and ledger.steps else None
        return piece._replace(prepared=prepared, stored=stored)

    def cut(self, size: int, *, whole_blocks: bool = True) -> Gap:
        """Take about this many replicates from the front, ending where a block ends."""
        gap, block = self.gaps.pop(), self.ledger.block if whole_blocks else 1
        stop = min(gap.stop, -(-min(gap.start + size, self.cap) // block) * block)
        self.give_back(gap._replace(start=stop))
        return gap._replace(stop=stop)

    def give_back(self, gap: Gap) -> None:
        """Return replicates to the gaps, which are kept last first so that the next is on top."""
        if not gap.size:
            return
        position = len(self.gaps)
        while position and self.gaps[position - 1].start < gap.start:
            position -= 1
        after = self.gaps[position - 1] if position else None
        if after and (after.start, after.methods) == (gap.stop, gap.methods):
            self.gaps[position - 1] = after._replace(start=gap.start)
        else:
            self.gaps.insert(position, gap)


class Ledger:
    """What one study lacks in one store.

    Until every method has given one valid result, no cell goes beyond its first few replicates.
    A method that fails everywhere thus ends the study when those are done. With ``only``, the
    work is limited to those replicates of those cells.

    Attributes
    ----------
    found
        What the store held at the start, by method and cell.
    lacking
        The methods that lacked replicates at the start.
    unproven
        The methods that have no valid result yet.
    """

    def __init__(
        self,
        plan: Plan,
        store: Store,
        *,
        retry_failed: bool = False,
        only: Mapping[str, list[Span]] | None = None,
    ) -> None:
        self.plan, self.store, self._only = plan, store, only
        manifest, functions = plan.manifest, plan.functions
        self.block = functions.block
        roles: list[tuple[str, UserFunction]] = [
            *((GENERATOR, generator) for generator in functions.generators.values()),
            *((key, functions.methods[label]) for key, label in plan.job.labels.items()),
            *((STEP + label, step) for label, step in functions.steps.items()),
        ]
        self.preparers = {key for key, function in roles if function.prepares}
        self.steps = StoredSteps(plan, store) if manifest.stored_steps else None
        self._needs = {key: plan.job.steps_of(label) for key, label in plan.job.labels.items()}
        self._goals = StoppingRule(manifest)
        cells = {key for key in manifest.cells if manifest.most(key)}
        self.unproven = {method for key in cells for method in manifest.method_keys_in(key)}
        self.trial = max(10, -(-50 // len(plan.cells)))
        self.cost: float | None = None
        self.longest_preparation: float | None = None
        self.unopened: deque[CellWork] = deque()
        self.remaining = self.stored = 0
        self.retries_failed = retry_failed
        self.found: dict[str, dict[str, Holding]] = {key: {} for key in manifest.method_keys}
        self.lacking: set[str] = set()
        self._tallies: dict[str, Tally] = {}
        self._names = {key: NameCensus() for key in manifest.method_keys}
        for key, parameters in dict(zip(manifest.cells, plan.cells, strict=True)).items():
            if only is not None and not only.get(key):
                continue
            cell, stored = CellWork(self, key, parameters, 0, []), store.cell(key)
            self._extend(cell, stored)
            self._look_for_successes(stored, cell.goal)
            holdings = Tally.of(stored, manifest.method_keys_in(key)).holdings(
                [(0, manifest.most(key))]
            )
            for method, holding in holdings.items():
                self.found[method][key] = holding
            self.lacking.update(method for gap in cell.gaps for method in gap.methods)
            own = self._own(key, 0, cell.goal)
            self.stored += spans.size(own) - sum(gap.size for gap in cell.gaps)
            if cell.gaps:
                cell.first = own[0][0]
                self.unopened.append(cell)

    @property
    def computed(self) -> dict[str, dict[str, Holding]]:
        """What has been computed since the start, by method and cell, in the order of the grid."""
        computed: dict[str, dict[str, Holding]] = {method: {} for method in self.found}
        for key in filter(self._tallies.__contains__, dict.fromkeys(self.plan.manifest.cells)):
            everything = [(0, self.plan.manifest.most(key))]
            for method, holding in self._tallies[key].holdings(everything).items():
                computed[method][key] = holding
        return computed

    def steps_for(self, methods: Iterable[str]) -> tuple[str, ...]:
        """List the labels of the steps that these methods need."""
        return tuple(dict.fromkeys(label for method in methods for label in self._needs[method]))

    def _own(self, key: str, start: int, stop: int) -> list[Span]:
        whole = [(start, stop)]
        return whole if self._only is None else spans.intersection(whole, self._only[key])

    def _extend(self, cell: CellWork, stored: StoredCell) -> None:
        """Find a cell's goal, and what it lacks beyond its goal so far."""
        manifest, reached = self.plan.manifest, cell.goal
        cell.goal = self._goals.of(stored)
        retry_from = reached if self.retries_failed else cell.goal
        methods = manifest.method_keys_in(cell.key)
        # Outputs below an earlier goal have been seen to.
        again = self.steps.lacking(stored, methods, reached, cell.goal) if self.steps else {}
        gaps = [
            Gap(*span, gap.methods)
            for gap in find_gaps(stored, methods, cell.goal, retry_from, again)
            for span in self._own(cell.key, gap.start, gap.stop)
        ]
        cell.goal = max(cell.goal, reached)
        cell.gaps = gaps[::-1]
        self.remaining += sum(gap.size for gap in gaps)

    def _look_for_successes(self, stored: StoredCell, stop: int) -> None:
        for method in list(self.unproven):
            windows = stored.windows(method, 0, stop)
            if any(window.valid(output).any() for window in windows for output in window.outputs):
                self.unproven.remove(method)

    def store_records(
        self, cell: CellWork, records: list[Record], outputs: Outputs | None = None
    ) -> None:
        """Take in what a piece has computed."""
        size = records[0].stop - records[0].start
        cell.cost = self.cost = sum(sum(r.seconds.values()) for r in records) / size
        for record in records:
            keys = [GENERATOR, record.method, *(STEP + step for step in self._needs[record.method])]
            spent = (cell.preparation_seconds.pop(key, 0) for key in keys)
            if seconds := sum(spent):
                record.seconds["preparation"] = seconds
            if record.method in self.unproven and not np.isnan(record.values).all():
                self.unproven.remove(record.method)
        if outputs and self.steps:
            self.steps.keep(cell.key, outputs)
        self.keep(cell, records)
        self.remaining -= size
        self.stored += size

    def keep(self, cell: CellWork, records: list[Record]) -> None:
        """Append records to the store, unless they show a mistake in the study."""
        for record in records:
            names = self._names[record.method]
            names.add(record.columns, record.values, record.start == cell.first)
            if objection := mistake_among(n["text"] for n in record.notes) or names.objection():
                raise InputError(f"the method {self.plan.job.labels[record.method]}: {objection}")
        self.store.append(cell.key, records)
        for record in records:
            self._tallies.setdefault(cell.key, Tally(cell.key)).add(record.method, [record])

    def note_stalls(self, texts: list[str]) -> None:
        self.store.note_stalls(texts)

    def is_finished(self, cell: CellWork) -> bool:
        """Tell whether a cell is done, after giving it more to do if its errors are too large."""
        if cell.gaps or cell.running or cell.preparing:
            return False
        if self.plan.manifest.target_mcse is not None:
            self._extend(cell, self.store.cell(cell.key))
        return not cell.gaps
