"""What a report says of a computed truth: its value, its error, and when that error dominates."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from simstudy.measures.catalogue import Request
from simstudy.measures.outputs import Output
from simstudy.report.view import View
from simstudy.summarise.reading import Doubt


def computed_text(view: View, outputs: Sequence[Output]) -> str:
    """State the computed truth of some outputs, in the cells that are shown."""
    terms = {output.computed_term for output in outputs}
    truths = {
        truth
        for index in view.of_cells.positions(view.of_cells.cells())
        for term, truth in view.results.computed_truth(index).items()
        if term in terms
    }
    if not truths:
        return "not yet computed"
    values, errors = zip(*truths, strict=True)
    worst, is_one = max(errors), len(truths) == 1
    form = f"z.{max(1 - math.floor(math.log10(worst)), 0)}f" if 0 < worst < math.inf else ".6g"
    low, high = (f"{value:{form}}" for value in (min(values), max(values)))
    text = low if is_one else f"computed, from {low} to {high}"
    if not worst:
        return text
    error = f"{'' if is_one else 'at most '}{worst:{form}}"
    return f"{text} (Monte Carlo error {error}, from {view.results.truth_repeats:,} repeats)"


def dominance(view: View, request: Request, frame: pd.DataFrame) -> Doubt | None:
    """Say so if, in any entry, the truth gives most of the variance."""
    if (column := view.column("truth_mcse")) not in frame:
        return None
    of_truth = frame[column].to_numpy() ** 2
    of_replicates = frame["mcse"].to_numpy() ** 2 - of_truth
    if not (count := np.count_nonzero(of_truth > of_replicates)):
        return None
    where = f" in {count:,} of {len(frame):,} entries" * (len(frame) > 1)
    return Doubt(
        f"The truth's own error is most of the error of {request.key}{where}, and more replicates "
        "will not shrink it.",
        f"Raise the truth's `repeats`, now {view.results.truth_repeats:,}.",
    )


def cautions_of_truth(view: View) -> Iterator[Doubt]:
    """Warn once, of the first leading measure whose error is mostly the truth's."""
    for request in view.targets.leading() if view.results.truth_repeats else ():
        if "truth" not in request.needs or view.obstacle(request):
            continue
        if doubt := dominance(view, request, view.frame(request)):
            yield doubt
            return
