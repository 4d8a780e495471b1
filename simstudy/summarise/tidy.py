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
    last = [name for name in ("test", "alpha") if name in widest.dims]
    dims = [name for name in widest.dims if name not in last] + last
    keys = dict.fromkeys(name for dim in dims for name in (dim, *dataset[dim].coords))
    return dataset.to_dataframe(dim_order=dims).reset_index()[[*keys, *dataset.data_vars]]
