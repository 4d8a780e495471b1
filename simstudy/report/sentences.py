"""Put effects and ranks into words. Nothing is said that Monte Carlo error could explain."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from simstudy.report.captions import joined
from simstudy.report.entries import rounded
from simstudy.report.factors import factor_name, pooled
from simstudy.report.view import View
from simstudy.summarise.effects import Effects, Share
from simstudy.wording import counted, listed

LEADING, IDLE = 0.05, 0.01
"""The share above which a factor may be said to drive a measure, and below which not to."""


def of_effects(view: View, name: str, effects: Mapping[str, Effects]) -> Iterator[str]:
    """Name the factors that drive a measure most, and those that do not drive it."""
    label, name = view.options.label, name[0].lower() + name[1:]
    varying = [found for found in effects.values() if found.variance]
    steady = [label(test) for test, found in effects.items() if found.shares and not found.variance]
    if not varying:
        if steady:
            yield f"The cells differ in {name} by no more than Monte Carlo error."
        return
    shares, totals, _ = pooled(varying)
    if len(totals) == 1:
        yield f"The {name} varies with {factor_name(view, (*totals,), label)}."
    elif drivers := _drivers(shares):
        names = [f"{factor_name(view, t, label)} ({_percent(shares[t].value)})" for t in drivers]
        names[0] = names[0][:-1] + " of its variation between cells)"
        yield f"{joined(names)} drive{'s' * (len(names) == 1)} {name} most."
    else:
        yield f"No one factor or pair clearly drives {name}."
    idle = [
        factor_name(view, (axis,), label)
        for axis in totals
        if all(axis in e.totals and _upper(e.totals[axis]) < IDLE for e in varying)
    ]
    if idle:
        verbs = ("does not drive it: it", "do not drive it: each")[len(idle) > 1]
        yield f"{joined(idle)} {verbs} accounts for under {IDLE:.0%}, interactions included."
    if steady:
        yield f"For {listed(steady)}, the cells differ by no more than Monte Carlo error."


def _drivers(shares: Mapping[tuple[int, ...], Share]) -> list[tuple[int, ...]]:
    """The two largest clear shares, and any that cannot be told from the second.

    There are none if a factor's share is unknown, or if the rest could hide a larger one.
    """
    terms = [t for t, share in shares.items() if t and share.is_clear and share.value >= LEADING]
    terms.sort(key=shares.__getitem__, reverse=True)
    is_known = not any(np.isnan(share.value) for t, share in shares.items() if len(t) == 1)
    if not (terms and is_known) or shares.get((), Share(0, 0)).value > shares[terms[0]].value:
        return []
    return terms[:2] + [t for t in terms[2:] if _upper(shares[t]) >= _lower(shares[terms[1]])]


def _upper(share: Share) -> float:
    return share.value + 2 * share.mcse


def _lower(share: Share) -> float:
    return share.value - 2 * share.mcse


def _percent(share: float) -> str:
    return f"{rounded(share, 0, is_percent=True)}%"


def of_ranks(view: View, ranks: pd.DataFrame, n_cells: int, is_power: bool) -> Iterator[str]:
    """Name the test with the best mean rank, if it is clearly ahead of the next."""
    first, second, *_ = ranks.sort_values("mean_rank").itertuples()
    names = [view.options.label(row.test) for row in (first, second)]
    among = " among those that hold their size" * is_power
    gap, error = second.mean_rank - first.mean_rank, first.mean_rank_mcse + second.mean_rank_mcse
    if gap > 2 * error and first.share_best > second.share_best:
        n_best = [round(row.share_best * row.n_cells) for row in (first, second)]
        cells = counted(first.n_cells, "cell") + " that have every rival" * (
            first.n_cells < n_cells
        )
        yield (
            f"{names[0]} ranks first{among}: it is best, or tied within error, in {n_best[0]:,} of "
            f"{cells}, and {names[1]}, the next, in {n_best[1]:,}."
        )
    elif first.share_best:
        yield f"Neither {names[0]} nor {names[1]} clearly ranks first{among}."
    if is_power and len(oversized := ranks[ranks["n_oversized"] > 0]):
        each = [
            f"{view.options.label(row.test)} in {counted(row.n_oversized, 'cell')}"
            for row in oversized.sort_values("n_oversized", ascending=False).itertuples()
        ]
        yield f"Ranked last, for a size that is above α or unknown: {listed(each)}."


def of_ideal(ideal: float | None, is_power: bool, n_cells: pd.Series) -> str:
    """Say what ranks aim at, and over which cells."""
    aim = {np.inf: "the highest", -np.inf: "the lowest"}.get(
        ideal or 0, f"the nearest to {ideal:g}"
    )
    among = " among the tests that hold their size" * is_power
    cells = f"{counted(int(n_cells.max()), 'cell')}" if n_cells.nunique() == 1 else "cells"
    return f"Best is {aim}{among}. Ranks are over the {cells} in which all rivals have a value."
