"""Compute measures over the whole of a store."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.measures.catalogue import Request
from simstudy.measures.cells import MeasuredCell, estimate_of, matching_cells
from simstudy.measures.computed import ComputedTruths
from simstudy.measures.grid import Grid
from simstudy.measures.moments import Counts, Estimate
from simstudy.measures.sample import Sample
from simstudy.measures.stack import MOST_STACKED, StackedSample, is_stackable
from simstudy.measures.targets import TruthResolver
from simstudy.plan.precision import StoppingRule
from simstudy.store.folder import Store
from simstudy.store.manifest import Manifest

COUNTS = Counts._fields
Measured = dict[str, NDArray]
"""``value``, ``mcse`` and the `COUNTS`, over axes and tests.

The first two may have a further dimension, such as alpha. So may ``truth_mcse``, the part of the
error that comes from a computed truth, which is there if the measure aims at one. If batches
are asked for, the `SPLITS` of an `Estimate` are there too.
"""
SPLITS = ("by_batch", "by_truth")


class CellOpener:
    """Opens the cell at a flat index, with as many replicates as the stopping rule gives it."""

    def __init__(self, store: Store, manifest: Manifest) -> None:
        self._store, self._manifest, self._rule = store, manifest, StoppingRule(manifest)
        self._truths = ComputedTruths(store, manifest)

    def __call__(self, targets: TruthResolver, index: int) -> MeasuredCell:
        stored = self._store.cell(key := self._manifest.cells[index])
        parameters = self._rule.parameters[key]
        stop, truth = self._rule.of(stored), self._truths.of(key)
        return MeasuredCell(stored, stop, parameters, self._manifest.keys_in(key), targets, truth)


def blank(targets: TruthResolver, request: Request, n_cells: int) -> Measured:
    """Make a measure's arrays, over flat cells, as they are where it has no value."""
    shape, dimension = (n_cells, len(targets.outputs)), targets.dimension(request)
    names = ["value", "mcse"]
    if "truth" in request.needs and any(
        targets.computed_term(o) is not None for o in targets.outputs
    ):
        names.append("truth_mcse")
    whole = (*shape, len(dimension[1])) if dimension else shape
    counts = {name: np.zeros(shape, dtype=np.int64) for name in COUNTS}
    splits = {name: np.zeros((*whole, 0), np.float32) for name in SPLITS if targets.aims.n_batches}
    return {name: np.full(whole, np.nan) for name in names} | counts | splits


def enter(arrays: Measured, place: tuple[Any, Any], estimate: Estimate) -> None:
    """Write an estimate at a cell and a column, or those of several rows at arrays of these."""
    # An estimate's rows come after its levels, and in the arrays before them.
    is_turned = np.ndim(place[0]) == 1 and np.ndim(estimate.value) == 2
    for name in arrays.keys() - COUNTS:
        if (found := getattr(estimate, name)) is None:
            continue
        found = found.swapaxes(0, 1) if is_turned and np.ndim(found) else found
        if name in SPLITS:
            width = max(found.shape[-1], arrays[name].shape[-1])
            arrays[name], found = _widened(arrays[name], width), _widened(_direction(found), width)
        arrays[name][place] = found
    for name, count in zip(COUNTS, estimate.counts, strict=True):
        arrays[name][place] = count.reshape(-1, *np.shape(place[0]))[0]


def _widened(split: NDArray, width: int) -> NDArray:
    lack = width - split.shape[-1]
    return np.pad(split, [(0, 0)] * (split.ndim - 1) + [(0, lack)]) if lack else split


def _direction(split: NDArray) -> NDArray:
    """Scale to length 1 along the last axis, or to 0 where there is no direction."""
    with np.errstate(all="ignore"):
        unit = split / np.sqrt((split * split).sum(axis=-1, keepdims=True))
    return np.where(np.isfinite(unit), unit, 0)


class _Stacks:
    """Collects small cells that are alike, and enters their measures a stack at a time."""

    def __init__(
        self, targets: TruthResolver, found: Mapping[Request, Measured], columns: Mapping[str, int]
    ) -> None:
        self._targets, self._found, self._columns = targets, found, columns
        self._applies = {
            r: np.array([targets.applies(r, o) for o in targets.outputs]) for r in found
        }
        self._wanted = {t for t, j in columns.items() if any(a[j] for a in self._applies.values())}
        self._waiting: dict[tuple[Any, ...], dict[int, Sample]] = defaultdict(dict)
        self._size = 0

    def take(self, index: int, cell: MeasuredCell) -> bool:
        """Tell whether the cell is seen to here."""
        outputs = [output for output in cell.present if output.test in self._wanted]
        if not 0 < (size := len(outputs) * cell.stop) <= MOST_STACKED // 2:
            return False
        if self._size + size > MOST_STACKED:
            self.finish()
        sample = cell.sample(outputs)
        self._waiting[cell.stop, bool(sample.noises), *(o.test for o in outputs)][index] = sample
        self._size += size
        return True

    def finish(self) -> None:
        """Measure the cells that are waiting."""
        for samples in self._waiting.values():
            stack = StackedSample.of([*samples.values()])
            columns = np.array([self._columns[output.test] for output in stack.outputs])
            cells = np.repeat([*samples], len(columns) // len(samples))
            for request, arrays in self._found.items():
                if len(rows := np.flatnonzero(self._applies[request][columns])):
                    estimate = estimate_of(self._targets, request, stack).of_row(rows)
                    enter(arrays, (cells[rows], columns[rows]), estimate)
            stack.release()
        self._waiting.clear()
        self._size = 0


def measure_store(
    store: Store, manifest: Manifest, targets: TruthResolver, requests: Sequence[Request]
) -> dict[Request, Measured]:
    """Compute each measure for every cell and test. A test that lacks one has counts of 0."""
    aims, opener, grid = (
        targets.aims,
        CellOpener(store, manifest),
        Grid.of_axes(manifest.study().axes),
    )
    columns = {output.test: column for column, output in enumerate(targets.outputs)}
    found = {request: blank(targets, request, len(manifest.cells)) for request in requests}
    needed = {
        key: getattr(aims, key) for request in requests for key in request.needs if key != "truth"
    }
    matches = {
        k: matching_cells(grid, v) for k, v in needed.items() if not isinstance(v, str | None)
    }

    @lru_cache(maxsize=8)
    def cell_at(index: int) -> MeasuredCell | None:
        return opener(targets, index) if index >= 0 else None

    stacks = _Stacks(targets, {r: found[r] for r in requests if is_stackable(r)}, columns)
    unstackable = [request for request in requests if not is_stackable(request)]
    for index in range(len(manifest.cells)):
        cell, others = cell_at(index), {key: cell_at(int(at[index])) for key, at in matches.items()}
        assert cell is not None
        left = unstackable if stacks.take(index, cell) else requests
        for request, output, estimate in cell.measure(left, others) if left else ():
            enter(found[request], (index, columns[output.test]), estimate)
    stacks.finish()
    return {
        request: {
            name: array.reshape(manifest.shape + array.shape[1:]) for name, array in arrays.items()
        }
        for request, arrays in found.items()
    }
