"""Hand the stored outputs of steps to tasks, and store those that tasks bring back."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

from simstudy.plan import Plan
from simstudy.plan.gaps import Gap
from simstudy.store import spans
from simstudy.store.cell import StoredCell
from simstudy.store.copying import valid
from simstudy.store.folder import Store
from simstudy.store.spans import Span
from simstudy.worker.tasks import Outputs

_INDEXES_KEPT = 16


class StoredSteps:
    """The driver's view of one study's stored steps.

    Attributes
    ----------
    served
        The keys of the methods that have been computed from stored outputs.
    """

    def __init__(self, plan: Plan, store: Store) -> None:
        self._plan, self._store, self._keys = plan, store, plan.manifest.stored_steps
        self.served: set[str] = set()
        self._index = lru_cache(_INDEXES_KEPT)(store.step_outputs)

    def _needed_by(self, method: str) -> list[str]:
        needed = self._plan.job.steps_of(self._plan.job.labels[method])
        return [label for label in needed if label in self._keys]

    def lacking(
        self, cell: StoredCell, methods: Iterable[str], start: int, stop: int
    ) -> dict[str, list[Span]]:
        """Give replicates to compute again, by method, because a step's output is not stored.

        That is so after ``store`` is switched on, or results are reused across a change.
        """
        lacking: dict[str, list[Span]] = {}
        covered: dict[str, list[Span]] = {}
        for method in methods:
            for label in self._needed_by(method):
                held = covered.get(label) or self._index(cell.key).held(self._keys[label])
                # A replicate that failed may have no output, and is not tried again.
                more = valid(cell, method, spans.difference([(start, stop)], held))
                lacking[method] = spans.union([*lacking.get(method, ()), *more])
                covered[label] = spans.union([*held, *more])
        return lacking

    def bytes_each(self, cell: str, methods: Iterable[str]) -> int:
        """Give the most bytes of stored outputs that one replicate takes to its worker."""
        labels = {label for method in methods for label in self._needed_by(method)}
        return sum(self._index(cell).largest(self._keys[label]) for label in labels)

    def outputs(self, cell: str, gap: Gap) -> Outputs:
        """Read the outputs that a gap's methods need, and none that only lies behind those."""
        outputs: Outputs = {}
        for method in gap.methods:
            call = self._plan.study.methods[self._plan.job.labels[method]]
            if list(self._read(cell, call.all_inputs, range(gap.start, gap.stop), outputs)):
                self.served.add(method)
        return outputs

    def _read(
        self, cell: str, labels: Iterable[str], replicates: Iterable[int], outputs: Outputs
    ) -> Iterator[str]:
        """Add to ``outputs``, and yield the label of each step that has any."""
        replicates = list(replicates)
        for label in labels if replicates else ():
            unread = [r for r in replicates if (label, r) not in outputs]
            if label in self._keys:
                index = self._index(cell)
                # Where a step behind this one lacks its output, both must run to make it.
                behind = [index.places[key] for key in self._stored_behind(label)]
                usable = [r for r in unread if all(r in places for places in behind)]
                found = index.read(self._keys[label], usable)
                outputs |= {(label, replicate): output for replicate, output in found}
            rest = [r for r in replicates if (label, r) not in outputs]
            yield from [label] * (len(rest) < len(replicates))
            yield from self._read(cell, self._plan.study.steps[label].all_inputs, rest, outputs)

    def _stored_behind(self, label: str) -> Iterator[str]:
        """Yield the key of each stored step that this one needs, directly or not."""
        for other in self._plan.study.steps[label].all_inputs:
            if other in self._keys:
                yield self._keys[other]
            yield from self._stored_behind(other)

    def keep(self, cell: str, outputs: Outputs) -> None:
        if outputs:
            found = ((self._keys[label], r, output) for (label, r), output in outputs.items())
            self._store.append_outputs(cell, found)
