"""Identify the code that a function reaches.

The user's modules and simstudy's are followed name by name through their source. An installed
package counts as a whole, by its version.
"""

import importlib.metadata
import importlib.util
import sys
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from simstudy.contract.calling.workspace import Workspace, is_installed
from simstudy.contract.identity.definitions import (
    EFFECTS,
    Definitions,
    Dotted,
    Statement,
    definitions,
)
from simstudy.contract.identity.spelling import Dialect
from simstudy.contract.seeding.streams import digest

Fingerprint = dict[str, str]
"""A digest for each ``module:name`` reached, and a version for each installed package."""

_LOOK_UP_BY_TEXT = {"globals", "eval", "exec"}


@cache
def package_version(top: str) -> str:
    """Give the version of the installed package that is imported by this name."""
    try:
        return importlib.metadata.version(top)
    except importlib.metadata.PackageNotFoundError:
        names = sorted(set(_distributions().get(top, ())))
        return ",".join(map(importlib.metadata.version, names)) or "unknown"


_distributions = cache(importlib.metadata.packages_distributions)


class _Module(NamedTuple):
    name: str
    file: Path | None
    folders: tuple[Path, ...]

    @property
    def is_followed(self) -> bool:
        places = [self.file] if self.file else self.folders
        return self.name.partition(".")[0] == "simstudy" or not any(map(is_installed, places))


class CodeReader:
    """Follows names through the modules that an active workspace can import."""

    def __init__(self, workspace: Workspace, dialect: Dialect = "3.11") -> None:
        self._workspace, self._dialect = workspace, dialect
        self._modules: dict[str, _Module | None] = {}
        self._parts: Fingerprint = {}
        self._seen: set[tuple[str, Dotted]] = set()

    def fingerprint(self, module: ModuleType, attribute: str) -> Fingerprint:
        # NumPy makes every random stream, whether or not the function mentions it.
        self._parts, self._seen = {"numpy": package_version("numpy")}, set()
        self._follow_import((*module.__name__.split("."), *attribute.split(".")))
        return dict(sorted(self._parts.items()))

    def own_files(self, modules: list[ModuleType]) -> dict[Path, Path]:
        """Find the user's files that these modules may import, each with its import root."""
        files: dict[Path, Path] = {}
        queue = [tuple(module.__name__.split(".")) for module in modules]
        for target in queue:
            for length in range(1, len(target) + 1):
                module = self._locate(".".join(target[:length]))
                if module is None or target[0] == "simstudy" or not module.is_followed:
                    break
                if module.file and module.file.suffix == ".py" and module.file not in files:
                    files[module.file] = module.file.parents[length - (not module.folders)]
                    queue += [m for s in self._read(module).statements for m in s.modules]
        return files

    def _locate(self, name: str) -> _Module | None:
        if name not in self._modules:
            self._modules[name] = self._find(name)
        return self._modules[name]

    def _find(self, name: str) -> _Module | None:
        parent, _, last = name.rpartition(".")
        if not last or name.partition(".")[0] in sys.stdlib_module_names:
            return None
        spec = getattr(sys.modules.get(name), "__spec__", None)
        if spec is None and not parent and name not in sys.modules:
            spec = importlib.util.find_spec(name)
        if spec is not None:
            file = Path(spec.origin) if spec.has_location and spec.origin else None
            return _Module(name, file, tuple(map(Path, spec.submodule_search_locations or ())))
        # find_spec would import the parents, and with them run code that may never be needed.
        package = self._locate(parent) if parent else None
        for path in (folder / last for folder in (package.folders if package else ())):
            if (path / "__init__.py").is_file():
                return _Module(name, path / "__init__.py", (path,))
            if path.with_suffix(".py").is_file():
                return _Module(name, path.with_suffix(".py"), ())
            if path.is_dir():
                return _Module(name, None, (path,))
        return None

    def _read(self, module: _Module) -> Definitions:
        package = module.name if module.folders else module.name.rpartition(".")[0]
        source = self._workspace.read(module.file) if module.file else b""
        try:
            return definitions(source, package, self._dialect)
        except SyntaxError:
            # Importing it fails, which is reported where it happens.
            return definitions(b"", package, self._dialect)

    def _follow_import(self, target: Dotted) -> None:
        module = self._locate(target[0]) if target else None
        if module is None:
            return
        if not module.is_followed:
            self._parts[module.name] = package_version(module.name)
            return
        rest = target[1:]
        while rest and (inner := self._locate(f"{module.name}.{rest[0]}")):
            # A package may export a function under the name of the module that defines it.
            if any(t != (*inner.name.split("."),) for t in self._targets(module, rest[0])):
                self._follow(module, rest)
            module, rest = inner, rest[1:]
        self._follow(module, rest)

    def _targets(self, module: _Module, name: str) -> list[Dotted]:
        source = self._read(module)
        return [*source.imports.get(name, ()), *([()] if name in source.binders else [])]

    def _follow(self, module: _Module, chain: Dotted) -> None:
        """Follow ``module.chain``, or all of the module if the chain is empty."""
        if (module.name, chain) in self._seen:
            return
        self._seen.add((module.name, chain))
        if module.file and module.file.suffix != ".py":
            self._parts[module.name] = digest(module.file.read_bytes().hex())
            return
        source = self._read(module)
        if not chain or chain[0] == "__dict__":
            for name in [*source.binders, *source.imports]:
                self._follow(module, (name,))
            return

        name, rest = chain[0], chain[1:]
        self._follow(module, (EFFECTS,))
        targets, statements = source.imports.get(name, []), source.binders.get(name, [])
        part = f"{module.name}:{name}"
        if (targets or statements) and part not in self._parts:
            self._parts[part] = digest(targets, [statement.text for statement in statements])
            for statement in statements:
                self._follow_statement(module, statement)
        inner = [t for statement in statements for n, t in statement.imports if n == name]
        for target in [*targets, *inner]:
            self._follow_import((*target, *rest))
        if not targets and not statements and name != EFFECTS:
            self._follow_undefined(module, source, chain)

    def _follow_statement(self, module: _Module, statement: Statement) -> None:
        for chain in statement.references:
            if chain[0] in statement.globals:
                self._follow(module, () if chain[0] in _LOOK_UP_BY_TEXT else chain)
            for name, target in statement.imports:
                if name == chain[0]:
                    self._follow_import((*target, *chain[1:]))
        for target in statement.named_modules | {t for n, t in statement.imports if n == "*"}:
            self._follow_import(target)

    def _follow_undefined(self, module: _Module, source: Definitions, chain: Dotted) -> None:
        """Follow a name that comes from ``import *`` or from a module's ``__getattr__``."""
        for target in source.imports.get("*", ()):
            self._follow_import((*target, *chain))
        if "__getattr__" in source.binders:
            value = getattr(importlib.import_module(module.name), chain[0], None)
            home, name = getattr(value, "__module__", None), getattr(value, "__name__", None)
            if home and name:
                self._follow_import((*home.split("."), name))
            elif value is not None:
                self._follow(module, ("__getattr__",))
