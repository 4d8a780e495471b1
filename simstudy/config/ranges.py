"""``range(start, stop, step)``, in exact arithmetic: it never reaches ``stop``, nor 0.70000001."""

import math
import re
from fractions import Fraction
from typing import Any

from simstudy.config.values import is_number, literal, number_literal, with_literals_as
from simstudy.config.yaml_file import MAX_VALUES
from simstudy.errors import InputError


def expanded(value: Any) -> Any:
    """Give the values of a range, and anything else as it is."""
    return with_literals_as(int, range_as_written(value))


def range_as_written(value: Any) -> Any:
    """As `expanded`, but whole values are marked as floats if the start or the step is one."""
    if not isinstance(value, str) or not re.match(r"range\s*\(", value):
        return value
    found = re.fullmatch(r"range\s*\((.*)\)", value)
    if not found:
        raise InputError('inside {...}, put quotes around a range: "range(0, 1, 0.25)"')
    words = [word.strip().rpartition("=") for word in found[1].split(",")]
    names = ("start", "stop", "step")[len(words) == 1 :]
    given = {key or name: literal(text) for (key, _, text), name in zip(words, names, strict=False)}
    numbers: dict[str, Any] = {"start": 0, "stop": None, "step": 1} | given
    sound = all(is_number(number) and math.isfinite(number) for number in numbers.values())
    if not sound or len(numbers) > 3 or len(given) < len(words) or not numbers["step"]:
        raise InputError(f"expected a list, or range(start, stop, step), not {value}")
    start, stop, step = (Fraction(repr(number)) for number in numbers.values())
    if (count := math.ceil((stop - start) / step)) > MAX_VALUES:
        raise InputError(f"too large, with over {MAX_VALUES:,} values")
    is_float = {type(numbers["start"]), type(numbers["step"])} != {int}
    return [number_literal(float(start + index * step), is_float) for index in range(count)]
