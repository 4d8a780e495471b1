"""Keep a cube as Zarr, in which each variable is a folder."""

import json
import shutil
import warnings
from pathlib import Path

import xarray as xr

from simstudy import platforms


def _with_safe_names(cube: xr.Dataset) -> xr.Dataset:
    """Rename what is no folder's name, or the same as another's on macOS and Windows."""
    names = map(str, sorted(cube.variables, key=lambda name: name not in ("test", "alpha")))
    folders = platforms.file_names(names, taken=["zarr.json"])
    renamed = {name: safe for name, safe in folders.items() if safe != name}
    if not renamed:
        return cube
    originals = json.dumps({safe: name for name, safe in renamed.items()})
    return (
        cube.drop_indexes(renamed.keys() & cube.indexes)
        .rename_vars(renamed)
        .assign_attrs(renamed=originals)
    )


def write_cube(cube: xr.Dataset, path: Path) -> None:
    """Write a cube beside its place and rename it, so that it is there whole or not at all."""
    partial = path.with_name(f"{path.name}.partial")
    shutil.rmtree(partial, ignore_errors=True)
    cube = _with_safe_names(cube)
    encoding = {
        name: {"chunk_key_encoding": {"name": "default", "separator": "."}}
        for name in cube.variables
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        cube.to_zarr(partial, mode="w-", zarr_format=3, consolidated=True, encoding=encoding)
    platforms.move(partial, path)


def read_cube(path: Path) -> xr.Dataset:
    cube = xr.open_zarr(path, chunks=None, consolidated=True).load()
    texts = [name for name, values in cube.coords.items() if values.dtype.kind == "T"]
    cube = cube.assign_coords({name: cube[name].astype(object) for name in texts})
    originals = json.loads(cube.attrs.pop("renamed", "{}"))
    axes = {
        name: (name, cube[safe].values) for safe, name in originals.items() if name in cube.dims
    }
    others = {safe: name for safe, name in originals.items() if name not in axes}
    return cube.drop_vars(originals.keys() - others).rename_vars(others).assign_coords(axes)
