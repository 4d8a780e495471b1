"""Identify floating-point numbers without their last bits, which differ between processors."""

import math

import numpy as np
from numpy.typing import NDArray

_SCALAR_DIGITS = 13
_ARRAY_DIGITS = 9
_PROJECTIONS = 2
_CHUNK = 1 << 20


def rounded_number(value: float) -> str:
    """Write a number to 13 significant digits, or in full if it is whole and larger."""
    is_large = value.is_integer() and abs(value) >= 10**_SCALAR_DIGITS
    return f"float {value + 0.0:.{17 if is_large else _SCALAR_DIGITS}g}"


def rounded_array(array: NDArray[np.float64]) -> list[int]:
    """Summarise finite numbers so that a change in their ninth digit shows, and rounding does not.

    Of many numbers that are each rounded, some would lie on a boundary. So only the largest size
    and two sums with fixed random weights are rounded, relative to that size.
    """
    values = array.ravel()
    largest = float(np.abs(values).max(initial=0))
    if not largest:
        return []
    source, summary = np.random.PCG64(0), [math.log(largest) + math.pi]
    for _ in range(_PROJECTIONS):
        total = 0.0
        for start in range(0, len(values), _CHUNK):
            chunk = values[start : start + _CHUNK] / largest
            total += float(np.sum(chunk * (source.random_raw(len(chunk)) / 2.0**63 - 1)))
        summary.append(total / math.sqrt(len(values)))
    return [round(number * 10**_ARRAY_DIGITS) for number in summary]
