"""Compute measures over the whole of a store."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from simstudy.measures.catalogue import Request
from simstudy.measures.cells import MeasuredCell, matching_cells
from simstudy.measures.computed import ComputedTruths
from simstudy.measures.grid import Grid
from simstudy.measures.moments import Counts, Estimate
from simstudy.measures.targets import TruthResolver
from simstudy.plan.precision import StoppingRule
from simstudy.store.folder import Store
from simstudy.store.manifest import Manifest

COUNTS = Counts._fields
Measured = dict[str, NDArray]
"""``value``, ``mcse`` and the `COUNTS`, over axes and tests.

The first two may have a further dimension, such as alpha. So may ``truth_mcse``, the part of the
error that comes from a computed truth, which is there if the measure aims at one.
"""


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
    return {name: np.full(whole, np.nan) for name in names} | counts


def enter(arrays: Measured, place: tuple[int, int], estimate: Estimate) -> None:
    for name in arrays.keys() - COUNTS:
        arrays[name][place] = getattr(estimate, name)
    for name, count in zip(COUNTS, estimate.counts, strict=True):
        arrays[name][place] = count.flat[0]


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

    for index in range(len(manifest.cells)):
        cell, others = cell_at(index), {key: cell_at(int(at[index])) for key, at in matches.items()}
        for request, output, estimate in cell.measure(requests, others) if cell else ():
            enter(found[request], (index, columns[output.test]), estimate)
    return {
        request: {
            name: array.reshape(manifest.shape + array.shape[1:]) for name, array in arrays.items()
        }
        for request, arrays in found.items()
    }
