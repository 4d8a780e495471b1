"""A measure as plain arrays over cells and tests, for comparing those with each other."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.measures.catalogue import Request
from simstudy.report.view import View


@dataclass(frozen=True)
class Layer:
    """A measure at one level or label, with a row for each flat cell and a column for each test.

    ``value`` is NaN in entries that are not chosen, or are fixed by construction. ``columns`` has
    each test's place in the measure's `Covariance`, and ``level`` names its further dimension.
    """

    request: Request
    level: dict[str, Any]
    tests: list[str]
    terms: list[str | None]
    columns: NDArray
    value: NDArray
    mcse: NDArray
    n_valid: NDArray

    def only(self, cells: NDArray) -> "Layer":
        """Keep the values in these flat cells, and the tests that have any there."""
        value = np.where(cells[:, None], self.value, np.nan)
        at = np.flatnonzero(~np.isnan(value).all(axis=0))
        tests, terms = [self.tests[j] for j in at], [self.terms[j] for j in at]
        arrays = value[:, at], self.mcse[:, at], self.n_valid[:, at]
        return Layer(self.request, self.level, tests, terms, self.columns[at], *arrays)


def layers(view: View, request: Request) -> Iterator[Layer]:
    """Yield a layer for each level or label of a measure, or its only one."""
    outputs, arrays = view.results.outputs, view.arrays(request)
    position = {output.test: j for j, output in enumerate(outputs)}
    chosen = {test: position[test] for test in view.tests if test in view.chosen}
    if request.is_joint:
        chosen = {f[0].family_label: position[f[0].test] for f in view.targets.families(request)}
    elif request.subject == "time":
        chosen = {outputs[j].method: j for j in chosen.values()}
    is_whole = request.is_joint or request.subject == "time"
    shape = len(view.is_cell_chosen), len(outputs)
    is_fixed = view.is_fixed(request, view.counts).broadcast_like(view.counts["n_valid"])
    value = np.where(
        is_fixed.values.reshape(*shape, 1), np.nan, arrays["value"].reshape(*shape, -1)
    )
    at = np.array([*chosen.values()], dtype=int)
    _, levels = view.targets.dimension(request) or (None, [None])
    for k, level in enumerate(levels):
        yield Layer(
            request,
            {} if level is None else {str(view.dimension(request)): level},
            list(chosen),
            [None if is_whole else outputs[j].term for j in at],
            at * len(levels) + k,
            value[:, at, k],
            arrays["mcse"].reshape(*shape, -1)[:, at, k],
            arrays["n_valid"].reshape(shape)[:, at],
        ).only(view.is_cell_chosen)
