"""Which test does best by a measure, and where each does worst."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.config.values import is_number, normalise, to_text
from simstudy.errors import InputError
from simstudy.measures.catalogue import MEASURES, Request
from simstudy.measures.cells import matching_cells
from simstudy.report.cellwise import Layer, layers
from simstudy.report.dependence import covariance_of
from simstudy.report.view import View
from simstudy.summarise import intervals
from simstudy.summarise.ranks import Ranks, loss, rank

RATES = ("rejection_rate", "any_rejection")
_ENDS = {"low": -np.inf, "high": np.inf}


def null_cells(view: View) -> NDArray:
    """Mark the flat cells in which the null hypothesis is declared to hold."""
    return view.over_cells(view.is_at(view.aims.null_cell)).ravel()


def ideal_of(view: View, layer: Layer) -> float | None:
    """The best value of a measure in a layer's cells, which may be infinite, if it has one."""
    name, level = layer.request.name, next(iter(layer.level.values()), view.aims.level)
    if name in RATES:
        if view.aims.null_cell is None:
            return None
        return level if np.isnan(layer.value[~null_cells(view)]).all() else np.inf
    if name.endswith("coverage"):
        return level
    best = MEASURES[name].best
    return _ENDS[best] if isinstance(best, str) else best


def ranks_in(view: View, layer: Layer, ideal: float, *, is_power: bool) -> pd.DataFrame:
    """Rank the tests of each term among themselves, in the cells where they all have a value.

    With ``is_power``, a test comes last wherever it is not known to hold its size.
    """
    covariance = covariance_of(view, layer.request, between_tests=True)
    is_barred = _lacks_size(view, layer) if is_power else np.zeros(layer.value.shape, dtype=bool)
    found = {name: np.full(len(layer.tests), np.nan) for name in Ranks._fields}
    counts = {name: np.zeros(len(layer.tests), dtype=int) for name in ("n_cells", "n_oversized")}
    for term in dict.fromkeys(layer.terms):
        rivals = np.flatnonzero([own == term for own in layer.terms])
        cells = np.flatnonzero(~np.isnan(layer.value[:, rivals]).any(axis=1))
        if len(cells):
            at, errors = np.ix_(cells, rivals), covariance.part(cells, layer.columns[rivals])
            for name, values in (
                rank(layer.value[at], ideal, is_barred[at], errors)._asdict().items()
            ):
                found[name][rivals] = values
            counts["n_cells"][rivals] = len(cells)
            counts["n_oversized"][rivals] = is_barred[at].sum(axis=0)
    table = pd.DataFrame({"test": layer.tests, **found, **counts})
    return table if is_power else table.drop(columns="n_oversized")


def _lacks_size(view: View, layer: Layer) -> NDArray:
    """Mark the entries whose null cell has no rate, or one that is significantly above alpha."""
    arrays, nulls = view.arrays(layer.request), matching_cells(view.grid, view.aims.null_cell or {})
    n_levels = len(view.alpha)
    sizes = {
        "rejection_rate": arrays["value"].reshape(len(nulls), -1)[:, layer.columns],
        "mcse": arrays["mcse"].reshape(len(nulls), -1)[:, layer.columns],
        "n_valid": arrays["n_valid"].reshape(len(nulls), -1)[:, layer.columns // n_levels],
    }
    rates = pd.DataFrame({name: array.ravel() for name, array in sizes.items()}).to_xarray()
    low, _ = intervals.wilson_interval(rates, intervals.SIZE_CONFIDENCE)
    holds = (low.values <= layer.level["alpha"]).reshape(layer.value.shape)
    return ~holds[nulls] | (nulls < 0)[:, None]


def worst_cells(layer: Layer, ideal: float) -> NDArray:
    """The flat cell in which each test is furthest from the ideal: the first, if several are."""
    return np.where(np.isnan(layer.value), -np.inf, loss(layer.value, ideal)).argmax(axis=0)


def cell_name(view: View, cell: int) -> str:
    """Name a flat cell by the parameters that tell it from the others."""
    grid = view.grid
    at = dict(zip(grid.axes, map(int, np.unravel_index(cell, grid.shape or 1)), strict=False))
    values = {name: grid.values(name)[at[grid.axis_of(name)]] for name in grid.unplaced([])}
    texts = {name: to_text(normalise(value)) for name, value in values.items()}
    # A linked axis that stands for itself has its parameters' names in its values.
    return ", ".join(text if "=" in text else f"{name}={text}" for name, text in texts.items())


def ranking_table(view: View, request: Request, best: Any) -> pd.DataFrame:
    """A row for each test, with the best first."""
    if not (best is None or is_number(best) or best in [*_ENDS]):
        raise InputError(f"best must be low, high or a number, not {to_text(best)}")
    if not MEASURES[request.name].has_error:
        raise InputError(f"{request.name} has no Monte Carlo error, so ranks cannot allow for it")
    parts, spanned = [], view.spanned(request)
    for layer in layers(view, request):
        if not layer.tests:
            raise InputError(f"there is no {request.name} to rank in these cells")
        if (ideal := ideal_of(view, layer) if best is None else _ENDS.get(best, best)) is None:
            raise InputError(_lack_of_ideal(request))
        is_power = request.name in RATES and ideal == np.inf and view.aims.null_cell is not None
        layer = layer.only(~null_cells(view)) if is_power else layer
        table = ranks_in(view, layer, ideal, is_power=is_power)
        at = worst_cells(layer, ideal), range(len(layer.tests))
        table = table.assign(worst=layer.value[at], worst_mcse=layer.mcse[at])
        table["where"] = [cell_name(view, cell) for cell in at[0]]
        table["_term"] = [layer.terms.index(term) for term in layer.terms]
        table["_has"] = np.count_nonzero(~np.isnan(layer.value), axis=0)
        for name in spanned:
            table.insert(1, name, layer.level[name])
        parts.append(table.sort_values(["_term", "mean_rank"], kind="stable"))
    table = pd.concat(parts, ignore_index=True).drop(columns="_term")
    if not table["n_cells"].any():
        raise InputError(
            f"no cell has {request.name} for all the tests; choose some that meet with `tests`"
        )
    if (table["n_cells"] < table.pop("_has")).any():
        warnings.warn(
            f"Some tests have no {request.name} in some cells, so ranks are over the cells that "
            "have all of them, which n_cells counts. `tests` chooses fewer rivals.",
            stacklevel=3,
        )
    return view.marked(table)


def _lack_of_ideal(request: Request) -> str:
    if request.name in RATES:
        return (
            f"ranking by {request.name} needs report.null_cell, to tell size from power, such as "
            '`null_cell: {delta: 0}`; best="high" ranks the rates whatever their sizes'
        )
    return f'{request.name} has no ideal to rank by; give best="low", best="high" or a number'
