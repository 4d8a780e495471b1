"""Walk through a value in memory, and give a digest of all that it holds."""

import copyreg
import functools
import hashlib
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from types import BuiltinFunctionType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from simstudy.config.python import is_library
from simstudy.contract.calling.pickling import CACHED
from simstudy.contract.identity.datafiles import find_data_files
from simstudy.contract.identity.packages import package_version
from simstudy.contract.seeding.global_state import STATES
from simstudy.contract.seeding.streams import digest

Fingerprint = dict[str, str]
"""A digest for each part of the code that is reached, and a version for each installed package."""

NOT_BEHAVIOUR = {
    *("__doc__", "__module__", "__dict__", "__weakref__", "__annotations__", "__slotnames__"),
    *("__firstlineno__", "__static_attributes__", "__dataclass_fields__", "__dataclass_params__"),
    *("_abc_impl", "__signature__", "__annotate_func__", "__annotations_cache__"),
    "__classdictcell__",
}
"""The attributes of functions and classes that cannot change what they do."""

_IMMUTABLE = 1 << 8
"""Python's flag for a class whose members are compiled in."""


class Unidentified(Exception):
    """Part of an object is hidden, so a change to it could not be seen."""


class ValueReader(ABC):
    """Reads containers by their items, and other objects by what pickle would keep.

    A subclass says how the user's functions, classes and modules count. ``parts`` gathers the
    version of each package that is met. Seeds derive from these digests, so they must not change.
    """

    def __init__(self) -> None:
        # NumPy makes every random stream, whether or not a function mentions it.
        self.parts: Fingerprint = {"numpy": package_version("numpy")}
        self._open: list[int] = []
        self._done: dict[int, tuple[Any, str]] = {}

    @abstractmethod
    def _function(self, function: FunctionType) -> Any: ...

    @abstractmethod
    def _class(self, cls: type) -> Any: ...

    @abstractmethod
    def _module(self, module: ModuleType) -> Any: ...

    def read(self, value: Any) -> Any:
        """Give plain data that stand for the value."""
        if value is None or type(value) in (bool, int, float, complex, str):
            return repr(value)
        if isinstance(value, bytes | bytearray):
            return hashlib.blake2b(value).hexdigest()
        if id(value) in self._open:
            return ["again", self._open[::-1].index(id(value))]
        if id(value) not in self._done:
            self._open.append(id(value))
            try:
                # The value is kept too, so that no later one takes its id.
                self._done[id(value)] = value, digest(self._content(value))
            finally:
                self._open.pop()
        return self._done[id(value)][1]

    def _content(self, value: Any) -> Any:
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *map(self.read, value)]
        if kind in (set, frozenset):
            return ["set", *sorted(map(str, map(self.read, value)))]
        if kind in (dict, MappingProxyType):
            return ["dict", *([self.read(k), self.read(v)] for k, v in value.items())]
        if kind is np.ndarray and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, self.read(value.tobytes())]
        if any(value is state for state in STATES.values()):
            return "the global random state"
        if isinstance(value, ModuleType):
            return self._module(value)
        if is_exported(value):
            return self._exported(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        return self._wrapped(value) or self._reduced(value)

    def _exported(self, value: Any) -> Any:
        return [self._package(value.__module__), value.__qualname__]

    def _package(self, module: str) -> str:
        """Note the version of the package that has this module, and give the package's name."""
        top = module.partition(".")[0]
        if top not in sys.stdlib_module_names:
            self.parts[top] = package_version(top)
        return top

    def _wrapped(self, value: Any) -> Any:
        """See through the wrappers that pickle cannot keep, or keeps with a random number."""
        if isinstance(value, functools.partial):
            return [self._reduced(value), _files_named_by(value)]
        if isinstance(value, property):
            return ["property", self.read((value.fget, value.fset))]
        if isinstance(value, functools.cached_property):
            return ["cached", self.read(value.func)]
        if type(value).__module__.startswith("numba") and hasattr(value, "__wrapped__"):
            options = repr(sorted(getattr(value, "targetoptions", {}).items()))
            return [self._package("numba"), options, self.read(value.__wrapped__)]
        if isinstance(value, staticmethod | classmethod) or type(value) is CACHED:
            return [type(value).__name__, self.read(value.__wrapped__)]
        if type(value).__name__ in ("member_descriptor", "getset_descriptor", "_tuplegetter"):
            return type(value).__name__
        return None

    def _reduced(self, value: Any) -> Any:
        reduce = copyreg.dispatch_table.get(type(value))
        parts = reduce(value) if reduce else value.__reduce_ex__(4)
        if isinstance(parts, str):
            home = getattr(value, "__module__", None) or type(value).__module__
            if not is_library(home) and not isinstance(value, BuiltinFunctionType):
                raise Unidentified(f"{parts} is compiled code")
            return [self._package(home), parts]
        return [self.read(list(p) if isinstance(p, Iterator) else p) for p in parts]


def is_exported(value: Any) -> bool:
    """Tell whether a function or class is a library's, and can be found there by its name."""
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    if not isinstance(module, str) or not isinstance(name, str) or not is_library(module):
        return False
    found = functools.reduce(
        lambda owner, part: getattr(owner, part, None), name.split("."), sys.modules.get(module)
    )
    # A class that a library makes to order, as make_dataclass does, has the user's members.
    return found is value or (isinstance(value, type) and bool(value.__flags__ & _IMMUTABLE))


def attributes_of(owner: Any) -> dict[str, Any]:
    """Give the attributes of a function or class that may matter, in the order of their names."""
    return {name: vars(owner)[name] for name in sorted(vars(owner)) if name not in NOT_BEHAVIOUR}


def _files_named_by(partial: functools.partial[Any]) -> list[str]:
    """A data file that a partial names counts by its content, as one in an option does."""
    given = [*(("", value) for value in partial.args), *partial.keywords.items()]
    plain = [{k: str(v) if isinstance(v, Path) else v} for k, v in given]
    return [file.digest for file in find_data_files(partial.func, plain, Path.cwd()).values()]
