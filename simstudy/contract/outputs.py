"""Read what a method returns."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

FIELDS = ("pvalue", "statistic", "zscore", "estimate", "ci_low", "ci_high", "pvalue_se")

Column = tuple[str, str]
"""An output's name, which is empty for a method's main output, and one of `FIELDS`."""


def label_of(method: str, output: str) -> str:
    """Name the test that one output of a method is."""
    return f"{method}.{output}" if output else method


def read_outputs(result: Any, size: int | None = None, output: str = "") -> dict[Column, Any]:
    """Flatten a method's result to numbers, or to arrays of ``size`` if it is vectorised."""
    if isinstance(result, float | int | np.ndarray | np.generic):
        return {(output, "pvalue"): _number(result, size, "pvalue")}

    fields: Mapping[str, Any]
    if not isinstance(result, Mapping):
        fields = {name: getattr(result, name, None) for name in FIELDS}
        parts = getattr(result, "components", None)
    elif ("pvalue" in result or "estimate" in result) and all(name in FIELDS for name in result):
        fields, parts = result, None
    else:
        fields, parts = {}, result

    columns = {}
    if fields.get("pvalue") is not None or fields.get("estimate") is not None:
        for name, value in fields.items():
            if size is None and isinstance(value, float):
                columns[output, name] = value
            elif value is not None:
                try:
                    columns[output, name] = _number(value, size, name)
                except TypeError:
                    # A vector of statistics or estimates does not spoil the p-value beside it.
                    if name == "pvalue" or fields.get("pvalue") is None:
                        raise
    if parts is not None and isinstance(parts, Mapping):
        for key, part in parts.items():
            name = f"{output}.{key}" if output else str(key)
            columns.update(read_outputs(math.nan if part is None else part, size, name))
    if not columns:
        raise TypeError(
            f"the method returned {type(result).__name__}, not a p-value, an object with "
            ".pvalue, or a mapping from names to these"
        )
    return columns


def _number(value: Any, size: int | None, field: str) -> Any:
    if size is None and isinstance(value, float):
        return value
    array = np.ma.filled(value, np.nan) if np.ma.isMaskedArray(value) else np.asarray(value)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"the method returned a {field} of type {array.dtype.name}, not a number")
    if array.size != (size or 1):
        raise TypeError(
            f"the method returned a {field} of shape {array.shape}, not "
            + ("one number" if size is None else "one for each data set")
        )
    return float(array.item()) if size is None else array.astype(float).reshape(size)
