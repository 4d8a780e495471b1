"""Measure the cells of a store, one at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from simstudy.measures.aims import MeasureOptions, read_aims
from simstudy.measures.catalogue import Request
from simstudy.measures.formulas import compute
from simstudy.measures.grid import Grid
from simstudy.measures.moments import Estimate
from simstudy.measures.outputs import Output, outputs_in
from simstudy.measures.sample import MOST_HELD, Sample
from simstudy.measures.targets import TruthResolver
from simstudy.store.cell import StoredCell
from simstudy.store.manifest import EXCLUDED, Manifest


def declared_aims(manifest: Manifest) -> MeasureOptions:
    return read_aims(manifest.config, Grid.of_axes(manifest.study().axes))


class MeasuredCell:
    """The first ``stop`` replicates of a cell that has these ``parameters``."""

    def __init__(
        self,
        stored: StoredCell,
        stop: int,
        parameters: Mapping[str, Any],
        keys: Mapping[str, str],
        targets: TruthResolver,
    ) -> None:
        self.stored, self.stop = stored, stop
        self._parameters, self._keys, self._targets = parameters, keys, targets

    @cached_property
    def _stored(self) -> dict[str, dict[str, Output]]:
        return {
            label: {o.name: o for o in outputs_in(self.stored, label, key, self.stop)}
            for label, key in self._keys.items()
        }

    @cached_property
    def present(self) -> list[Output]:
        """The outputs that the cell has, or may have where their method has given it nothing."""
        names = self._stored
        outputs = self._targets.outputs if self.stop else ()
        outputs = [output for output in outputs if self._keys[output.method] != EXCLUDED]
        return [o for o in outputs if o.name in names[o.method] or not names[o.method]]

    def sample(self, outputs: Sequence[Output]) -> Sample:
        truths = [self._targets.truth_in(output, self._parameters) for output in outputs]
        return Sample(
            self.stored, self.stop, outputs, self._keys, truths, self._targets.aims, self._stored
        )

    def measure(
        self, requests: Sequence[Request], others: Mapping[str, "MeasuredCell | None"] = {}
    ) -> Iterator[tuple[Request, Output, Estimate]]:
        """Yield each measure of each output that has it, over alpha if it depends on that.

        ``others`` has the matching cell for ``null_cell``, and for a ``baseline`` that is a cell.
        """
        targets = self._targets
        longest = max([self.stop, *(cell.stop for cell in others.values() if cell)])
        size = max(1, MOST_HELD // max(longest, 1))
        wanted = [o for o in self.present if any(targets.applies(r, o) for r in requests)]
        for group in (wanted[first : first + size] for first in range(0, len(wanted), size)):
            sample = self.sample(group)
            for request in requests:
                rows = [row for row, output in enumerate(group) if targets.applies(request, output)]
                if not rows or (paired := self._paired(sample, request, others)) is None:
                    continue
                value, mcse, counts = compute(request, paired)
                if paired is not sample:
                    paired.release()
                for row in rows:
                    own = type(counts)(*(count[..., row] for count in counts))
                    yield request, group[row], Estimate(value[..., row], mcse[..., row], own)
            sample.release()

    def _paired(
        self, sample: Sample, request: Request, others: Mapping[str, "MeasuredCell | None"]
    ) -> Sample | None:
        for key in {"null_cell", "baseline"}.intersection(request.needs):
            if isinstance(getattr(self._targets.aims, key), str):
                partners = [self._targets.partner(output) or output for output in sample.outputs]
                return replace(sample, partner=self.sample(partners))
            if key not in others:
                return None
            other = others[key]
            return replace(
                sample, partner=other.sample(sample.outputs) if other else replace(sample, stop=0)
            )
        return sample


def matching_cells(grid: Grid, values: Mapping[str, Any]) -> np.ndarray:
    """Give, for each cell, the flat index of the one that has these values instead, or -1."""
    shape = [len(along[axis]) for axis, along in grid.axes.items()]
    indices = np.arange(int(np.prod(shape))).reshape(shape)
    for axis, matches in grid.nulls(values).items():
        position = list(grid.axes).index(axis)
        padding = np.full_like(indices.take([0], axis=position), -1)
        indices = np.concatenate([indices, padding], axis=position).take(matches, axis=position)
    return indices.ravel()
