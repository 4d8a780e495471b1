"""Which factors of the grid a measure depends on."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simstudy.errors import InputError
from simstudy.measures.catalogue import MEASURES, Request
from simstudy.measures.formulas import PROPORTIONS
from simstudy.report.cellwise import Layer, layers
from simstudy.report.dependence import covariance_of
from simstudy.report.view import View
from simstudy.summarise.effects import UNKNOWN, Effects, Share, decompose
from simstudy.threads import one_thread

REST = "the rest"


def effects_in(view: View, layer: Layer) -> dict[str, Effects]:
    """Share out each test's variation, among the cells where its value and error are known."""
    covariance, found = covariance_of(view, layer.request), {}
    for j, test in enumerate(layer.tests):
        values, n = (
            np.where(np.isfinite(layer.mcse), layer.value, np.nan)[:, j],
            layer.n_valid[:, j],
        )
        scale = np.ones(len(n))
        if layer.request.name in PROPORTIONS:
            # The binomial variance has the divisor n, and would leave some noise in the shares.
            values, scale = np.where(n > 1, values, np.nan), np.sqrt(n / np.maximum(n - 1, 1))
        errors = covariance.factor(layer.columns[j], scale)
        # The products are small, and idle threads would spin between them.
        with one_thread():
            found[test] = decompose(values.reshape(view.grid.shape), errors)
    return found


def pooled(effects: Sequence[Effects]) -> Effects:
    """Share out the variation of several tests together, each counting by how much it varies.

    Tests see the same data, so their errors are added as if they were fully correlated.
    """
    varying = [found for found in effects if found.variance]
    weights = [found.variance for found in varying]

    def mean(parts: Sequence[Mapping[Any, Share]]) -> dict[Any, Share]:
        return {
            key: Share(*np.average([p.get(key, (0, 0)) for p in parts], 0, weights).tolist())
            for key in dict.fromkeys(key for part in parts for key in part)
        }

    return Effects(
        mean([e.shares for e in varying]), mean([e.totals for e in varying]), sum(weights)
    )


def factor_name(view: View, axes: tuple[int, ...], label: Callable[[str], str] = str) -> str:
    return " × ".join(label([*view.grid.axes][axis]) for axis in axes) or REST


def effects_table(view: View, request: Request) -> pd.DataFrame:
    """A row for each test and factor, with the largest shares first and the rest last."""
    if not MEASURES[request.name].has_error:
        raise InputError(f"{request.name} has no Monte Carlo error, so effects cannot allow for it")
    rows, spanned = [], view.spanned(request)
    for layer in layers(view, request):
        level = [layer.level[name] for name in spanned]
        for test, (shares, totals, _) in effects_in(view, layer).items():
            for axes in sorted(shares, key=lambda a: (not a, -np.nan_to_num(shares[a].value))):
                total = totals[axes[0]] if len(axes) == 1 else UNKNOWN
                rows.append((test, *level, factor_name(view, axes), *shares[axes], *total))
    if not rows:
        raise InputError(f"effects need {request.name} in two or more cells")
    names = ["test", *spanned, "factor", "share", "mcse", "total_share", "total_mcse"]
    return view.marked(pd.DataFrame(rows, columns=names))
