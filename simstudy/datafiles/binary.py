"""Parquet and .npy files, whose cells have types and whose header needs no finding."""

import io
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy.datafiles.layout import Layout
from simstudy.datafiles.names import fold
from simstudy.datafiles.numbers import TEXT, decimal_mark, is_missing, parse_numbers
from simstudy.datafiles.table import Label, Table
from simstudy.errors import InputError


def parquet_frame(data: bytes, path: Path, keep: Collection[str]) -> pd.DataFrame:
    """A Parquet file. An index that pandas saved comes first, unnamed unless it is in `keep`."""
    try:
        frame = pd.read_parquet(io.BytesIO(data))
    except (OSError, ValueError, NotImplementedError) as error:
        raise InputError(f"{path} is not a readable Parquet file: {error}") from error
    wanted = [name for name in frame.index.names if fold(str(name)) in map(fold, keep)]
    if wanted:
        frame = frame.reset_index(wanted, allow_duplicates=True)
    if frame.index.name is not None or not frame.index.equals(pd.RangeIndex(len(frame))):
        frame.insert(0, "", frame.index.to_flat_index(), allow_duplicates=True)
    return frame


def npy_frame(data: bytes, path: Path) -> pd.DataFrame:
    """A matrix or a record array saved by NumPy."""
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise InputError(
            f"{path} is cut short or holds Python objects, which are unsafe to load. "
            "Save an array of numbers."
        ) from error
    if array.ndim not in ((1,) if array.dtype.names else (1, 2)):
        raise InputError(f"{path} holds an array of shape {array.shape}, not a matrix.")
    frame = pd.DataFrame(array.astype(array.dtype.newbyteorder("=")))
    return frame if array.dtype.names else frame.rename(columns=lambda j: f"V{j + 1}")


def frame_table(frame: pd.DataFrame, path: Path, layout: Layout) -> Table:
    """The table of a data frame. Numbers stored as text are read as in a text file."""
    if frame.empty:
        raise InputError(f"{path} has no rows of data.")
    numeric = np.array([dtype.kind in "biuf" for dtype in frame.dtypes])
    values = np.empty(frame.shape)
    text = np.zeros(frame.shape, dtype=TEXT)
    values[:, numeric] = frame.loc[:, numeric].to_numpy(dtype=float, na_value=np.nan)
    for j in np.flatnonzero(~numeric).tolist():
        column = frame.iloc[:, j]
        text[:, j] = [str(cell).strip() for cell in column.astype(object).where(column.notna(), "")]
    for j in np.flatnonzero([dtype.kind == "b" for dtype in frame.dtypes]).tolist():
        text[:, j] = frame.iloc[:, j].astype(str).fillna("").tolist()
    mark = layout.decimal or decimal_mark(text[:, ~numeric], path)
    values[:, ~numeric] = parse_numbers(text[:, ~numeric], mark, thousands=bool(layout.decimal))
    infinite = np.isinf(values)
    text[infinite], values[infinite] = values[infinite].astype(TEXT), np.nan
    return Table(
        path,
        rows=tuple(Label("", f"row {i + 1}") for i in range(len(frame))),
        columns=tuple(Label(str(c).strip(), f"column {j + 1}") for j, c in enumerate(frame)),
        values=values,
        text=text,
        missing=is_missing(text, values, layout.na),
    )
