"""What a Python object contributes to seeds, where it has no name that a study file could give.

A study keeps its seeds in every release, so these digests are frozen. Keys use the more thorough
`simstudy.contract.identity.fingerprints`, which is free to improve.
"""

import functools
import importlib
from types import FunctionType, MethodType, ModuleType
from typing import Any

from simstudy.config.python import is_library
from simstudy.contract.identity.bytecode import Uses, uses_of
from simstudy.contract.identity.source import code_text
from simstudy.contract.identity.values import Fingerprint, ValueReader, attributes_of
from simstudy.contract.seeding.streams import digest


def seed_parts(value: Any, name: str) -> Fingerprint:
    """Give an object's digest, under ``python:NAME``, and the versions of the packages in it.

    An object that is an argument stands in seeds for that digest. It is empty if the object cannot
    be read.
    """
    reader = _ArgumentReader()
    try:
        own = digest(reader.read(value))
    except Exception:
        own = ""
    if "simstudy" in reader.parts:
        # These parts are in keys too. Our own code counts there by its source, so a release must
        # not change them: this is the version that stored keys were first made with.
        reader.parts["simstudy"] = "0.1.0"
    return dict(sorted((reader.parts | {f"python:{name}": own}).items()))


def mark_of(value: Any) -> str:
    """Give what tells a lambda, closure, partial or callable object from others of its name."""
    if not callable(value) or _is_known_by_name(value):
        return ""
    try:
        return digest(_MarkReader().read(value))
    except Exception:
        return ""


class _ArgumentReader(ValueReader):
    """Reads the user's code in full, with the exact values of the globals that it names."""

    def _class(self, cls: type) -> Any:
        return [cls.__qualname__, *map(self.read, (type(cls), cls.__bases__, attributes_of(cls)))]

    def _function(self, function: FunctionType) -> Any:
        code, namespace, uses = function.__code__, function.__globals__, uses_of(function.__code__)
        cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
        reached = {name: cell.cell_contents for name, cell in cells}
        if is_library(namespace.get("__name__")):
            text = self._package(namespace["__name__"]) + code.co_qualname
        else:
            text = code_text(code)
            reached |= {name: namespace[name] for name in sorted(uses.globals) if name in namespace}
            reached |= _imported(uses)
        return [
            text,
            self.read((function.__defaults__, function.__kwdefaults__, attributes_of(function))),
            [[name, self._named(name, value, uses)] for name, value in reached.items()],
        ]

    def _module(self, module: ModuleType, uses: Uses | None = None) -> Any:
        """Of a user's module, follow the attributes that are used, or without ``uses`` all."""
        if is_library(module.__name__):
            self._package(module.__name__)
            return module.__name__
        followed = {name for name in vars(module) if not name.startswith("__")}
        if uses:
            followed &= uses.names
            uses = uses._replace(names=uses.names - {module.__name__.rpartition(".")[2]})
        return [[name, self._named(name, vars(module)[name], uses)] for name in sorted(followed)]

    def _named(self, name: str, value: Any, uses: Uses | None) -> Any:
        if not isinstance(value, ModuleType) or uses is None:
            return self.read(value)
        if name in uses.whole and not is_library(value.__name__):
            return self.read(value)
        return self._module(value, uses)


class _MarkReader(_ArgumentReader):
    """Reads the values that a callable was made with, and of code only a lambda's own."""

    def _content(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            return value.__name__
        if isinstance(value, functools.partial):
            return self.read((value.func, value.args, sorted(value.keywords.items())))
        if isinstance(value, type) or _is_known_by_name(value):
            return value.__qualname__
        return super()._content(value)

    def _function(self, function: FunctionType) -> Any:
        code = function.__code__
        held = [cell.cell_contents for cell in function.__closure__ or ()]
        return [
            code_text(code) if code.co_name == "<lambda>" else function.__qualname__,
            self.read((function.__defaults__, function.__kwdefaults__, held)),
        ]


def _is_known_by_name(value: Any) -> bool:
    name = getattr(value, "__qualname__", None)
    return isinstance(name, str) and "<" not in name and not isinstance(value, MethodType)


def _imported(uses: Uses) -> dict[str, ModuleType]:
    """Load the modules that a function imports as it runs."""
    modules = {}
    for name, _, taken in uses.imports:
        for each in (name, name.partition(".")[0]):
            modules[f"import {each}"] = importlib.import_module(each)
        if not is_library(name):
            # It may take a submodule, which its package holds only once that is loaded.
            __import__(name, fromlist=taken)
    return dict(sorted(modules.items()))
