"""Index a module's source by name: which statements make each name what it is."""

import ast
import symtable
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

from simstudy.contract.identity.spelling import Dialect, spell, with_own_scopes

Dotted = tuple[str, ...]

EFFECTS = "<module>"
"""The name under which statements that may affect anything in a module are filed."""

_INLINED = ("listcomp", "setcomp", "dictcomp")
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
_DEFINITIONS = (*_FUNCTIONS, ast.ClassDef)


@dataclass
class Statement:
    """A top-level statement, without comments, layout, docstrings or annotations."""

    node: ast.stmt
    package: str
    dialect: Dialect = "3.11"

    @cached_property
    def text(self) -> str:
        return spell(self._bare, self.dialect)

    @cached_property
    def _bare(self) -> ast.stmt:
        for node in ast.walk(self.node):
            if isinstance(node, _DEFINITIONS):
                node.body = [line for line in node.body if not _is_text(line)] or [ast.Pass()]
            if isinstance(node, _FUNCTIONS):
                node.returns = None
            elif isinstance(node, ast.arg):
                node.annotation = None
        return self.node

    @cached_property
    def globals(self) -> set[str]:
        """The module-level names that it uses, as against local ones of the same spelling."""
        names: set[str] = set()
        text = with_own_scopes(self._bare) if self.dialect == "3.11" else ast.unparse(self._bare)
        tables = [(symtable.symtable(text, "<statement>", "exec"), False)]
        for table, within_function in tables:
            # A class body reads the module's variable before it binds its own of that name.
            local = table.get_type() == "function"
            if self.dialect == "3.12" and table.get_name() in _INLINED:
                local = within_function
            used = [symbol for symbol in table.get_symbols() if symbol.is_referenced()]
            names.update(s.get_name() for s in used if s.is_global() or not local)
            tables.extend((child, local) for child in table.get_children())
        return names

    @cached_property
    def references(self) -> set[Dotted]:
        """Every name in it, with the attributes taken from it: ``("np", "linalg", "norm")``."""
        inner = {id(n.value) for n in ast.walk(self.node) if isinstance(n, ast.Attribute)}
        chains = (_dotted(node) for node in ast.walk(self.node) if id(node) not in inner)
        return {chain for chain in chains if chain}

    @cached_property
    def imports(self) -> list[tuple[str, Dotted]]:
        """The names that imports inside it bind, each with its absolute target."""
        return [pair for node in ast.walk(self.node) for pair in _bound_by(node, self.package)]

    @cached_property
    def modules(self) -> set[Dotted]:
        """The modules that running it may load, by statement or by a literal name."""
        plain = (n for n in ast.walk(self.node) if isinstance(n, ast.Import))
        loaded = {tuple(alias.name.split(".")) for node in plain for alias in node.names}
        return loaded | {target for _, target in self.imports} | self.named_modules

    @cached_property
    def named_modules(self) -> set[Dotted]:
        return {
            tuple(str(node.args[0].value).split("."))
            for node in ast.walk(self.node)
            if isinstance(node, ast.Call)
            and _dotted(node.func)[-1:] in (("import_module",), ("__import__",))
            and node.args
            and isinstance(node.args[0], ast.Constant)
        }


class Definitions:
    """The statements of one module, filed under the names that they bind or change."""

    def __init__(self, source: bytes, package: str, dialect: Dialect) -> None:
        nodes = [node for node in ast.parse(source).body if not _is_inert(node)]
        self.statements = [Statement(node, package, dialect) for node in nodes]
        self.imports: dict[str, list[Dotted]] = defaultdict(list)
        self.binders: dict[str, list[Statement]] = defaultdict(list)
        for statement in self.statements:
            if isinstance(statement.node, ast.Import | ast.ImportFrom):
                for name, target in statement.imports:
                    self.imports[name].append(target)
            else:
                for name in set(self._affected(statement.node)):
                    self.binders[name].append(statement)
        self._file_registrations()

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
            yield EFFECTS
        elif isinstance(node, ast.alias):
            yield EFFECTS if node.name == "*" else node.asname or node.name.partition(".")[0]
        elif isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            yield node.id
        elif isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load):
            yield self._owner(node)
        elif isinstance(node, ast.Expr) and isinstance(call := node.value, ast.Call):
            if _dotted(call.func) == ("setattr",) and call.args:
                yield self._owner(call.args[0])
            else:
                yield EFFECTS if isinstance(call.func, ast.Name) else self._owner(call.func)
        for child in ast.iter_child_nodes(node):
            yield from self._affected(child)

    def _owner(self, node: ast.expr) -> str:
        while isinstance(node, ast.Attribute | ast.Subscript):
            node = node.value
        return node.id if isinstance(node, ast.Name) and node.id in self.binders else EFFECTS

    def _file_registrations(self) -> None:
        """File a decorated function also under the registry that its decorator may put it in."""
        for statement in self.statements:
            for decorator in getattr(statement.node, "decorator_list", ()):
                name = _dotted(decorator.func if isinstance(decorator, ast.Call) else decorator)
                if not name or name[0] not in self.binders:
                    continue
                used = {n for binder in self.binders[name[0]] for n in binder.globals}
                for registry in name[:1] if name[1:] else filter(self._is_container, used):
                    self.binders[registry].append(statement)

    def _is_container(self, name: str) -> bool:
        values = (getattr(binder.node, "value", None) for binder in self.binders.get(name, ()))
        return any(isinstance(value, ast.Dict | ast.List | ast.Call) for value in values)


@lru_cache(maxsize=512)
def definitions(source: bytes, package: str, dialect: Dialect) -> Definitions:
    return Definitions(source, package, dialect)


def _is_text(node: ast.stmt) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _is_inert(node: ast.stmt) -> bool:
    guards = ("__name__ == '__main__'", "TYPE_CHECKING", "typing.TYPE_CHECKING")
    guarded = isinstance(node, ast.If) and not node.orelse and ast.unparse(node.test) in guards
    return guarded or _is_text(node)


def _dotted(node: ast.AST) -> Dotted:
    if isinstance(node, ast.Attribute):
        head = _dotted(node.value)
        return (*head, node.attr) if head else ()
    return (node.id,) if isinstance(node, ast.Name) else ()


def _bound_by(node: ast.AST, package: str) -> Iterator[tuple[str, Dotted]]:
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
