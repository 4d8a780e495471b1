"""Recognise what belongs to an installed library, which counts by its name and version."""

import ast
import importlib.util
import sys
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from simstudy.config.python import is_installed, is_library
from simstudy.contract.identity.source import parsed


def is_installed_package(top: str) -> bool:
    """Tell whether a top-level import of this name gets a library, without importing it."""
    if top in sys.modules or top in sys.stdlib_module_names:
        return top in sys.stdlib_module_names or is_library(top)
    spec = importlib.util.find_spec(top)
    places = [spec.origin] if spec and spec.origin else spec and spec.submodule_search_locations
    return any(is_installed(Path(place)) for place in places or ())


def name_in_its_library(value: Any) -> str | None:
    """Name an object that a library keeps, such as ``scipy.stats.norm`` or ``os.environ``."""
    module = type(value).__module__
    if module == "builtins" or not is_library(module):
        return None
    with warnings.catch_warnings(action="ignore"):
        members = vars(sys.modules[module]) if module in sys.modules else {}
        return min((name for name, member in members.items() if member is value), default=None)


def library_settings(source: str, namespace: Mapping[str, Any]) -> Iterator[ast.stmt]:
    """Yield a file's top-level statements that change a library, as ``np.seterr(...)`` does.

    Their effect is inside the library, whose memory is not read.
    """
    for statement in parsed(source).body:
        root: ast.expr
        if isinstance(statement, ast.Assign) and not isinstance(statement.targets[0], ast.Name):
            root = statement.targets[0]
        elif isinstance(statement, ast.Expr):
            root = statement.value
        else:
            continue
        while isinstance(root, ast.Attribute | ast.Subscript | ast.Call):
            root = root.func if isinstance(root, ast.Call) else root.value
        if isinstance(root, ast.Name) and _is_library_code(namespace.get(root.id)):
            yield statement


def _is_library_code(value: Any) -> bool:
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    is_code = isinstance(value, ModuleType | FunctionType) or name_in_its_library(value)
    return bool(is_code) and is_library(name)
