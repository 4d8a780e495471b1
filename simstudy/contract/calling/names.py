"""From a name in a study file to a function."""

import importlib
import importlib.util
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

from simstudy.config.suggest import unknown
from simstudy.contract.calling.workspace import Workspace, is_installed
from simstudy.contract.seeding.streams import digest
from simstudy.errors import InputError

Kind = Literal["generator", "method"]
Function = Callable[..., Any]

_IN_R = re.compile(r"([A-Za-z][A-Za-z0-9.]*:|.+\.[Rr]):[^:]+")


def builtins(kind: Kind) -> dict[str, Function]:
    """List the built-in generators or methods by name."""
    package = importlib.import_module(f"simstudy.{kind}s")
    members = {name: getattr(package, name) for name in getattr(package, "__all__", ())}
    return {name: f for name, f in members.items() if callable(f) and not isinstance(f, type)}


def is_in_r(name: str) -> bool:
    """Tell whether a name is ``file.R:function`` or ``package::function``."""
    return bool(_IN_R.fullmatch(name))


def file_of(name: str, folder: Path) -> Path | None:
    """Give the file of a ``file.py:function`` or ``file.R:function``, and None for other names."""
    source = name.rpartition(":")[0]
    if not source.endswith((".py", ".R", ".r")):
        return None
    return Path(os.path.normpath(folder.absolute() / Path(source).expanduser()))


def roots_of(names: Iterable[str], folder: Path) -> list[Path]:
    """List the folders from which the named functions may import."""
    own = [name for name in names if ":" in name and not name.startswith("simstudy.")]
    files = [file for name in own if (file := file_of(name, folder))]
    return [*(file.parent for file in files), folder.absolute()] if own else []


def resolve(
    name: str, kind: Kind, folder: Path, workspace: Workspace | None = None
) -> tuple[Function, ModuleType | None]:
    """Import the function that a study names.

    Parameters
    ----------
    name
        A built-in name, ``file.py:function`` or ``package.module:function``, or in R
        ``file.R:function`` or ``package::function``.
    kind
        Whether a built-in name is that of a generator or of a method.
    folder
        The folder of the study file.
    workspace
        Where the study's own modules live. It is left active.

    Returns
    -------
    function, module
        The function, and the module in which its name was looked up, if it is Python's.
    """
    source, colon, attribute = name.rpartition(":")
    if not colon:
        module = importlib.import_module(f"simstudy.{kind}s")
        if name not in getattr(module, "__all__", ()):
            raise InputError(
                f"{unknown(kind, name, builtins(kind))} "
                "(a function of your own is named file.py:function, package.module:function, "
                "file.R:function or package::function)"
            )
        return getattr(module, name), module

    workspace = workspace or Workspace(roots_of([name], folder))
    workspace.activate()
    file = file_of(name, folder)
    if file is not None and not file.is_file():
        beside = [path.name for path in file.parent.glob("*.[Rr]" if is_in_r(name) else "*.py")]
        hint = f": {unknown('file', file.name, beside)}" if beside else ""
        raise InputError(f"the {kind} {name!r} needs {file}, which does not exist{hint}")
    if is_in_r(name):
        from simstudy.contract.r.functions import find_function

        place, who = file or source.removesuffix(":"), f"the {kind} {name!r}"
        return find_function(place, attribute, who, folder, workspace), None
    try:
        module = _import_file(file, workspace) if file else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise InputError(f"the {kind} {name!r} cannot be imported: {_describe(error)}") from error

    if source == "__main__" or module.__spec__ is None:
        raise InputError(
            f"the {kind} {name!r} is in no file that workers can import; save it in one"
        )

    target: Any = module
    for part in attribute.split("."):
        if not hasattr(target, part):
            known = [k for k, v in vars(target).items() if callable(v) and not k.startswith("_")]
            raise InputError(unknown(kind, part, known, f"in {source}"))
        target = getattr(target, part)
    if not callable(target):
        raise InputError(f"the {kind} {name!r} is a {type(target).__name__}, not a function")
    return target, module


def _import_file(file: Path, workspace: Workspace) -> ModuleType:
    """Import a file under the name that its neighbours know it by, where it has one."""
    for root in reversed(workspace.roots):
        if file.is_relative_to(root):
            parts = file.relative_to(root).with_suffix("").parts
            top = workspace.provides(parts[0])
            importable = all(part.isidentifier() for part in parts)
            if importable and top in (file, root / parts[0] / "__init__.py"):
                return importlib.import_module(".".join(parts))

    place = workspace.roots.index(file.parent) if file.parent in workspace.roots else str(file)
    name = f"_study_{digest(file.name, place)[:8]}"
    if name not in sys.modules:
        loader = workspace.loader(name, file)
        spec = importlib.util.spec_from_file_location(name, file, loader=loader)
        assert spec is not None
        sys.modules[name] = importlib.util.module_from_spec(spec)
        loader.exec_module(sys.modules[name])
    return sys.modules[name]


def _describe(error: BaseException) -> str:
    text = f"{type(error).__name__}: {error}"
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        path = Path(frame.filename)
        if path.is_file() and not is_installed(path) and path.parent != Path(__file__).parent:
            return f"{text} ({path.name}, line {frame.lineno})"
    return text
