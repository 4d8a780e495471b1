"""Take stock of a store, one cell at a time: its outputs, counts, messages and timing."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.measures.computed import ComputedTruths
from simstudy.measures.outputs import Output, merge_into, outputs_in
from simstudy.plan.precision import StoppingRule
from simstudy.store.cell import Window
from simstudy.store.folder import Store
from simstudy.store.manifest import Manifest
from simstudy.store.records import Note
from simstudy.store.truths import has_whole_truth
from simstudy.summarise.behaviour import Behaviour
from simstudy.summarise.messages import Message, MessageGroups


@dataclass
class Summary:
    """A study's counts, over flat cells and then ``outputs``.

    ``goals`` has the replicates that each cell needs, and ``needed`` and ``computed`` those that
    each method needs and has there. ``failed`` counts each method's replicates in which any output
    failed. An output is absent from a cell where its method is excluded, or gave only others.
    """

    outputs: list[Output]
    goals: NDArray[np.int64]
    needed: dict[str, NDArray[np.int64]]
    computed: dict[str, NDArray[np.int64]]
    failed: Counter[str]
    n_valid: NDArray[np.int64]
    n_failed: NDArray[np.int64]
    is_absent: NDArray[np.bool_]
    messages: list[Message]
    timing: dict[str, Any]
    has_truth: bool

    @property
    def complete(self) -> bool:
        return self.has_truth and all((self.computed[k] == n).all() for k, n in self.needed.items())

    @property
    def n_missing(self) -> NDArray[np.int64]:
        return np.where(self.is_absent, 0, self.goals[:, None] - self.n_valid - self.n_failed)


def summarise(store: Store, manifest: Manifest) -> Summary:
    n_cells, labels, rule = len(manifest.cells), list(manifest.methods), StoppingRule(manifest)
    goals = np.zeros(n_cells, dtype=np.int64)
    computed = {label: np.zeros(n_cells, dtype=np.int64) for label in labels}
    needed = {label: np.zeros(n_cells, dtype=np.int64) for label in labels}
    has_results = {label: np.zeros(n_cells, dtype=bool) for label in labels}
    known: dict[str, dict[str, Output]] = {label: {} for label in labels}
    # -1 marks a cell that does not have the output.
    valid: dict[tuple[str, str], NDArray[np.int64]] = defaultdict(lambda: np.full(n_cells, -1))
    behaviours = {label: Behaviour(manifest.recipes[label]) for label in labels}
    failed: Counter[str] = Counter()
    messages = MessageGroups()
    seconds: dict[str, dict[str, float]] = {label: defaultdict(float) for label in labels}

    for index, (key, name) in enumerate(zip(manifest.cells, manifest.cell_names(), strict=True)):
        cell = store.cell(key)
        goals[index] = stop = rule.of(cell)
        for label, method in manifest.methods_in(key).items():
            needed[label][index] = stop
            outputs = outputs_in(cell, label, method, stop)
            merge_into(known[label], outputs)
            has_results[label][index] = bool(outputs)
            for output in outputs:
                valid[label, output.name][index] = 0
            for window in cell.windows(method, 0, stop):
                computed[label][index] += np.count_nonzero(window.computed)
                failed[label] += int(np.count_nonzero(has_failed := window.failed()))
                for output in outputs:
                    valid[label, output.name][index] += np.count_nonzero(window.valid(output.name))
                messages.add(label, name, [*window.notes, *_not_returned(window, has_failed)])
                behaviours[label].add(window)
            behaviours[label].close_cell(cell.traits(method))
            for entry in cell.entries[method]:
                for step, spent in entry.seconds.items():
                    seconds[label][step] += spent

    outputs = [o for label in labels for o in known[label].values() or [Output(label, "")]]
    for output in outputs:
        output.traits += behaviours[output.method].traits_of(output)
    ComputedTruths(store, manifest).mark(outputs, manifest.cells)
    counts = np.stack([valid[output.method, output.name] for output in outputs], axis=1)
    is_absent = (counts < 0) & np.stack([has_results[output.method] for output in outputs], axis=1)
    is_absent |= np.stack([needed[output.method] == 0 for output in outputs], axis=1)
    n_valid = np.maximum(counts, 0)
    n_computed = np.stack([computed[output.method] for output in outputs], axis=1)
    return Summary(
        outputs=outputs,
        goals=goals,
        needed=needed,
        computed=computed,
        failed=failed,
        n_valid=n_valid,
        n_failed=np.where(is_absent, 0, n_computed - n_valid),
        is_absent=is_absent,
        messages=messages.sorted(),
        timing=_timing(seconds),
        has_truth=has_whole_truth(store, manifest),
    )


def _not_returned(window: Window, failed: NDArray[np.bool_]) -> Iterator[Note]:
    """Explain the failures of replicates that lack an output which others of the cell have."""
    lacking = failed.copy()
    if not lacking.any():
        return
    for note in window.notes:
        if note["kind"] == "error":
            lacking[np.array(note["replicates"]) - window.start] = False
    for output in window.outputs:
        if rows := (window.start + np.flatnonzero(lacking & ~window.valid(output))).tolist():
            what = f"the output {output}" if output else "the main result"
            text = f"{what} was not returned, as it was on other replicates"
            yield Note(kind="error", text=text, traceback="", replicates=rows)


def _timing(seconds: dict[str, dict[str, float]]) -> dict[str, Any]:
    return {
        "total": sum(sum(steps.values()) for steps in seconds.values()),
        "generator": sum(steps["generator"] for steps in seconds.values()),
        "steps": sum(steps["steps"] for steps in seconds.values()),
        "preparation": sum(steps["preparation"] for steps in seconds.values()),
        "methods": {label: steps["method"] for label, steps in seconds.items()},
    }
