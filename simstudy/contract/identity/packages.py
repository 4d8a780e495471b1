"""Identify code that is not the user's: a package by its version, and simstudy by its files."""

import importlib.metadata
import sys
from functools import cache
from pathlib import Path

import simstudy
from simstudy.contract.identity.source import imported_modules, parsed
from simstudy.contract.identity.spelling import spell
from simstudy.contract.seeding.streams import digest

_distributions = cache(importlib.metadata.packages_distributions)


@cache
def package_version(top: str) -> str:
    """Give the version of the installed package that is imported by this name."""
    if top == "simstudy":
        # The metadata of an editable install stay as they were when it was installed.
        return simstudy.__version__
    try:
        return importlib.metadata.version(top)
    except importlib.metadata.PackageNotFoundError:
        names = sorted(set(_distributions().get(top, ())))
        return ",".join(map(importlib.metadata.version, names)) or "unknown"


def is_python_package(part: str) -> bool:
    """Tell whether a fingerprint's part is one. The name of another language's has a space."""
    return ":" not in part and " " not in part


def built_in_parts(module: str) -> dict[str, str]:
    """Give a digest for one of simstudy's modules and each that it imports, and their packages.

    They count by their source, since the compiled kernels in memory depend on the processor.
    """
    parts: dict[str, str] = {}
    queue = [module]
    for name in queue:
        if (top := name.partition(".")[0]) != "simstudy":
            if top not in sys.stdlib_module_names:
                parts[top] = package_version(top)
        elif f"{name}:*" not in parts and (found := _built_in_module(name)):
            parts[f"{name}:*"] = found[0]
            queue += found[1]
    return parts


def installed_now(part: str) -> str | None:
    """Give this machine's value of a fingerprint's part, or None if the part is the user's."""
    if is_python_package(part):
        return package_version(part)
    if part.startswith("simstudy.") and part.endswith(":*"):
        found = _built_in_module(part.removesuffix(":*"))
        return found[0] if found else "absent"
    return None


@cache
def _built_in_module(name: str) -> tuple[str, list[str]] | None:
    """Give the digest of a module of ours and the names that it imports, or None if it is none."""
    for path in _paths_of(name):
        if path.is_file():
            tree = parsed(path.read_text(encoding="utf-8"))
            return digest(spell(tree)), imported_modules(tree)
    return None


def _paths_of(name: str) -> list[Path]:
    # An editable install keeps `simstudy.methods` apart from the rest, so each package is asked.
    parts = name.split(".")
    try:
        package = importlib.import_module(".".join(parts[:2]))
    except ImportError:
        return []
    if not hasattr(package, "__path__"):
        return [Path(str(package.__file__))] if len(parts) == 2 else []
    base = Path(package.__path__[0], *parts[2:])
    return [base / "__init__.py", base.with_suffix(".py")]
