"""Reduce a store to counts and rates, one cell at a time."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.contract.outputs import FIELDS, label_of
from simstudy.plan.precision import goal
from simstudy.store.folder import Store
from simstudy.store.manifest import Manifest
from simstudy.store.tally import Tally
from simstudy.summarise.messages import Message, MessageGroups


@dataclass
class Summary:
    """A study's numbers, over flat cells, then tests, then alpha.

    ``tests`` gives the method's label and the output of each test, ``goals`` the replicates that
    each cell needs, and ``computed`` those that each method has there. ``failed``
    counts each method's replicates in which any output failed.
    """

    tests: dict[str, tuple[str, str]]
    fields: list[str]
    goals: NDArray[np.int64]
    computed: dict[str, NDArray[np.int64]]
    failed: Counter[str]
    rejection_rate: NDArray[np.float64]
    mcse: NDArray[np.float64]
    n_valid: NDArray[np.int64]
    n_failed: NDArray[np.int64]
    messages: list[Message]
    timing: dict[str, Any]

    @property
    def complete(self) -> bool:
        return all((computed == self.goals).all() for computed in self.computed.values())


class _Counts:
    def __init__(self, n_cells: int, n_alpha: int) -> None:
        self.valid = np.zeros(n_cells, dtype=np.int64)
        self.rate = np.full((n_cells, n_alpha), np.nan)
        self.mcse = np.full((n_cells, n_alpha), np.nan)


def summarise(store: Store, manifest: Manifest) -> Summary:
    n_cells, labels = len(manifest.cells), list(manifest.methods)
    goals = np.zeros(n_cells, dtype=np.int64)
    computed = {label: np.zeros(n_cells, dtype=np.int64) for label in labels}
    counts: dict[str, dict[str, _Counts]] = {
        label: defaultdict(lambda: _Counts(n_cells, len(manifest.alpha))) for label in labels
    }
    failed: Counter[str] = Counter()
    fields, messages = {"pvalue"}, MessageGroups()
    seconds: dict[str, dict[str, float]] = {label: defaultdict(float) for label in labels}

    for index, (key, name) in enumerate(zip(manifest.cells, manifest.cell_names(), strict=True)):
        cell = store.cell(key)
        goals[index] = stop = goal(manifest, cell)
        for label, method in manifest.methods.items():
            tally = Tally(manifest.alpha)
            for window in cell.windows(method, 0, stop):
                tally.add(window)
                failed[label] += int(np.count_nonzero(window.failed()))
                fields.update(field for _, field in window.values)
                messages.add(label, name, window.notes)
            computed[label][index] = tally.computed
            for output, valid in tally.valid.items():
                test = counts[label][output]
                test.valid[index] = valid
                if tally.tested[output]:
                    test.rate[index], test.mcse[index] = tally.rate(output)
            for entry in cell.entries[method]:
                for step, spent in entry.seconds.items():
                    seconds[label][step] += spent

    pairs = [(label, output) for label in labels for output in list(counts[label]) or [""]]
    tests = {label_of(label, output): (label, output) for label, output in pairs}
    columns = [counts[label][output] for label, output in tests.values()]
    n_valid = np.stack([column.valid for column in columns], axis=1)
    return Summary(
        tests=tests,
        fields=[field for field in FIELDS if field in fields],
        goals=goals,
        computed=computed,
        failed=failed,
        rejection_rate=np.stack([column.rate for column in columns], axis=1),
        mcse=np.stack([column.mcse for column in columns], axis=1),
        n_valid=n_valid,
        n_failed=np.stack([computed[label] for label, _ in tests.values()], axis=1) - n_valid,
        messages=messages.sorted(),
        timing=_timing(seconds),
    )


def _timing(seconds: dict[str, dict[str, float]]) -> dict[str, Any]:
    return {
        "total": sum(sum(steps.values()) for steps in seconds.values()),
        "generator": sum(steps["generator"] for steps in seconds.values()),
        "preparation": sum(steps["preparation"] for steps in seconds.values()),
        "methods": {label: steps["method"] for label, steps in seconds.items()},
    }
