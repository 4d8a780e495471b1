"""Find which cells share their Monte Carlo errors, and read the covariance of a measure."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from simstudy.errors import InputError
from simstudy.measures.catalogue import Request
from simstudy.measures.cells import matching_cells
from simstudy.report.view import View
from simstudy.summarise.covariance import Covariance, joined_groups


def partners(view: View, request: Request) -> NDArray | None:
    """The null or baseline cell that each cell's measure draws on, if it draws on one."""
    for key in {"null_cell", "baseline"}.intersection(request.needs):
        if isinstance(values := getattr(view.aims, key), Mapping):
            return matching_cells(view.grid, values)
    return None


def stream_groups(view: View, request: Request) -> NDArray:
    """Number the cells, with one number for those whose measure may rest on the same draws."""
    return joined_groups(view.results.stream_groups, partners(view, request))


def truth_groups(view: View, request: Request) -> NDArray:
    """Number the cells, with one number for those whose measure rests on one computed truth."""
    return joined_groups(view.results.truth_groups, partners(view, request))


def sharing(view: View, request: Request) -> str | None:
    """Say what makes the errors of different cells depend on each other, if anything does."""
    results = view.results
    if request.subject == "time":
        return None
    if len(set(results.stream_groups)) < len(results.stream_groups):
        return "may share random numbers"
    if partners(view, request) is not None:
        return "are compared with the same cell"
    if "truth" in request.needs and results.truth_repeats > 1:
        return "share a simulated truth"
    return None


def obstacle(view: View, request: Request, *, between_tests: bool = False) -> str | None:
    """Why these results cannot tell how a measure's errors are correlated, if they cannot."""
    reason = "tests share their data" if between_tests else None
    if shared := sharing(view, request):
        reason = f"cells {shared}"
    if reason and not view.results.has_replicates:
        return f"needs the stored replicates, since {reason}, and this folder has only a cube"
    return None


def covariance_of(view: View, request: Request, *, between_tests: bool = False) -> Covariance:
    """Give a measure's covariance between cells, with a column for each output and level.

    Unless it must hold between tests too, independent cells cost no pass over the replicates.
    """
    if reason := obstacle(view, request, between_tests=between_tests):
        raise InputError(f"comparing cells or tests by {request.name} {reason}")
    streams = stream_groups(view, request)
    if not between_tests and not sharing(view, request):
        return Covariance.independent(view.arrays(request)["mcse"].reshape(len(streams), -1))
    truths = np.array(view.results.truth_groups)
    return Covariance.of(view.batched(request), streams, truths, partners(view, request))
