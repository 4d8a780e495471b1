"""Read a truth that the study's own function has computed."""

import math
from typing import NamedTuple

import numpy as np

from simstudy.store.folder import Store
from simstudy.store.manifest import Manifest

TRUTH_LABEL = "truth"
"""The one method of a truth's study. Each call is a replicate, with an ``estimate`` by term."""


class ComputedTruth(NamedTuple):
    """The mean of a truth function's calls, and its standard error, which is 0 after one call."""

    value: float
    mcse: float


def computed_truth(store: Store, manifest: Manifest, cell: str) -> dict[str, ComputedTruth] | None:
    """Give the truth of the cell with this key, by term, or under "" if it is a single number.

    It is None if the study has no truth function, and empty until all its calls are stored.
    """
    if not (truth := manifest.truth):
        return None
    if cell not in truth["cells"]:
        return {}
    stored, method, repeats = (
        store.truth.cell(truth["cells"][cell]),
        truth["method"],
        truth["repeats"],
    )
    if stored.missing(method, repeats):
        return {}
    window = stored.read(method, 0, repeats, stored.columns(method, repeats))
    return {
        term: ComputedTruth(
            float(np.mean(values)),
            float(np.std(values, ddof=1)) / math.sqrt(repeats) if repeats > 1 else 0.0,
        )
        for (term, name), values in window.values.items()
        if name == "estimate"
    }


def has_whole_truth(store: Store, manifest: Manifest) -> bool:
    """Tell whether all the calls of the study's truth function are stored, if it has one."""
    if not (truth := manifest.truth):
        return True
    cells = map(store.truth.cell, set(truth["cells"].values()))
    return not any(cell.missing(truth["method"], truth["repeats"]) for cell in cells)
