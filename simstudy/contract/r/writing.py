"""Write Python values in R's native serialisation."""

import math
import os
import struct
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.contract.calling.mistakes import StudyMistake
from simstudy.contract.r import wire
from simstudy.contract.r.values import RValue, StandIn

start = struct.Struct("=ii").pack
"""The beginning of a vector: its flags and its length."""

NULL = struct.pack("=i", wire.NULL)
WRAPPED = b"simstudy_wrapped"
"""The class of a value that R must unserialise."""

_ONE_DOUBLE = struct.Struct("=iid").pack
_NA_DOUBLE = np.array(wire.NA_DOUBLE_BITS, np.uint64).view(np.float64)
_FLOAT64 = np.dtype(np.float64)
_LARGEST_INTEGER = 2**31 - 1

Attributes = dict[str, bytes]

# The kinds of generator are L'Ecuyer-CMRG, Inversion and Rejection. A state of R's usual
# Mersenne-Twister has 624 words, and making and sending those would cost more than a quick call.
_KINDS_OF_GENERATOR = 10407
_WORDS = 6
_NAN, _NEGATIVE_NAN = (struct.pack("=H", bits) for bits in (0x7FF8, 0xFFF8))
_MOST_TO_SEARCH = 200


def seed_words(rng: np.random.Generator | bytes) -> bytes:
    """Take from a stream the six words that seed R's generator."""
    if isinstance(rng, bytes):
        return rng[: 4 * _WORDS]
    return rng.bit_generator.random_raw(_WORDS // 2).tobytes()


def generator_states(seeds: Sequence[bytes]) -> NDArray[np.int32]:
    """Give a row of ``.Random.seed`` for each seed. Odd words under 2³¹ are always valid."""
    states = np.full((len(seeds), 1 + _WORDS), _KINDS_OF_GENERATOR, np.int32)
    words = np.frombuffer(b"".join(seeds), np.int32).reshape(len(seeds), -1)
    states[:, 1:] = words[:, :_WORDS] & _LARGEST_INTEGER | 1
    return states


def integers(values: NDArray[np.int32]) -> bytes:
    """Give the entries of an array, row after row, as a vector."""
    return start(wire.INTEGER, values.size) + values.tobytes()


def raw(content: bytes) -> bytes:
    return start(wire.RAW, len(content)) + content


def encode(value: Any) -> bytes:
    """Give a value as R reads it. A Python number is a double, whether or not it is whole."""
    kind = type(value)
    if kind is np.ndarray and value.ndim == 1 and value.dtype == _FLOAT64:
        # For a short vector, its bytes tell sooner than NumPy that nothing is missing.
        if len(value) <= _MOST_TO_SEARCH:
            content = value.tobytes()
            if _NAN not in content and _NEGATIVE_NAN not in content:
                return start(wire.DOUBLE, len(value)) + content
    elif (kind is float or kind is int) and value == value:
        return _ONE_DOUBLE(wire.DOUBLE, 1, value)
    if value is None:
        return NULL
    if isinstance(value, RValue):
        attributes = {"class": texts([WRAPPED.decode()])}
        attributes |= {"packages": texts([value.packages])} if value.packages else {}
        return _vector(wire.RAW, len(value.content), value.content, attributes)
    if kind is StandIn:
        return _array(np.array([value.position]), {"class": texts(["simstudy_stand_in"])})
    if isinstance(value, str | os.PathLike):
        return texts([str(value)])
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _array(np.array([value], float), {})
    if isinstance(value, bool | complex | np.generic):
        return (
            encode(int(value)) if isinstance(value, np.integer) else _array(np.array([value]), {})
        )
    if isinstance(value, np.ndarray):
        return _array(value, _dimensions(value))
    if isinstance(value, Mapping):
        return as_list([*map(encode, value.values())], {"names": texts([*map(str, value)])})
    if isinstance(value, list | range):
        return _entries(value, {}, is_list=not value)
    if isinstance(value, tuple):
        names = {"names": texts(value._fields)} if hasattr(value, "_fields") else {}
        return as_list([*map(encode, value)], names)
    if kind.__module__.startswith("pandas"):
        return _from_pandas(value)
    raise _no_form(f"a Python value of class {kind.__name__}")


def _no_form(what: str) -> StudyMistake:
    return StudyMistake(
        f"an R function needs {what}, which has no R form; give it numbers, text, arrays, "
        "lists, dicts or DataFrames"
    )


def as_list(parts: Sequence[bytes], attributes: Attributes | None = None) -> bytes:
    return _vector(wire.LIST, len(parts), b"".join(parts), attributes or {})


def texts(values: Sequence[str | None], attributes: Attributes | None = None) -> bytes:
    return _vector(wire.TEXTS, len(values), b"".join(map(_text, values)), attributes or {})


@lru_cache(maxsize=4096)
def _text(value: str | None) -> bytes:
    if value is None:
        return start(wire.TEXT, -1)
    if "\0" in value:
        raise _no_form("a text with a NUL character")
    content = value.encode("utf-8", "surrogateescape")
    return start(wire.TEXT | wire.IS_UTF8, len(content)) + content


def _vector(kind: int, size: int, content: bytes, attributes: Attributes) -> bytes:
    if not attributes:
        return start(kind, size) + content
    flags = kind | wire.HAS_ATTRIBUTES | (wire.IS_OBJECT if "class" in attributes else 0)
    tag = start(wire.PAIRLIST | wire.HAS_TAG, wire.SYMBOL)
    pairs = (part for name, value in attributes.items() for part in (tag, _text(name), value))
    return b"".join([start(flags, size), content, *pairs, NULL])


def _dimensions(array: NDArray[Any]) -> Attributes:
    names = getattr(array, "dimnames", None)
    if array.ndim < 2 and names is None:
        return {}
    attributes = {"dim": _array(np.array(array.shape), {})}
    return attributes if names is None else attributes | {"dimnames": encode(names)}


def _array(array: Any, attributes: Attributes, missing: Any = None) -> bytes:
    """``missing`` marks the entries that are NA, besides those that are NaN, NaT or masked."""
    if isinstance(array, np.ma.MaskedArray):
        array, missing = array.data, np.ma.getmaskarray(array).ravel("F")
    flat, letter = np.asarray(array).ravel("F"), array.dtype.kind
    if letter in "OUT":
        entries = flat.astype(object)
        entries[missing if missing is not None else slice(0)] = None
        return _entries(entries.tolist(), attributes)
    if letter == "M":
        is_date = array.dtype == "datetime64[D]"
        attributes = attributes | {"class": texts(["Date"] if is_date else ["POSIXct", "POSIXt"])}
        attributes |= {} if is_date else {"tzone": texts(["UTC"])}
        flat = (flat - np.datetime64(0, "D")) / np.timedelta64(1, "D" if is_date else "s")
    elif letter == "b" or (letter in "iu" and _fits_integers(flat)):
        flat = flat.astype(np.int32)
        if missing is not None:
            flat[missing] = wire.NA_INTEGER
        kind = wire.LOGICAL if letter == "b" else wire.INTEGER
        return _vector(kind, len(flat), flat.tobytes(), attributes)
    elif letter not in "fiuc":
        raise _no_form(f"an array of {array.dtype}")
    flat = flat.astype(np.complex128 if letter == "c" else np.float64, copy=False)
    missing = np.isnan(flat) if missing is None else np.isnan(flat) | missing
    if missing.any():
        flat = np.where(missing, _NA_DOUBLE, flat)
    kind = wire.COMPLEX if letter == "c" else wire.DOUBLE
    return _vector(kind, len(flat), flat.tobytes(), attributes)


def _fits_integers(flat: NDArray[Any]) -> bool:
    return not flat.size or max(int(flat.max()), -int(flat.min())) <= _LARGEST_INTEGER


def _entries(entries: Sequence[Any], attributes: Attributes, is_list: bool = False) -> bytes:
    """Make a vector of entries that are all text, all logical or all numbers, and else a list."""
    missing = [entry is None or (isinstance(entry, float) and entry != entry) for entry in entries]
    pairs = list(zip(entries, missing, strict=True))
    kinds = {type(entry) for entry, is_missing in pairs if not is_missing}
    if not is_list:
        if (kinds or not entries) and all(issubclass(kind, str) for kind in kinds):
            return texts([None if is_missing else entry for entry, is_missing in pairs], attributes)
        is_logical = bool(kinds) and kinds <= {bool, np.bool_}
        numbers = (int, float, np.integer, np.floating)
        if is_logical or all(issubclass(kind, numbers) and kind is not bool for kind in kinds):
            filled = [0 if is_missing else entry for entry, is_missing in pairs]
            values = np.array(filled, bool if is_logical else float)
            return _array(values, attributes, np.array(missing))
    return as_list([*map(encode, entries)], attributes)


def _from_pandas(value: Any) -> bytes:
    import pandas as pd

    if value is pd.NA or value is pd.NaT:
        return encode(math.nan)
    if isinstance(value, pd.DataFrame):
        attributes = {
            "names": texts([*map(str, value.columns)]),
            "class": texts(["data.frame"]),
            "row.names": _row_names(value.index),
        }
        return as_list([_column(column, {}) for _, column in value.items()], attributes)
    if isinstance(value, pd.Series):
        is_named = value.index.dtype.kind not in "iu"
        return _column(value, {"names": texts([*map(str, value.index)])} if is_named else {})
    if isinstance(value, pd.Index | pd.api.extensions.ExtensionArray):
        return _column(pd.Series(value), {})
    raise _no_form(f"a Python value of class {type(value).__name__}")


def _row_names(index: Any) -> bytes:
    """R's rows have different names, or numbers from 1."""
    if index.nlevels > 1:
        raise _no_form("a DataFrame with a MultiIndex (reset_index() makes columns of it)")
    is_numbered = index.dtype.kind in "iu"
    if len(index) and index.is_unique and not is_numbered:
        return texts([*map(str, index)])
    if is_numbered and index.is_unique and not np.array_equal(index, np.arange(len(index))):
        numbers = index.to_numpy() + 1
        return _array(numbers, {}) if _fits_integers(numbers) else texts([*map(str, numbers)])
    return start(wire.INTEGER, 2) + start(wire.NA_INTEGER, -len(index))


def _column(series: Any, attributes: Attributes) -> bytes:
    dtype = series.dtype
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return _array(series.to_numpy(), attributes)
    missing = series.isna().to_numpy()
    if dtype.name == "category":
        attributes = attributes | {
            "levels": texts([*map(str, dtype.categories)]),
            "class": texts(["ordered", "factor"] if dtype.ordered else ["factor"]),
        }
        return _array(series.array.codes.astype(np.int32) + 1, attributes, missing)
    if dtype.kind == "M":
        return _array(series.to_numpy("datetime64[us]"), attributes)
    if dtype.kind in "biuf":
        plain = {"b": bool, "f": float}.get(dtype.kind, np.int64)
        return _array(series.to_numpy(plain, na_value=plain(0)), attributes, missing)
    return _array(series.to_numpy(object), attributes, missing)
