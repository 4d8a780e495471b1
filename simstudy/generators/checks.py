"""Refuse a generator's bad parameters by name, before a study starts."""

import math
from collections.abc import Callable, Collection
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

Generator = TypeVar("Generator", bound=Callable[..., Any])


def checked_by_trial(*row_counts: str) -> Callable[[Generator], Generator]:
    """Give a generator that validates its own arguments a ``check`` attribute.

    The check draws once, with the parameters named in ``row_counts`` cut to two rows.
    """

    def attach(generator: Generator) -> Generator:
        def check(**parameters: Any) -> None:
            for name in parameters.keys() & row_counts:
                require_count(name, parameters[name])
                parameters[name] = 2
            generator(np.random.default_rng(0), **parameters)

        generator.check = check  # type: ignore[attr-defined]
        return generator

    return attach


def require_count(name: str, value: Any, low: int = 1, high: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        bounds = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise ValueError(f"{name} must be a whole number {bounds}, not {value!r}")


def require_number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, strict: bool = False
) -> None:
    """Require a finite number in [low, high], or in (low, high) if ``strict``."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high or (strict and value in (low, high)):
        if high == math.inf:
            bounds = f"above {low:g}" if strict else f"at least {low:g}"
        else:
            bounds = f"{'strictly ' if strict else ''}between {low:g} and {high:g}"
        raise ValueError(f"{name} must be {bounds}, not {value!r}")


def require_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if value not in tuple(choices):
        raise ValueError(f"{name} must be one of {', '.join(map(str, choices))}; not {value!r}")
