"""Decide how many replicates a cell gets."""

import math

from simstudy.store.cell import StoredCell
from simstudy.store.manifest import Manifest
from simstudy.store.tally import Tally


def goal(manifest: Manifest, cell: StoredCell) -> int:
    """Give the number of replicates that a cell needs, as far as its stored ones can tell.

    With a target, the errors are looked at only at checkpoints, each of which follows from the
    replicates before it. So neither the workers nor anything stored beyond it moves the answer.
    """
    if manifest.target_mcse is None:
        return manifest.replicates
    tallies = {method: Tally(manifest.alpha) for method in manifest.method_keys}
    counted, checkpoint = 0, min(manifest.min_replicates, manifest.replicates)
    while checkpoint < manifest.replicates:
        if any(cell.missing(method, checkpoint) for method in tallies):
            break
        for method, tally in tallies.items():
            for window in cell.windows(method, counted, checkpoint):
                tally.add(window)
        excess = max(map(_largest_variance, tallies.values())) / manifest.target_mcse**2
        if excess <= 1:
            break
        growth = min(max(excess, 1.05), 2)
        counted, checkpoint = checkpoint, min(math.ceil(checkpoint * growth), manifest.replicates)
    return checkpoint


def _largest_variance(tally: Tally) -> float:
    largest = 0.0
    for output, n in tally.tested.items():
        if n:
            # Two more successes and failures, so that no rejection yet does not pass for no error.
            rate = (tally.rejected[output] + 2) / (n + 4)
            largest = max(largest, float((rate * (1 - rate)).max()) / n)
    return largest
