"""Lay a summary out as a labelled cube, and write it as Zarr."""

import json
import shutil
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from simstudy.config.values import is_number, to_text
from simstudy.store.manifest import FORMAT_VERSION, Manifest
from simstudy.store.tally import monte_carlo_error
from simstudy.summarise.summary import Summary

_VARIABLES = ("rejection_rate", "mcse", "n_valid", "n_failed")


def _array(values: Sequence[Any]) -> np.ndarray:
    if all(map(is_number, values)) or all(isinstance(value, bool) for value in values):
        array = np.array(values)
        if not array.dtype.hasobject:
            return array
    # Zarr's format has a string type for objects, and none for NumPy's fixed-width text.
    return np.array([to_text(value) for value in values], dtype=object)


def coordinates(manifest: Manifest, summary: Summary) -> dict[str, Any]:
    """Label the axes and the tests, and give each linked parameter a coordinate of its own."""
    coords = {axis["name"]: (axis["name"], _array(axis["coordinates"])) for axis in manifest.axes}
    coords["test"] = "test", np.array(list(summary.tests), dtype=object)
    taken = {"alpha", "replicate", "status", *summary.fields, *_VARIABLES}
    for axis in manifest.axes:
        for name in axis["parameters"][0]:
            if name not in coords and name not in taken:
                coords[name] = axis["name"], _array([part[name] for part in axis["parameters"]])
    methods = np.array([label for label, _ in summary.tests.values()], dtype=object)
    return {"method": ("test", methods)} | coords


def build_cube(manifest: Manifest, summary: Summary) -> xr.Dataset:
    dims = (*(axis["name"] for axis in manifest.axes), "test", "alpha")

    def variable(values: np.ndarray) -> tuple[tuple[str, ...], np.ndarray]:
        shaped = values.reshape(manifest.shape + values.shape[1:])
        return dims[: shaped.ndim], shaped

    return xr.Dataset(
        {name: variable(getattr(summary, name)) for name in _VARIABLES},
        coordinates(manifest, summary) | {"alpha": manifest.alpha},
        attrs={
            "format_version": FORMAT_VERSION,
            "name": manifest.name,
            "complete": int(summary.complete),
            "config": json.dumps(manifest.config, default=str),
            "versions": json.dumps(manifest.versions),
        },
    )


def write_cube(cube: xr.Dataset, path: Path) -> None:
    """Write a cube beside its place and rename it, so that it is there whole or not at all."""
    partial = path.with_name(f"{path.name}.partial")
    shutil.rmtree(partial, ignore_errors=True)
    encoding = {
        name: {"chunk_key_encoding": {"name": "default", "separator": "."}}
        for name in cube.variables
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        cube.to_zarr(partial, mode="w-", zarr_format=3, consolidated=True, encoding=encoding)
    partial.rename(path)


def rejection_rates(replicates: xr.Dataset, alpha: Sequence[float]) -> xr.Dataset:
    """Compute rejection rates and their Monte Carlo errors at levels that the cube may lack.

    Parameters
    ----------
    replicates
        `Results.replicates`, or a selection from it.
    alpha
        The levels.

    Returns
    -------
    xarray.Dataset
        ``rejection_rate`` and ``mcse``, lazy if ``replicates`` is, with ``alpha`` last.
    """
    levels = xr.DataArray(list(alpha), coords={"alpha": list(alpha)})
    pvalues = replicates["pvalue"]
    tested = pvalues.count("replicate")
    n = tested.where(tested > 0)

    def share(values: xr.DataArray) -> xr.DataArray:
        return (values <= levels).sum("replicate") / n

    rate, borderline = share(pvalues), 0.0
    if "pvalue_se" in replicates:
        margin = 2 * replicates["pvalue_se"].fillna(0)
        borderline = share(pvalues - margin) - share(pvalues + margin)  # type: ignore[assignment]
    return xr.Dataset({"rejection_rate": rate, "mcse": monte_carlo_error(rate, n, borderline)})
