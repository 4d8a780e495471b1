"""Parquet, Stata and .npy files, whose cells have types and whose header needs no finding."""

import math
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy.datafiles import limits
from simstudy.datafiles.layout import Layout
from simstudy.datafiles.numbers import GAP, Parser, decimal_mark, is_missing, split_cells
from simstudy.datafiles.source import Source
from simstudy.datafiles.table import Label, Table
from simstudy.errors import InputError


def parquet_frame(source: Source) -> pd.DataFrame:
    """A Parquet file. An index that pandas saved comes first, under its name."""
    from pyarrow.parquet import read_metadata

    path, data = source.path, source.whole()
    try:
        about = read_metadata(data)
        limits.check_shape(path, rows=about.num_rows, columns=about.num_columns)
        sizes = (about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        limits.check_size(path, sum(sizes), source.size)
        frame = pd.read_parquet(data)
    except InputError:
        raise
    except (OSError, ValueError, NotImplementedError) as error:
        raise InputError(f"{path} is not a readable Parquet file: {error}") from error
    if frame.index.name is None and frame.index.equals(pd.RangeIndex(len(frame))):
        return frame
    frame.attrs["leading"] = frame.index.nlevels
    names = ["" if name is None else name for name in frame.index.names]
    return frame.reset_index(names=names, allow_duplicates=True)


def stata_frame(source: Source) -> pd.DataFrame:
    """A Stata file, with the labels of values in place of their codes."""
    data = source.whole()
    try:
        with warnings.catch_warnings(action="ignore"):
            return pd.read_stata(data)
    except MemoryError:
        raise
    except Exception as error:  # A damaged file fails in struct, NumPy or pandas.
        raise InputError(
            f"{source.path} is a Stata file that cannot be read ({str(error).strip()[:200]}). "
            "Save it with `export delimited`."
        ) from error


def npy_frame(source: Source) -> pd.DataFrame:
    """A matrix or a record array saved by NumPy."""
    path, data = source.path, source.whole()
    try:
        later = np.lib.format.read_magic(data) > (1, 0)
        read = np.lib.format.read_array_header_2_0 if later else np.lib.format.read_array_header_1_0
        shape = read(data)[0]
        limits.check_shape(path, rows=max(shape, default=0), cells=math.prod(shape))
        data.seek(0)
        array = np.load(data, allow_pickle=False)
    except InputError:
        raise
    except (ValueError, EOFError) as error:
        raise InputError(
            f"{path} is cut short or holds Python objects, which are unsafe to load. "
            "Save an array of numbers."
        ) from error
    if array.ndim not in ((1,) if array.dtype.names else (1, 2)):
        raise InputError(f"{path} holds an array of shape {array.shape}, not a matrix.")
    frame = pd.DataFrame(array.astype(array.dtype.newbyteorder("="), copy=False), copy=False)
    return frame if array.dtype.names else frame.rename(columns=lambda j: f"V{j + 1}")


def frame_table(
    frame: pd.DataFrame, path: Path, layout: Layout, verbatim: Callable[[str], bool]
) -> Table:
    """The table of a data frame. Numbers stored as text are read as in a text file."""
    if frame.empty:
        raise InputError(f"{path} has no rows of data.")
    names, kinds = [str(name).strip() for name in frame], [dtype.kind for dtype in frame.dtypes]
    places = [f"row {i}" for i in range(1, len(frame) + 1)]
    written = {
        j: _as_text(frame.iloc[:, j])
        for j, kind in enumerate(kinds)
        if kind not in "iuf" or (kind != "f" and (j < 2 or verbatim(names[j])))
    }
    numeric = np.array([kind in "biuf" for kind in kinds])
    text = GAP.join(GAP.join(written[j]) for j in np.flatnonzero(~numeric).tolist())
    parser = Parser(layout.decimal or decimal_mark(text, path), thousands=bool(layout.decimal))
    values = np.empty(frame.shape)
    values[:, numeric] = frame.loc[:, numeric].to_numpy(dtype=float, na_value=np.nan)
    values[np.isnan(values)] = np.nan  # R's NA has a tag of its own.
    if not numeric.all():
        values[:, ~numeric] = parser.parse(split_cells(text)).reshape(-1, len(frame)).T
    infinite = np.isinf(values)
    values[infinite] = parser.tagged(map(str, values[infinite].tolist()))
    return Table(
        path,
        rows=tuple(Label("", place) for place in places),
        columns=tuple(Label(name, f"column {j}") for j, name in enumerate(names, 1)),
        values=values,
        words=parser.words,
        missing=is_missing(values, parser.words, layout.na),
        written={f"column {j + 1}": dict(zip(places, written[j], strict=True)) for j in written},
    )


def _as_text(column: pd.Series) -> list[str]:
    cells = column.astype(object).where(column.notna(), "")
    return [str(cell).replace(GAP, " ").strip() for cell in cells]
