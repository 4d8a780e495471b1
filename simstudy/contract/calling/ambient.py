"""Carry to workers the settings by which a script turns a warning into an error."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np


class Filter(NamedTuple):
    """A warnings filter, with its category by name, since a worker may lack that class."""

    action: Any
    message: str
    home: str
    category: str
    module: str
    line: int


class ErrorSettings(NamedTuple):
    """NumPy's handling of floating-point errors, and the warnings filters that decide on errors."""

    floating_point: dict[str, Any]
    filters: list[Filter]

    @classmethod
    def current(cls) -> "ErrorSettings":
        # A handler of NumPy's "call" and "log" cannot travel.
        modes = {k: v for k, v in np.geterr().items() if v in ("ignore", "warn", "raise")}
        filters = _filters()
        last = max((i for i, each in enumerate(filters) if each.action == "error"), default=-1)
        return cls(modes, filters[: last + 1])

    @property
    def raising(self) -> list[str]:
        """The kinds of floating-point error that raise an exception."""
        return sorted(kind for kind, mode in self.floating_point.items() if mode == "raise")

    @contextmanager
    def applied(self) -> Iterator[None]:
        with np.errstate(**self.floating_point), warnings.catch_warnings():
            is_set = set(self.filters) <= set(_filters())
            for action, message, home, name, module, line in () if is_set else self.filters[::-1]:
                if category := getattr(sys.modules.get(home), name, None):
                    warnings.filterwarnings(action, message, category, module, line)
            yield


def _filters() -> list[Filter]:
    def pattern(text: Any) -> str:
        return str(getattr(text, "pattern", text or ""))

    return [
        Filter(action, pattern(message), kind.__module__, kind.__name__, pattern(module), line)
        for action, message, kind, module, line in warnings.filters
        if isinstance(kind, type)
    ]
