"""Import a study's own files afresh, and apart from those of other studies.

Python keeps a module for the life of the process, and trusts bytecode that is as old as its source
to the second. Either would run old code under the fingerprint of the new.
"""

import importlib.util
import sys
from collections.abc import Iterable, Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, ClassVar

from simstudy.config.python import is_installed
from simstudy.contract.identity.source import parsed
from simstudy.contract.identity.spelling import spell
from simstudy.contract.seeding.streams import digest


def is_reserved(module: str) -> bool:
    """Tell whether a module's name is one that no file of a study may take over."""
    top = module.partition(".")[0]
    return top in sys.stdlib_module_names or top in ("simstudy", "__main__")


class Workspace:
    """The folders that a study imports from, and the one reading of each file in them.

    One workspace is active at a time. Its modules leave ``sys.modules`` when it stops being so.

    Attributes
    ----------
    seed
        The study's, for the draws that a file in another language makes as it is loaded.
    foreign_files, programs
        The files in other languages that have been read, and what is loaded of such files and
        packages.
    """

    _active: ClassVar["Workspace | None"] = None

    def __init__(
        self, roots: Iterable[Path], sources: Mapping[Path, bytes] | None = None, seed: int = 0
    ) -> None:
        self.seed = seed
        self.foreign_files: dict[Path, bytes] = {}
        self.programs: dict[Path | str, Any] = {}
        self.roots = tuple(dict.fromkeys(roots))
        self.sources = dict(sources or {})
        self.loaded: list[Path] = []
        self._names: set[str] = set()
        self._modules: dict[str, ModuleType] = {}
        self._displaced: dict[str, ModuleType] = {}

    def read(self, path: Path) -> bytes:
        if path not in self.sources:
            self.sources[path] = path.read_bytes()
        return self.sources[path]

    def read_foreign(self, path: Path) -> bytes:
        self.foreign_files[path] = self.read(path)
        return self.foreign_files[path]

    def text(self, path: Path) -> str | None:
        """Give the source of a file as it was imported, or None if it is not one of the study's."""
        return importlib.util.decode_source(self.sources[path]) if path in self.sources else None

    def digest(self) -> str:
        """Give a digest of all the files that have been imported, but for their comments."""
        texts = {spell(parsed(self.text(path) or "")) for path in self.loaded}
        return digest(sorted(texts | {content.hex() for content in self.foreign_files.values()}))

    def owns(self, module: ModuleType) -> bool:
        """Tell whether this workspace imported a module, as against the session."""
        return Path(getattr(module, "__file__", None) or "") in self.loaded

    def provides(self, top: str) -> Path | None:
        """Find the file that a top-level import of this name gets from the study's folders."""
        if is_reserved(top):
            return None
        paths = (root / end for root in self.roots for end in (f"{top}/__init__.py", f"{top}.py"))
        return next((path for path in paths if path.is_file()), None)

    def activate(self) -> None:
        if Workspace._active is self:
            return
        Workspace.deactivate()
        Workspace._active = self
        if not self.roots:
            return
        tops = {name.partition(".")[0] for name in list(sys.modules)}
        shadowed = set(filter(self.provides, tops))
        names = [name for name in list(sys.modules) if name.partition(".")[0] in shadowed]
        self._displaced = {name: sys.modules.pop(name) for name in names}
        sys.modules.update(self._modules)
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)

    @classmethod
    def deactivate(cls) -> None:
        active, cls._active = cls._active, None
        if active is not None and active.roots:
            sys.meta_path.remove(active)
            names = active._names.intersection(sys.modules)
            active._modules = {name: sys.modules.pop(name) for name in names}
            sys.modules.update(active._displaced)

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if is_reserved(name):
            return None
        if path is None:
            folders = [str(root) for root in self.roots]
            for folder in folders:
                sys.path_importer_cache.pop(folder, None)
            path = folders + sys.path if self.provides(name) else sys.path + folders
        spec = PathFinder.find_spec(name, path)
        if spec is None:
            return None
        if spec.origin is None:
            # A package with no __init__.py would look for its folders again in sys.path alone.
            spec.submodule_search_locations = list(spec.submodule_search_locations or ())
            if any(is_installed(Path(folder)) for folder in spec.submodule_search_locations):
                return None
            self._names.add(name)
        elif isinstance(spec.loader, SourceFileLoader) and not is_installed(Path(spec.origin)):
            spec.loader = self.loader(name, Path(spec.origin))
        return spec

    def loader(self, name: str, path: Path) -> SourceFileLoader:
        self._names.add(name)
        self.loaded.append(path)
        return _Loader(name, path, self.read(path))


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: Path, source: bytes) -> None:
        super().__init__(name, str(path))
        self._source = source

    def get_code(self, fullname: Any) -> CodeType:
        return compile(self._source, self.path, "exec", dont_inherit=True)


def import_root(top: str) -> Path | None:
    """Give the folder from which a top-level module is imported, if the module is the user's."""
    if is_reserved(top):
        return None
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return None
    if spec is None:
        return None
    places = [*(spec.submodule_search_locations or ()), *[spec.origin or ""] * spec.has_location]
    return Path(places[0]).parent if places and not is_installed(Path(places[0])) else None
