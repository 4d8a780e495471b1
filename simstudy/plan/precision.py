"""Decide how many replicates a cell gets."""

import math
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from simstudy.config.study import Cell
from simstudy.measures.aims import MeasureOptions
from simstudy.measures.catalogue import MEASURES, Request
from simstudy.measures.cells import MeasuredCell, declared_aims
from simstudy.measures.computed import ComputedTruths
from simstudy.measures.formulas import PROPORTIONS
from simstudy.measures.moments import Estimate
from simstudy.measures.outputs import Output, outputs_in
from simstudy.measures.targets import RATE, TruthResolver
from simstudy.store.cell import StoredCell
from simstudy.store.folder import Store
from simstudy.store.manifest import Manifest


class StoppingRule:
    """Gives the number of replicates that a cell needs, judged by those that it has stored.

    With a target, the errors are looked at only at checkpoints, each of which follows from the
    replicates before it. So neither the workers nor anything stored beyond it moves the answer.
    """

    def __init__(self, manifest: Manifest) -> None:
        self._manifest = manifest
        self._truths: dict[Path, ComputedTruths] = {}

    @cached_property
    def parameters(self) -> dict[str, Cell]:
        """The parameters of each cell, by its key."""
        return dict(zip(self._manifest.cells, self._manifest.study().cells(), strict=True))

    @cached_property
    def _aims(self) -> MeasureOptions:
        aims = declared_aims(self._manifest)
        return (
            MeasureOptions(self._manifest.alpha)
            if self._is_old
            else replace(aims, alpha=self._manifest.alpha)
        )

    @property
    def _is_old(self) -> bool:
        """Format 1 looked at rejection rates alone, and its folders are judged as they were run."""
        return self._manifest.format_version == 1

    def of(self, cell: StoredCell) -> int:
        """Give the first checkpoint that is precise enough or not yet computed, or the limit."""
        manifest, most = self._manifest, self._manifest.most(cell.key)
        if manifest.target_mcse is None:
            return most
        checkpoint = min(manifest.min_replicates, most)
        while checkpoint < most:
            if any(
                cell.missing(method, checkpoint) for method in manifest.method_keys_in(cell.key)
            ):
                break
            excess = self._largest_variance(cell, checkpoint) / manifest.target_mcse**2
            if excess <= 1:
                break
            checkpoint = min(math.ceil(checkpoint * min(max(excess, 1.05), 2)), most)
        return checkpoint

    def _largest_variance(self, cell: StoredCell, stop: int) -> float:
        keys = self._manifest.keys_in(cell.key)
        outputs = [o for label, key in keys.items() for o in outputs_in(cell, label, key, stop)]
        folder = cell.path.parents[1]
        truths = self._truths.setdefault(folder, ComputedTruths(Store(folder), self._manifest))
        truths.mark(outputs, [cell.key])
        targets = TruthResolver(self._aims, outputs)
        leading = [] if self._is_old else list(filter(_can_be_a_target, targets.leading()))
        requests = [
            r for r in dict.fromkeys([RATE, *leading]) if r == RATE or not targets.obstacle(r)
        ]

        def counts(request: Request, output: Output) -> bool:
            return output.decides if request == RATE and RATE not in self._aims.measures else True

        # No number of replicates shrinks the truth's own error.
        truth = replace(truths.of(cell.key), noise={})
        measured = MeasuredCell(cell, stop, self.parameters[cell.key], keys, targets, truth)
        found = measured.measure(requests)
        # Format 2 took the error of a mean of events at its face, even before the first event.
        finds_events = self._manifest.format_version > 2
        return max((_variance(r, e, finds_events) for r, o, e in found if counts(r, o)), default=0)


def _can_be_a_target(request: Request) -> bool:
    """Times differ from run to run, and must not decide how many replicates there are."""
    return request.subject != "time" and MEASURES[request.name].has_error


def _variance(request: Request, estimate: Estimate, finds_events: bool) -> float:
    """The squared error by which a measure is judged, the largest over the levels."""
    n = estimate.counts.n_valid
    if not n.all():
        return 0
    value = estimate.value
    if request.name in PROPORTIONS:
        return float(_share_variance(np.rint(value * n), n).max())
    # An error that cannot be told yet, as of a far quantile, is not a small one.
    unknown = np.where(np.isfinite(value), np.inf, 0)
    variance = np.where(np.isnan(estimate.mcse), unknown, np.minimum(estimate.mcse, 1e150) ** 2)
    if finds_events and MEASURES[request.basis].is_mean:
        with np.errstate(all="ignore"):
            # Values that are all one whole number or the next count events, as 0 and 1 do. Their
            # variance is that of a share.
            share = value % 1
            counts_events = np.isclose(variance * (n - 1), share * (1 - share), 1e-9, 0)
            variance = np.where(counts_events, _share_variance(np.rint(share * n), n), variance)
    return float(variance.max())


def _share_variance(events: np.ndarray, n: np.ndarray) -> np.ndarray:
    """Add two events and two others, so that no event yet does not pass for no error."""
    share = (events + 2) / (n + 4)
    return share * (1 - share) / n
