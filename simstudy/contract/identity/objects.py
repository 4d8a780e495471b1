"""Identify the live objects of a study in Python, which no file may hold as they now are.

The user's functions and classes are followed through what they close over and the globals that
they name. A library's count by its name and version, and anything else by what pickle would keep.
"""

import copyreg
import dis
import functools
import hashlib
import importlib
import itertools
import random
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from types import (
    BuiltinFunctionType,
    CodeType,
    FunctionType,
    MappingProxyType,
    MethodType,
    ModuleType,
)
from typing import Any

import numpy as np

from simstudy.config.python import is_library
from simstudy.contract.calling.pickling import CACHED
from simstudy.contract.identity.code_text import code_text
from simstudy.contract.identity.datafiles import find_data_files
from simstudy.contract.identity.fingerprints import CodeReader, Fingerprint, package_version
from simstudy.contract.seeding.global_state import STATES
from simstudy.contract.seeding.streams import digest

_NOT_BEHAVIOUR = {
    *("__doc__", "__module__", "__dict__", "__weakref__", "__annotations__", "__slotnames__"),
    *("__firstlineno__", "__static_attributes__", "__dataclass_fields__", "__dataclass_params__"),
    *("_abc_impl", "__signature__", "__annotate_func__", "__annotations_cache__"),
}
_STREAMS = (np.random.Generator, np.random.RandomState, random.Random)
_IMMUTABLE = 1 << 8
"""Python's flag for a class whose members are compiled in."""


class Unidentified(Exception):
    """Part of an object is hidden, so a change to it could not be seen."""


class ObjectReader:
    """Reads one object. It keeps the user's ``modules`` that it met, and any random ``streams``."""

    def __init__(self, files: CodeReader) -> None:
        self.modules: dict[str, ModuleType] = {}
        self.streams: list[str] = []
        self.holds_stream = False
        self._files = files
        self._parts: Fingerprint = {"numpy": package_version("numpy")}
        self._open: list[int] = []
        self._done: dict[int, tuple[Any, Any]] = {}

    def fingerprint(self, value: Any, name: str) -> Fingerprint:
        try:
            self._parts[f"python:{name}"] = digest(self._read(value))
        except Exception as error:
            raise Unidentified(str(error) or type(error).__name__) from error
        return dict(sorted(self._parts.items()))

    def _read(self, value: Any) -> Any:
        if value is None or type(value) in (bool, int, float, complex, str):
            return repr(value)
        if isinstance(value, bytes | bytearray):
            return hashlib.blake2b(value).hexdigest()
        if id(value) in self._open:
            return ["again", self._open[::-1].index(id(value))]
        if id(value) not in self._done:
            self._open.append(id(value))
            # The value is kept too, so that no later one takes its id.
            self._done[id(value)] = value, digest(self._content(value))
            self._open.pop()
        return self._done[id(value)][1]

    def _content(self, value: Any) -> Any:
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *map(self._read, value)]
        if kind in (set, frozenset):
            return ["set", *sorted(map(str, map(self._read, value)))]
        if kind in (dict, MappingProxyType):
            return ["dict", *([self._read(k), self._read(v)] for k, v in value.items())]
        if kind is np.ndarray and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, self._read(value.tobytes())]
        if any(value is state for state in STATES.values()):
            return "the global random state"
        self.holds_stream |= isinstance(value, _STREAMS)
        if isinstance(value, ModuleType):
            return self._module(value, None, set())
        if self._is_exported(value):
            return self._exported(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            members = {k: v for k, v in sorted(vars(value).items()) if k not in _NOT_BEHAVIOUR}
            return [value.__qualname__, *map(self._read, (type(value), value.__bases__, members))]
        return self._wrapped(value) or self._reduced(value)

    def _is_exported(self, value: Any) -> bool:
        module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
        if not isinstance(module, str) or not isinstance(name, str) or not is_library(module):
            return False
        found = functools.reduce(
            lambda o, n: getattr(o, n, None), name.split("."), sys.modules.get(module)
        )
        # A class that a library makes to order, as make_dataclass does, has the user's members.
        return found is value or (isinstance(value, type) and bool(value.__flags__ & _IMMUTABLE))

    def _exported(self, value: Any) -> Any:
        module = sys.modules.get(value.__module__)
        if module and value.__module__.startswith("simstudy."):
            self._parts |= self._files.fingerprint(module, value.__qualname__)
        return [self._library(value.__module__), value.__qualname__]

    def _library(self, module: str) -> str:
        top = module.partition(".")[0]
        if top not in sys.stdlib_module_names:
            self._parts[top] = package_version(top)
        return top

    def _module(self, module: ModuleType, names: set[str] | None, whole: set[str]) -> Any:
        """Of a user's module, follow the attributes in ``names``, or all of them."""
        if is_library(module.__name__):
            for name in sorted(names or ()) if module.__name__.startswith("simstudy") else ():
                if callable(member := vars(module).get(name)):
                    self._read(member)
            self._library(module.__name__)
            return module.__name__
        self.modules[module.__name__] = module
        public = {name for name in vars(module) if not name.startswith("__")}
        followed = sorted(public if names is None else public & names)
        rest = None if names is None else names - {module.__name__.rpartition(".")[2]}
        return [[name, self._named(name, vars(module)[name], rest, whole)] for name in followed]

    def _named(self, name: str, value: Any, names: set[str] | None, whole: set[str]) -> Any:
        """A module of the user's counts in full if its name is among those used ``whole``."""
        if not isinstance(value, ModuleType) or names is None:
            return self._read(value)
        if name in whole and not is_library(value.__name__):
            return self._read(value)
        return self._module(value, names, whole)

    def _function(self, function: FunctionType) -> Any:
        code, space = function.__code__, function.__globals__
        steps = list(_instructions(code))
        names = {step.argval for step in steps if step.opcode in dis.hasname}
        whole = _used_whole(steps)
        used = {s.argval for s in steps if s.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
        reached = {name: cell.cell_contents for name, cell in cells}
        if is_library(space.get("__name__")):
            text = self._library(space["__name__"]) + code.co_qualname
        else:
            evaluating = {"eval", "exec", "globals"} & used - space.keys()
            if hidden := sorted(evaluating or {"import_module", "__import__"} & names):
                raise Unidentified(f"{function.__name__} calls {hidden[0]}")
            text = code_text(code)
            reached |= {name: space[name] for name in sorted(used) if name in space}
            reached |= _imported(steps)
            self.streams += [name for name, value in reached.items() if _is_own_stream(value)]
        if (home := sys.modules.get(function.__module__)) and not is_library(home.__name__):
            self.modules[home.__name__] = home
        attributes = {k: v for k, v in sorted(vars(function).items()) if k not in _NOT_BEHAVIOUR}
        return [
            text,
            self._read((function.__defaults__, function.__kwdefaults__, attributes)),
            [[name, self._named(name, value, names, whole)] for name, value in reached.items()],
        ]

    def _wrapped(self, value: Any) -> Any:
        """See through the wrappers that pickle cannot keep, or keeps with a random number."""
        if isinstance(value, functools.partial):
            return [self._reduced(value), self._files_of(value)]
        if isinstance(value, property):
            return ["property", self._read((value.fget, value.fset))]
        if isinstance(value, functools.cached_property):
            return ["cached", self._read(value.func)]
        if type(value).__module__.startswith("numba") and hasattr(value, "__wrapped__"):
            options = repr(sorted(getattr(value, "targetoptions", {}).items()))
            return [self._library("numba"), options, self._read(value.__wrapped__)]
        if isinstance(value, staticmethod | classmethod) or type(value) is CACHED:
            return [type(value).__name__, self._read(value.__wrapped__)]
        if type(value).__name__ in ("member_descriptor", "getset_descriptor", "_tuplegetter"):
            return type(value).__name__
        return None

    def _files_of(self, partial: functools.partial[Any]) -> list[str]:
        """A data file that a partial names counts by its content, as one in an option does."""
        given = [*(("", value) for value in partial.args), *partial.keywords.items()]
        plain = [{k: str(v) if isinstance(v, Path) else v} for k, v in given]
        return [file.digest for file in find_data_files(partial.func, plain, Path.cwd()).values()]

    def _reduced(self, value: Any) -> Any:
        reduce = copyreg.dispatch_table.get(type(value))
        parts = reduce(value) if reduce else value.__reduce_ex__(4)
        if isinstance(parts, str):
            home = getattr(value, "__module__", None) or type(value).__module__
            if not is_library(home) and not isinstance(value, BuiltinFunctionType):
                raise Unidentified(f"{parts} is compiled code")
            return [self._library(home), parts]
        return [self._read(list(p) if isinstance(p, Iterator) else p) for p in parts]


class _MarkReader(ObjectReader):
    """Reads the values that a callable was made with, and of code only a lambda's own."""

    def _content(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            return value.__name__
        if isinstance(value, functools.partial):
            return self._read((value.func, value.args, sorted(value.keywords.items())))
        if isinstance(value, type) or _is_known_by_name(value):
            return value.__qualname__
        return super()._content(value)

    def _function(self, function: FunctionType) -> Any:
        code = function.__code__
        held = [cell.cell_contents for cell in function.__closure__ or ()]
        return [
            code_text(code) if code.co_name == "<lambda>" else function.__qualname__,
            self._read((function.__defaults__, function.__kwdefaults__, held)),
        ]


def mark_of(value: Any, files: CodeReader) -> str:
    """Give what tells a callable from others of its name, or nothing if the name is its own."""
    if not callable(value) or _is_known_by_name(value):
        return ""
    return _MarkReader(files).fingerprint(value, "")["python:"]


def _is_known_by_name(value: Any) -> bool:
    name = getattr(value, "__qualname__", None)
    return isinstance(name, str) and "<" not in name and not isinstance(value, MethodType)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _used_whole(steps: list[dis.Instruction]) -> set[str]:
    """Name what is loaded for more than an attribute, as a module is for ``getattr``."""
    whole: set[str] = set()
    aliases, imported = [], []
    for step, following in itertools.pairwise(steps):
        # From Python 3.13, one step may handle two variables.
        names = list(step.argval) if isinstance(step.argval, tuple) else [step.argval]
        if step.opname == "IMPORT_NAME":
            imported = [f"import {name}" for name in (step.argval, step.argval.partition(".")[0])]
        if step.opname.startswith("IMPORT_") and following.opname.startswith("STORE_"):
            bound = following.argval[0] if isinstance(following.argval, tuple) else following.argval
            aliases.append((bound, imported if step.opname == "IMPORT_NAME" else names))
        elif re.search("LOAD_(GLOBAL|NAME|FAST|DEREF|ATTR)", step.opname):
            is_attribute = following.opname in ("LOAD_ATTR", "LOAD_METHOD")
            if not is_attribute or following.argval.startswith("__"):
                whole.add(names[-1])
            whole.update(names[:-1])
    return whole.union(*(names for bound, names in aliases if bound in whole))


def _imported(steps: list[dis.Instruction]) -> dict[str, ModuleType]:
    """Load the modules that a function imports as it runs."""
    modules, name = {}, ""
    for step in steps:
        try:
            if step.opname == "IMPORT_NAME":
                name = step.argval
                for each in (name, name.partition(".")[0]):
                    modules[f"import {each}"] = importlib.import_module(each)
            elif step.opname == "IMPORT_FROM" and not is_library(name):
                # It may be a submodule, which its package holds only once it is loaded.
                __import__(name, fromlist=[step.argval])
        except (ImportError, ValueError):
            raise Unidentified(
                f"it imports {name or 'a relative module'}, which is not found"
            ) from None
    return dict(sorted(modules.items()))


def _is_own_stream(value: Any) -> bool:
    return isinstance(value, _STREAMS) and not any(value is state for state in STATES.values())
