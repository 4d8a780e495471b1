"""Apply a measure of the user's own to every cell and test of a report."""

import numpy as np
import xarray as xr

from simstudy.errors import InputError
from simstudy.measures.catalogue import Request
from simstudy.measures.own import OwnMeasure, compute_own
from simstudy.report.dependence import sharing
from simstudy.report.margins import MarginView, as_shown
from simstudy.report.view import SHORTFALLS, View
from simstudy.summarise.covariance import Covariance
from simstudy.summarise.cube import free_name
from simstudy.summarise.measuring import COUNTS, enter


def own_measure(view: View, function: OwnMeasure) -> xr.Dataset:
    """Give the function's value under its own name, or ``value``, with its error and counts."""
    results, counted, shown = view.results, view.cube["n_valid"], as_shown(view)
    if shown is not view and (shared := sharing(view, Request("bias"))):
        raise InputError(
            f"a measure of your own cannot be averaged with `over` here: the cells {shared}, and "
            "its resampled errors do not tell how they are correlated"
        )
    if not results.has_replicates:
        raise InputError(f"{results.path} holds the cube only, without the replicates")
    if view.aims.levels[1:]:
        raise InputError("a measure of your own takes one level; choose it, as in level=0.95")
    columns = {output.test: column for column, output in enumerate(results.outputs)}
    shape = counted.size // len(columns), len(columns)
    arrays = {name: np.full(shape, np.nan) for name in ("value", "mcse")}
    arrays |= {name: np.zeros(shape, dtype=np.int64) for name in COUNTS}
    for index in view.positions(view.cells()):
        cell = results.cell(view.targets, index)
        plain = {k: v for k, v in cell.parameters.items() if isinstance(v, str | int | float)}
        for output in (o for o in cell.present if o.test in view.chosen):
            try:
                estimate = compute_own(function, cell.sample([output]), plain)
            except Exception as error:
                error.add_note(f"While measuring {output.test}, where {plain}.")
                raise
            enter(arrays, (index, columns[output.test]), estimate)
    arrays["n_missing"] = results.n_missing.transpose(*counted.dims).values
    arrays = {name: array.reshape(counted.shape) for name, array in arrays.items()}
    arrays = {name: arrays[name] for name in ("value", "mcse", *SHORTFALLS)}
    if isinstance(shown, MarginView):
        arrays = shown.averaged(arrays, Covariance.independent(arrays["mcse"].reshape(shape)))
    name, counted = getattr(function, "__name__", ""), shown.cube["n_valid"]
    values = arrays.pop("value")
    named = {free_name(name if name.isidentifier() else "value", arrays): values, **arrays}
    variables = {view.column(key): (counted.dims, array) for key, array in named.items()}
    return xr.Dataset(variables, counted.coords).sel(test=view.tests)
