"""Measure the cells of a store, one at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from simstudy.measures.aims import MeasureOptions, read_aims
from simstudy.measures.catalogue import Request
from simstudy.measures.computed import CellTruth
from simstudy.measures.formulas import compute
from simstudy.measures.grid import Grid
from simstudy.measures.joint import compute_joint
from simstudy.measures.moments import Estimate
from simstudy.measures.outputs import Output, outputs_in
from simstudy.measures.sample import MOST_HELD, Sample
from simstudy.measures.targets import TruthResolver
from simstudy.measures.timing import mean_seconds
from simstudy.store.cell import StoredCell
from simstudy.store.manifest import EXCLUDED, Manifest


def declared_aims(manifest: Manifest) -> MeasureOptions:
    return read_aims(manifest.config, Grid.of_axes(manifest.study().axes))


class MeasuredCell:
    """A cell's first ``stop`` replicates, with its ``parameters`` and computed ``truth``."""

    def __init__(
        self,
        stored: StoredCell,
        stop: int,
        parameters: Mapping[str, Any],
        keys: Mapping[str, str],
        targets: TruthResolver,
        truth: CellTruth,
    ) -> None:
        self.stored, self.stop, self._truth = stored, stop, truth
        self.parameters, self._keys, self._targets = parameters, keys, targets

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
        targets, truth = self._targets, self._truth
        truths = [targets.truth_in(output, self.parameters, truth.values) for output in outputs]
        sample = Sample(
            self.stored, self.stop, outputs, self._keys, truths, targets.aims, self._stored
        )
        if truth.noise:
            terms = map(targets.computed_term, outputs)
            sample.noises = [None if term is None else truth.noise.get(term) for term in terms]
        return sample

    def measure(
        self, requests: Sequence[Request], others: Mapping[str, "MeasuredCell | None"] = {}
    ) -> Iterator[tuple[Request, Output, Estimate]]:
        """Yield each measure of each output that has it, along its further dimension if any.

        ``others`` has the matching cell for ``null_cell``, and for a ``baseline`` that is a cell.
        """
        for request in requests:
            if request.subject == "time":
                yield from self._timed(request)
            elif request.is_joint:
                yield from self._joint(request)
        each = [r for r in requests if r.subject != "time" and not r.is_joint]
        yield from self._of_each_output(each, others)

    def _timed(self, request: Request) -> Iterator[tuple[Request, Output, Estimate]]:
        times = {m: mean_seconds(self.stored, key, self.stop) for m, key in self._keys.items()}
        return ((request, output, times[output.method]) for output in self.present)

    def _joint(self, request: Request) -> Iterator[tuple[Request, Output, Estimate]]:
        """Each term is given the value of its whole family, even if the cell lacks that term."""
        present = {output.test for output in self.present}
        for family in self._targets.families(request):
            if here := [output for output in family if output.test in present]:
                estimate = estimate_of(self._targets, request, sample := self.sample(here)).of_row(
                    0
                )
                sample.release()
                yield from ((request, output, estimate) for output in family)

    def _of_each_output(
        self, requests: Sequence[Request], others: Mapping[str, "MeasuredCell | None"]
    ) -> Iterator[tuple[Request, Output, Estimate]]:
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
                estimate = estimate_of(self._targets, request, paired)
                if paired is not sample:
                    paired.release()
                for row in rows:
                    yield request, group[row], estimate.of_row(row)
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


def estimate_of(targets: TruthResolver, request: Request, sample: Sample) -> Estimate:
    """Compute a measure of each of a sample's rows, along its further dimension if any."""
    formula = compute_joint if request.is_joint else compute
    match targets.dimension(request):
        case "label", labels:
            return Estimate.stacked([compute(request, sample, label) for label in labels])
        case "level", levels:
            parts = []
            for level in levels:
                parts.append(formula(request, at_level := sample.at_level(level)))
                at_level.release()
            return Estimate.stacked(parts)
    return formula(request, sample)


def matching_cells(grid: Grid, values: Mapping[str, Any]) -> np.ndarray:
    """Give, for each cell, the flat index of the one that has these values instead, or -1."""
    indices = np.arange(int(np.prod(grid.shape))).reshape(grid.shape)
    for axis, matches in grid.nulls(values).items():
        position = list(grid.axes).index(axis)
        padding = np.full_like(indices.take([0], axis=position), -1)
        indices = np.concatenate([indices, padding], axis=position).take(matches, axis=position)
    return indices.ravel()
