"""Results averaged over some parameters, which tables and plots read as a smaller study."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse

from simstudy.errors import InputError
from simstudy.measures.catalogue import Request
from simstudy.measures.grid import Grid
from simstudy.report import dependence
from simstudy.report.view import SHORTFALLS, View
from simstudy.summarise.covariance import Covariance
from simstudy.summarise.measuring import Measured


def as_shown(view: View) -> View:
    """The view itself, or its margins if its block has ``over``."""
    return MarginView(view, view.options.over) if view.options.over else view


class MarginView(View):
    """Each cell of this view is the plain mean of those cells of another that have a value.

    ``where`` chooses among them first, and so does ``only``, which marks flat cells.
    """

    def __init__(self, view: View, over: Sequence[str], only: NDArray | None = None) -> None:
        vars(self).update(vars(view))
        self.of_cells, self.averaged_over = view, list(over)
        coords: dict[str, Any] = {}
        axes, self._group = {}, np.zeros(1, dtype=int)
        renamed = []
        for axis in view.grid.axes:
            name, along, positions = view.grid.averaged(axis, over)
            self._group = np.add.outer(self._group * (max(positions) + 1), positions).ravel()
            if along:
                axes[name] = along
                firsts = np.unique(positions, return_index=True)[1]
                coords |= {k: (name, view.cube[k].values[firsts]) for k in along if k in view.cube}
                if along is not view.grid.axes[axis] and name == axis:
                    renamed.append(name)
                    coords[name] = name, np.array(along[name], dtype=object)
        self.grid, self._shape = Grid(axes), [len(along[name]) for name, along in axes.items()]
        self._is_used = view.is_cell_chosen & (True if only is None else only)
        kept = [*view.varied, *(name for name in self.grid.names if name not in renamed)]
        where = {name: values for name, values in view.options.where.items() if name in kept}
        self.options = replace(view.options, where=where)
        coords |= {str(name): values for name, values in view.cube["test"].coords.items()}
        dims = (*axes, "test")
        counts = {str(k): (dims, self._summed(v.values)) for k, v in view.counts.items()}
        self.cube = self.counts = xr.Dataset(counts, coords)
        self._frames = {}
        self._arrays: dict[Request, Measured] = {}

    def _weights(self, weights: NDArray) -> sparse.csr_matrix:
        """A row for each margin, with the weights of its cells."""
        cells = np.flatnonzero(self._is_used & (weights != 0))
        shape = self._group.max() + 1, len(self._group)
        return sparse.csr_matrix((weights[cells], (self._group[cells], cells)), shape)

    def _summed(self, array: NDArray) -> NDArray:
        """Add up an array whose first dimensions are the grid's."""
        flat = array.reshape(len(self._group), -1)
        sums = self._weights(np.ones(len(flat), dtype=int)) @ flat
        return sums.reshape((*self._shape, *array.shape[len(self.of_cells.grid.axes) :]))

    def is_at(self, values: Mapping[str, Any] | None) -> xr.DataArray:
        """Whether each margin is of cells that all have these values."""
        is_at = self.of_cells.over_cells(self.of_cells.is_at(values))
        holds = (self._summed(~is_at) == 0) & (self._summed(is_at) > 0)
        return xr.DataArray(holds, dims=[*self.grid.axes])

    def obstacle(self, request: Request) -> str | None:
        return self.of_cells.obstacle(request) or dependence.obstacle(self.of_cells, request)

    def compute(self, requests: Sequence[Request], batched: Sequence[Request] = ()) -> None:
        for request in requests:
            if reason := self.obstacle(request):
                raise InputError(f"the mean of {request.name} over cells {reason}")
        shared = [request for request in requests if dependence.sharing(self.of_cells, request)]
        self.of_cells.compute(requests, [*batched, *shared])

    def arrays(self, request: Request) -> Measured:
        if request not in self._arrays:
            self.compute([request])
            covariance = dependence.covariance_of(self.of_cells, request)
            self._arrays[request] = self.averaged(self.of_cells.arrays(request), covariance)
        return self._arrays[request]

    def averaged(self, arrays: Measured, covariance: Covariance) -> Measured:
        """Average a measure's values, add up its counts, and count the cells with and without."""
        has_value = ~np.isnan(arrays["value"])
        n_cells = self._summed(has_value.astype(int))
        is_unknown = self._summed((has_value & ~np.isfinite(arrays["mcse"])).astype(int)) > 0
        divisor = np.where(n_cells > 0, n_cells, np.nan)

        def errors(covariance: Covariance) -> NDArray:
            columns = enumerate(has_value.reshape(len(self._group), -1).T)
            sums = [covariance.error_of_sums(self._weights(1.0 * has), j) for j, has in columns]
            return np.where(is_unknown, np.nan, np.transpose(sums).reshape(n_cells.shape) / divisor)

        found = {"value": self._summed(np.where(has_value, arrays["value"], 0)) / divisor}
        found["mcse"] = errors(covariance)
        if "truth_mcse" in arrays:
            found["truth_mcse"] = errors(covariance.of_truth())
        found |= {name: self._summed(arrays[name]) for name in SHORTFALLS}
        return found | {"n_cells": n_cells, "n_cells_absent": self._summed(1 - has_value)}
