"""Read a truth that the study's own function has computed."""

import math
from typing import NamedTuple

import numpy as np

from simstudy.store.folder import Store
from simstudy.store.manifest import Manifest

TRUTH_METHOD = "truth"
"""The method key of a truth's records. Each call is a replicate, with an ``estimate`` by term."""


class ComputedTruth(NamedTuple):
    """The mean of a truth function's calls, and its standard error, which is 0 after one call."""

    value: float
    mcse: float


def computed_truth(store: Store, manifest: Manifest, cell: str) -> dict[str, ComputedTruth] | None:
    """Give the truth of the cell with this key, by term, or under "" if it is a single number.

    It is None if the study has no truth function, and empty until all its calls are stored.
    """
    if not manifest.truth_keys:
        return None
    stored, repeats = store.cell(manifest.truth_keys[cell]), manifest.truth_repeats
    if stored.missing(TRUTH_METHOD, repeats):
        return {}
    window = stored.read(TRUTH_METHOD, 0, repeats, stored.columns(TRUTH_METHOD, repeats))
    return {
        term: ComputedTruth(
            float(np.mean(values)),
            float(np.std(values, ddof=1)) / math.sqrt(repeats) if repeats > 1 else 0.0,
        )
        for (term, name), values in window.values.items()
        if name == "estimate"
    }
