"""Find the numbers in a value: one, or one for each term. Pandas is never imported here."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np


class Terms(dict[str, Any]):
    """A number for each term. Those of a plain vector are named by their positions."""

    is_named = True


def is_series(value: Any) -> bool:
    return hasattr(value, "iloc") and value.ndim == 1


def is_frame(value: Any) -> bool:
    return hasattr(value, "iloc") and value.ndim == 2


def is_boolean(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and all(map(is_boolean, value))
    return isinstance(value, bool) or getattr(getattr(value, "dtype", None), "kind", "") == "b"


def named(names: Any, numbers: Any) -> Terms:
    texts = [".".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in names]
    terms = Terms(zip(texts, numbers, strict=True))
    if len(terms) < len(texts):
        refuse_repeats(texts, "terms")
    return terms


def refuse_repeats(names: Sequence[str], what: str) -> None:
    """Refuse names that are the same as text, as the keys 1 and "1" are."""
    if len(set(names)) < len(names):
        ((twice, _),) = Counter(names).most_common(1)
        raise TypeError(f"the method returned two {what} named {twice!r}")


def numbers_in(value: Any, size: int | None) -> Any:
    """Give a number, `Terms`, or None if the value is neither.

    In a stack of ``size`` data sets, a number is an array with an entry for each of them.
    """
    if size is None and isinstance(value, float):
        return value
    if isinstance(value, Mapping):
        numbers = [numbers_in(np.nan if part is None else part, size) for part in value.values()]
        is_flat = not any(number is None or isinstance(number, Terms) for number in numbers)
        return named(value, numbers) if numbers and is_flat else None
    if (array := _array(value)) is None:
        return None
    if array.size == (size or 1):
        return float(array.item()) if size is None else array.reshape(size)
    if size is None and is_series(value):
        return named(value.index, array.tolist())
    if size is None and array.size == max(array.shape):
        terms = named(range(array.size), array.ravel().tolist())
    elif array.ndim == 2 and len(array) == size:
        terms = named(range(array.shape[1]), array.T)
    else:
        return None
    terms.is_named = False
    return terms


def _array(value: Any) -> Any:
    if isinstance(value, str) or is_frame(value):
        return None
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        return None
    if array.dtype.kind not in "fiub":
        return None
    return value.astype(float).filled(np.nan) if hasattr(value, "filled") else array.astype(float)
