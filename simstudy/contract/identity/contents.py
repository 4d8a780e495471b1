"""Read a value for a key: alike on every processor and Python, and whatever pickle makes of it."""

import dataclasses
import enum
import random
import sys
from collections.abc import Iterator
from pathlib import Path, PurePath
from types import ModuleType
from typing import Any

import numpy as np

from simstudy.config.python import is_library
from simstudy.contract.identity.classes import written_parts
from simstudy.contract.identity.datafiles import file_digest
from simstudy.contract.identity.libraries import name_in_its_library
from simstudy.contract.identity.mentions import Places
from simstudy.contract.identity.packages import built_in_parts
from simstudy.contract.identity.rounding import rounded_array, rounded_number
from simstudy.contract.identity.values import Unidentified, ValueReader
from simstudy.contract.seeding.global_state import STATES

_LONGEST_TEXT = 5000
_LONGEST_LIST_OF_SCALARS = 16


def is_own_random_generator(value: Any) -> bool:
    """Tell whether a value is a random generator that no replicate's seed controls."""
    is_generator = isinstance(value, np.random.Generator | np.random.RandomState | random.Random)
    return is_generator and not any(value is state for state in STATES.values())


class ContentReader(ValueReader):
    """Reads data and classes. A subclass follows the user's functions and modules.

    Attributes
    ----------
    modules
        The user's modules that were reached, by name.
    held_texts
        The strings and paths inside the values that were read.
    """

    def __init__(self, places: Places) -> None:
        super().__init__()
        self.modules: dict[str, ModuleType] = {}
        self.held_texts: set[str] = set()
        self._places = places

    def read(self, value: Any) -> Any:
        if isinstance(value, float):
            return rounded_number(float(value))
        if isinstance(value, str | PurePath) and len(text := str(value)) < _LONGEST_TEXT:
            self.held_texts.add(text)
            if type(value) is str or isinstance(value, PurePath):
                return repr(self._places.relative(text))
        return super().read(value)

    def _content(self, value: Any) -> Any:
        is_long = type(value) in (list, tuple) and len(value) > _LONGEST_LIST_OF_SCALARS
        if is_long and all(type(item) is float for item in value):
            return [type(value).__name__, self.read(np.array(value))]
        if type(value) is np.ndarray and value.dtype in (np.float64, np.complex128):
            numbers = np.ascontiguousarray(value).view(np.float64)
            is_finite = np.isfinite(numbers)
            rest = np.where(is_finite, 0, np.nan_to_num(numbers, nan=1, posinf=2, neginf=3))
            summary = rounded_array(np.where(is_finite, numbers, 0))
            return [str(value.dtype), value.shape, summary, self.read(rest.astype(np.int8))]
        if is_own_random_generator(value):
            # Its state may be new in every process. Replaying shows whether it is drawn from.
            return type(value).__name__
        if isinstance(value, enum.Enum):
            return [self.read(type(value)), value.name]
        if type(value).__name__ == "DataFrame" and type(value).__module__.startswith("pandas"):
            return self._frame(value)
        return super()._content(value)

    def _frame(self, frame: Any) -> Any:
        """Read each column on its own scale, and take no entry for the name of anything."""
        texts = set(self.held_texts)
        columns = [
            [str(c.dtype), self.read(c.dtype), self.read(np.asarray(c))] for _, c in frame.items()
        ]
        labels = [self.read(np.asarray(axis)) for axis in frame.axes]
        self.held_texts = texts
        return [self._package("pandas"), labels, columns]

    def _exported(self, value: Any) -> Any:
        if value.__module__.startswith("simstudy."):
            self.parts |= built_in_parts(value.__module__)
            # The name of a compiled kernel includes the width of the processor's vectors.
            return [value.__module__, getattr(value, "__name__", "")]
        return super()._exported(value)

    def _package(self, module: str) -> str:
        return "simstudy" if module.partition(".")[0] == "simstudy" else super()._package(module)

    def _reduced(self, value: Any) -> Any:
        if self._is_compiled(getattr(value, "__module__", None)) and callable(value):
            return getattr(value, "__name__", "")
        if name := name_in_its_library(value):
            return [self._package(type(value).__module__), name]
        if isinstance(value, Iterator):
            # Pickle keeps less of iterators from one Python to the next.
            return [self.read(type(value))]
        try:
            return super()._reduced(value)
        except (Unidentified, RecursionError):
            raise
        except Exception:
            # A lock, an open file or a connection has no content to count.
            return [self._package(type(value).__module__), type(value).__name__]

    def _class(self, cls: type) -> Any:
        if self._is_compiled(cls.__module__):
            return cls.__qualname__
        if is_library(cls.__module__) and not dataclasses.is_dataclass(cls):
            self._package(cls.__module__)
        self._note_module(cls.__module__)
        return [cls.__qualname__, *map(self.read, written_parts(cls))]

    def _note_module(self, name: str | None) -> None:
        if (module := sys.modules.get(name or "")) and not is_library(name):
            self.modules[module.__name__] = module

    def _is_compiled(self, module: str | None) -> bool:
        """Tell whether a module is a compiled one of the user's. It then counts by its file."""
        file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
        if is_compiled := file.endswith((".so", ".pyd")) and not is_library(module):
            self.parts[f"{module}:*"] = file_digest(Path(file))
        return is_compiled
