"""One meaning for each typed value, whether it comes from a file or an override.

Seeds derive from values, so ``100``, ``100.0`` and ``1e2`` must become the same object.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

WORDS: dict[str, Any] = {
    **dict.fromkeys(["true", "yes", "on"], True),
    **dict.fromkeys(["false", "no", "off"], False),
    **dict.fromkeys(["", "~", "null"]),
    **dict.fromkeys(["inf", "+inf", ".inf", "+.inf", "infinity", "∞"], math.inf),
    **dict.fromkeys(["-inf", "-.inf", "-infinity", "-∞"], -math.inf),
    **dict.fromkeys(["nan", ".nan"], math.nan),
}
INTEGER = re.compile(r"[-+]?[0-9]{1,100}(_[0-9]{3})*")
DECIMAL = re.compile(r"[-+]?([0-9]+(_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?")


class FloatLiteral(int):
    """A whole number typed with a decimal point. It exists only while a study is composed."""


def from_text(text: str) -> Any:
    """The value of an unquoted word. Numbers are always decimal, and never times or dates."""
    return normalise(literal(text))


def literal(text: str) -> Any:
    """As `from_text`, but a whole number with a decimal point is a `FloatLiteral`."""
    word = text.lower().replace("−", "-")
    if text == "None":
        return None
    if word in WORDS:
        return WORDS[word]
    if INTEGER.fullmatch(word):
        return int(word)
    if DECIMAL.fullmatch(word):
        return number_literal(float(word), is_float="." in word)
    return text


def number_literal(number: float, is_float: bool) -> float:
    """Normalise a number, and mark it if it is whole but was typed as a float."""
    number = normalise(number)
    return FloatLiteral(number) if is_float and isinstance(number, int) else number


def with_literals_as(kind: type[float], value: Any) -> Any:
    """Copy a value, with each `FloatLiteral` in it as a plain ``int`` or ``float``."""
    if isinstance(value, dict):
        return {key: with_literals_as(kind, item) for key, item in value.items()}
    if isinstance(value, list):
        return [with_literals_as(kind, item) for item in value]
    return kind(value) if isinstance(value, FloatLiteral) else value


def whole_floats(value: Any, key: tuple[Any, ...] = ()) -> Iterator[tuple[Any, ...]]:
    """Yield the key of each float in a value that `normalise` makes an integer."""
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from whole_floats(item, (*key, name))
    elif isinstance(value, float | FloatLiteral) and isinstance(normalise(value), int):
        yield key


def normalise(value: Any) -> Any:
    """Turn whole floats into integers and ``"inf"`` into infinity, at any depth."""
    if isinstance(value, dict):
        return {str(key): normalise(item) for key, item in value.items()}
    if isinstance(value, list):
        return [normalise(item) for item in value]
    if isinstance(value, FloatLiteral):
        return int(value)
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return int(value)
    return float(value) if value in ("inf", "-inf") else value


def to_text(value: Any) -> str:
    """A value as it would be typed in an override."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{to_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(to_text, value)) + "]"
    if value is None:
        return "null"
    return str(value).lower() if isinstance(value, bool) else str(value)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
