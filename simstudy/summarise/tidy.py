"""Flatten labelled arrays to tables."""

import pandas as pd
import xarray as xr


def tidy(dataset: xr.Dataset) -> pd.DataFrame:
    """Flatten a cube or a measure.

    Returns
    -------
    pandas.DataFrame
        One row for each cell, test and alpha, in the study's order, with a column for each
        axis, linked parameter and variable.
    """
    widest = max(dataset.data_vars.values(), key=lambda variable: variable.ndim)
    last = [name for name in ("test", "alpha") if name in dataset.dims]
    every = [*widest.dims, *(name for name in dataset.dims if name not in widest.dims)]
    counted = dataset["n_valid"].dims if "n_valid" in dataset else every
    dims = [name for name in every if name in counted and name not in last] + last
    dims += [name for name in every if name not in dims]
    keys = dict.fromkeys(name for dim in dims for name in (dim, *dataset[dim].coords))
    return dataset.to_dataframe(dim_order=dims).reset_index()[[*keys, *dataset.data_vars]]
