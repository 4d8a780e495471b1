"""Users' arrays, lists and data frames, checked and turned into float64."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


class Matrix(NamedTuple):
    """Observations in rows. ``values`` may be the caller's own array: never write to it."""

    values: Floats
    columns: tuple[str, ...] | None


def _column(columns: Sequence[str] | None, index: int) -> str:
    return f"column {index}" if columns is None else f"column {columns[index]!r}"


def _place(index: Sequence[int], columns: Sequence[str] | None) -> str:
    if len(index) == 2:
        return f" at row {index[0]}, {_column(columns, index[1])}"
    return f" at position {index[0]}" if len(index) == 1 else ""


def as_floats(data: ArrayLike, name: str, columns: Sequence[str] | None = None) -> Floats:
    """``data`` as a contiguous float64 array of finite numbers, of any shape."""
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"the rows of {name} differ in length") from None
    if array.dtype.kind not in "biuf":
        entry: Any
        for index, entry in np.ndenumerate(np.asarray(data, dtype=object)):
            if not isinstance(entry, Real | np.bool_):
                raise ValueError(
                    f"{name} must hold real numbers, but has {entry!r}{_place(index, columns)}"
                )
    values = np.asarray(array, dtype=np.float64, order="C")
    finite = np.isfinite(values)
    if not finite.all():
        first = tuple(np.argwhere(~finite)[0])
        what = "NaN" if np.isnan(values[first]) else "an infinite value"
        raise ValueError(
            f"{name} has {what}{_place(first, columns)}; "
            f"remove or impute its {np.sum(~finite)} missing or infinite value(s)"
        )
    return values


def as_vector(data: ArrayLike, name: str, length: int | None = None) -> Floats:
    """A vector of finite numbers. With ``length``, a single number is repeated that often."""
    values = as_floats(data, name)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim == 0 and length is not None:
        return np.full(length, values)
    if values.ndim != 1 or length not in (None, len(values)):
        wanted = "a vector" if length is None else f"one number or {length} numbers"
        raise ValueError(f"{name} must be {wanted}, but has shape {values.shape}")
    return values


def row_labels(data: ArrayLike) -> tuple[str, ...] | None:
    """The index of a Series or a data frame. A list's ``index`` is a method."""
    index = getattr(data, "index", None)
    return None if index is None or callable(index) else tuple(map(str, index))


def reordering(first: ArrayLike, second: ArrayLike) -> list[int] | None:
    """Where ``second`` has each row label of ``first``, if only their order differs."""
    wanted, found = row_labels(first), row_labels(second)
    if wanted is None or found is None or wanted == found:
        return None
    position = {label: index for index, label in enumerate(found)}
    if len(wanted) == len(found) == len(position) and position.keys() == set(wanted):
        return [position[label] for label in wanted]
    return None


def as_column_values(data: ArrayLike, name: str, matrix: Matrix) -> Floats:
    """One number for each column of ``matrix``; a Series is matched to the columns by name."""
    values = as_vector(data, name, matrix.values.shape[1])
    labels = row_labels(data)
    if matrix.columns is None or labels is None:
        return values
    if list(getattr(data, "index", ())) == list(range(len(values))):
        return values
    return values[_matching(matrix.columns, labels, name)]


def as_matrix(x: ArrayLike, name: str = "x", min_rows: int = 2) -> Matrix:
    """A matrix of finite numbers, with its column names if it is a data frame."""
    names = getattr(x, "columns", None)
    # Iterating over a pandas index takes ten times as long as listing it.
    listed = names.tolist() if names is not None and hasattr(names, "tolist") else names
    columns = None if listed is None else tuple(map(str, listed))
    values = as_floats(x, name, columns)
    if values.ndim != 2 or values.shape[1] == 0:
        raise ValueError(
            f"{name} must be a matrix with observations in rows, but has shape {values.shape}"
        )
    if len(values) < min_rows:
        raise ValueError(f"{name} needs at least {min_rows} rows, but has {len(values)}")
    return Matrix(values, columns)


def _matching(wanted: tuple[str, ...], found: tuple[str, ...], name: str) -> list[int]:
    if wanted == found:
        return list(range(len(found)))
    position = {label: index for index, label in enumerate(found)}
    for label in wanted:
        if label not in position:
            raise ValueError(f"x has a column {label!r}, but {name} has none of that name")
    if len(set(wanted)) < len(wanted):
        raise ValueError(f"x and {name} repeat a column name, so their order must be the same")
    return [position[label] for label in wanted]


def two_samples(x: ArrayLike, y: ArrayLike, min_rows: int = 2) -> tuple[Matrix, Matrix]:
    """Two samples of the same variables. Data frames are matched by column name."""
    first, second = as_matrix(x, "x", min_rows), as_matrix(y, "y", min_rows)
    widths = first.values.shape[1], second.values.shape[1]
    if widths[0] != widths[1]:
        raise ValueError(f"x has {widths[0]} columns, but y has {widths[1]}")
    values = second.values
    if first.columns and second.columns and first.columns != second.columns:
        values = np.ascontiguousarray(values[:, _matching(first.columns, second.columns, "y")])
    columns = first.columns or second.columns
    return Matrix(first.values, columns), Matrix(values, columns)


def refuse_columns(bad: NDArray[np.bool_], columns: Sequence[str] | None, fault: str) -> None:
    """Name the first of the ``bad`` columns, if there is one, and what is wrong with it."""
    found = np.flatnonzero(bad)
    if found.size:
        others = f" (and {found.size - 1} more)" if found.size > 1 else ""
        raise ValueError(f"{_column(columns, found[0])}{others} {fault}; remove it")


def refuse_constant(*matrices: Matrix) -> None:
    """Refuse a column that varies in none of the samples."""
    constant = np.all([(m.values == m.values[0]).all(axis=0) for m in matrices], axis=0)
    fault = "is constant" if len(matrices) == 1 else "is constant within each group"
    refuse_columns(constant, matrices[0].columns, fault)


def center(values: Floats) -> Floats:
    return values - values.mean(axis=0)


def rescale(values: Floats) -> tuple[Floats, int]:
    """``values / 2**exponent``, just below 1 in size, and the exponent.

    The variance of U(6) has degree 24 in the data, so their unit alone could overflow it.
    Dividing by a power of two changes no digit.
    """
    exponent = int(np.frexp(max(values.max(), -values.min()))[1])
    return values * 2.0**-exponent, exponent


def residuals(x: Matrix, y: Matrix) -> tuple[Floats, Floats, int]:
    """Each sample about its own mean, both divided by ``2**exponent``."""
    both, exponent = rescale(np.vstack([center(x.values), center(y.values)]))
    return both[: len(x.values)], both[len(x.values) :], exponent


def as_counts(
    successes: ArrayLike, trials: ArrayLike
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The successes and trials of two or more groups; one number of trials serves for all.

    Two Series with the same labels are matched by them.
    """
    x = as_vector(successes, "successes")
    n = as_vector(trials, "trials", len(x))
    if order := reordering(successes, trials):
        n = n[order]
    if len(x) < 2:
        raise ValueError(f"successes needs at least 2 groups, but has {len(x)}")
    for name, counts, least in ("successes", x, 0), ("trials", n, 1):
        bad = np.flatnonzero((counts != np.round(counts)) | (counts < least) | (counts > 2**53))
        if bad.size:
            raise ValueError(
                f"{name} must be whole numbers of at least {least}, "
                f"but has {counts[bad[0]]:g} at position {bad[0]}"
            )
    if (x > n).any():
        at = np.argmax(x > n)
        raise ValueError(f"position {at} has {x[at]:g} successes in only {n[at]:g} trials")
    return x.astype(np.int64), n.astype(np.int64)
