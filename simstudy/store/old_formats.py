"""All that is known of folders of formats 1 and 2.

Their records and manifests are read as they are. They differ from today's in three ways:

- Format 1 misread some outputs. Format 2 left those records in the files, and marked them.
- A manifest of format 1 has its fingerprints only inside its recipes.
- Both identified a file's code by its statements. Today's keys cannot be had from theirs, so
  `is_unchanged` tells whether the statements are still the same, and a run then replays and copies.
"""

import ast
import sys
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import get_args

from simstudy.contract.calling.workspace import Workspace
from simstudy.contract.identity.packages import package_version
from simstudy.contract.identity.source import is_docstring, without_documentation
from simstudy.contract.identity.spelling import Dialect, spell
from simstudy.contract.identity.values import Fingerprint
from simstudy.contract.seeding.streams import digest
from simstudy.store.manifest import Code, Manifest, code_name

Dotted = tuple[str, ...]

COPIED_FROM_FORMAT_1 = ("format 1", "")
"""The trait of a record that has been carried over to a key of today's."""

_RETIRING = ("term", "global state", "retired")
_WHOLE_MODULE = "<module>"
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


def retire_format_1(traits: Iterable[tuple[str, str]]) -> bool:
    """Tell whether a method's traits show that its records of format 1 must be passed over."""
    return any(kind in _RETIRING for kind, _ in traits)


def may_lack_fields(traits: Collection[tuple[str, str]] | None) -> bool:
    """Tell whether a record is of format 1, which dropped fields such as ``df`` from a result."""
    return traits is None or COPIED_FROM_FORMAT_1 in traits


def code_in(manifest: Manifest) -> Code:
    """Give the fingerprint of each function of a manifest of any format."""
    named = [("generator", manifest.generator), *(("method", r) for r in manifest.recipes.values())]
    return manifest.code or {code_name(kind, r["name"]): r["code"] for kind, r in named}


def is_unchanged(old: Fingerprint, objects: Mapping[str, str], workspace: Workspace) -> bool:
    """Tell whether the user's code and packages are still those of a fingerprint of these formats.

    ``objects`` has today's ``python:NAME`` part of a live object. The workspace must be active.
    """
    for part, text in old.items():
        module, colon, name = part.partition(":")
        if module.partition(".")[0] == "simstudy":
            continue
        if module == "python" and colon:
            digests: Collection[str] = [objects.get(part, "")]
        elif colon:
            digests = _statement_digests(module, name, workspace)
        else:
            digests = [package_version(part)]
        if text not in digests:
            return False
    return True


def _statement_digests(module: str, name: str, workspace: Workspace) -> list[str]:
    """Give a name's digest in each spelling that a Python of that time could have given it."""
    loaded = sys.modules.get(module)
    file = getattr(loaded, "__file__", None) or workspace.provides(module)
    if file is None or Path(file).suffix != ".py":
        return []
    package = getattr(loaded, "__package__", None) or ""
    statements = _statements(workspace.read(Path(file)), package)
    targets, nodes = statements.imports.get(name, []), statements.binders.get(name, [])
    return [digest(targets, [spell(n, dialect) for n in nodes]) for dialect in get_args(Dialect)]


class _Statements:
    """The top-level statements of one module, filed under the names that they bind or change."""

    def __init__(self, source: bytes, package: str) -> None:
        nodes = [node for node in ast.parse(source).body if not _is_inert(node)]
        self.imports: dict[str, list[Dotted]] = defaultdict(list)
        self.binders: dict[str, list[ast.AST]] = defaultdict(list)
        for node in map(without_documentation, nodes):
            for name, target in _imported_by(node, package):
                self.imports[name].append(target)
            if not isinstance(node, ast.Import | ast.ImportFrom):
                for name in set(self._affected(node)):
                    self.binders[name].append(node)
        for node in nodes:
            self._file_under_registries(node)

    def _affected(self, node: ast.AST) -> Iterator[str]:
        if isinstance(node, _DEFINITIONS):
            yield node.name
            for inner in ast.walk(node):
                if isinstance(inner, ast.Global):
                    yield from inner.names
            return
        if isinstance(node, ast.Lambda | ast.comprehension):
            return
        if isinstance(node, ast.For | ast.While):
            yield _WHOLE_MODULE
        elif isinstance(node, ast.alias):
            yield _WHOLE_MODULE if node.name == "*" else node.asname or node.name.partition(".")[0]
        elif isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            yield node.id
        elif isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load):
            yield self._owner(node)
        elif isinstance(node, ast.Expr) and isinstance(call := node.value, ast.Call):
            if _dotted(call.func) == ("setattr",) and call.args:
                yield self._owner(call.args[0])
            else:
                yield _WHOLE_MODULE if isinstance(call.func, ast.Name) else self._owner(call.func)
        for child in ast.iter_child_nodes(node):
            yield from self._affected(child)

    def _owner(self, node: ast.expr) -> str:
        while isinstance(node, ast.Attribute | ast.Subscript):
            node = node.value
        return node.id if isinstance(node, ast.Name) and node.id in self.binders else _WHOLE_MODULE

    def _file_under_registries(self, node: ast.stmt) -> None:
        """File a decorated function also under the registry that its decorator may put it in."""
        for decorator in getattr(node, "decorator_list", ()):
            name = _dotted(decorator.func if isinstance(decorator, ast.Call) else decorator)
            if name and name[0] in self.binders:
                inside = (inner for binder in self.binders[name[0]] for inner in ast.walk(binder))
                used = {inner.id for inner in inside if isinstance(inner, ast.Name)}
                for registry in name[:1] if name[1:] else filter(self._is_container, used):
                    self.binders[registry].append(node)

    def _is_container(self, name: str) -> bool:
        values = (getattr(binder, "value", None) for binder in self.binders.get(name, ()))
        return any(isinstance(value, ast.Dict | ast.List | ast.Call) for value in values)


_statements = lru_cache(maxsize=64)(_Statements)


def _is_inert(node: ast.stmt) -> bool:
    guards = ("__name__ == '__main__'", "TYPE_CHECKING", "typing.TYPE_CHECKING")
    guarded = isinstance(node, ast.If) and not node.orelse and ast.unparse(node.test) in guards
    return guarded or is_docstring(node)


def _dotted(node: ast.AST) -> Dotted:
    if isinstance(node, ast.Attribute):
        head = _dotted(node.value)
        return (*head, node.attr) if head else ()
    return (node.id,) if isinstance(node, ast.Name) else ()


def _imported_by(node: ast.AST, package: str) -> Iterator[tuple[str, Dotted]]:
    """Yield each name that an import statement binds, with its absolute target."""
    if isinstance(node, ast.Import):
        for alias in node.names:
            parts = tuple(alias.name.split("."))
            yield (alias.asname, parts) if alias.asname else (parts[0], parts[:1])
    elif isinstance(node, ast.ImportFrom):
        parents = package.split(".")
        base = parents[: len(parents) + 1 - node.level] if node.level else []
        module = (*base, *(node.module.split(".") if node.module else ()))
        for alias in node.names:
            yield alias.asname or alias.name, module if alias.name == "*" else (*module, alias.name)
