"""Find the source of a function that is in memory, and write it in one standard way."""

import ast
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType

from simstudy.contract.identity.bytecode import bytecode_text, nested_code
from simstudy.contract.identity.spelling import spell

Definition = ast.FunctionDef | ast.Lambda

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


def without_documentation(tree: ast.AST) -> ast.AST:
    """Remove docstrings and the annotations of functions from a syntax tree, in place."""
    for node in ast.walk(tree):
        if isinstance(node, (*_FUNCTIONS, ast.ClassDef, ast.Module)):
            node.body = [line for line in node.body if not is_docstring(line)] or [ast.Pass()]
        if isinstance(node, _FUNCTIONS):
            node.returns = None
        elif isinstance(node, ast.arg):
            node.annotation = None
    return tree


def is_docstring(node: ast.stmt) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


@lru_cache(maxsize=256)
def parsed(source: str) -> ast.Module:
    """Give a source's syntax tree without documentation, or an empty one if it does not parse."""
    with warnings.catch_warnings(action="ignore"):
        try:
            tree = ast.parse(source)
        except (SyntaxError, ValueError):
            return ast.Module([], [])
    without_documentation(tree)
    return tree


@lru_cache(maxsize=2048)
def definition_in(source: str, code: CodeType) -> Definition | None:
    """Find the definition of this code in a source, if compiling the source gives that very code.

    The proof is needed because a file may have been edited since it was imported.
    """
    if not any(code in _compiled(source, whole) for whole in (True, False)):
        return None
    nodes = _definitions(source).get(code.co_firstlineno, [])
    if len(nodes) > 1:
        # Of several that begin on one line, it is the innermost that holds its instructions.
        nodes = [node for node in nodes if _holds_an_instruction(node, code)][-1:]
    return nodes[0] if nodes else None


def code_text(code: CodeType) -> str:
    """Give a function's source, which is the same on every Python, or failing that its bytecode."""
    node = definition_in("".join(linecache.getlines(code.co_filename)), code)
    return spell(node) if node else bytecode_text(code)


def texts_in_code(node: ast.AST) -> Iterator[str]:
    """Yield the string literals of a syntax tree."""
    constants = (inner.value for inner in ast.walk(node) if isinstance(inner, ast.Constant))
    return (value for value in constants if isinstance(value, str))


def imported_modules(tree: ast.AST) -> list[str]:
    """List what the absolute imports of a syntax tree name, each of which may be a module."""
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return names


@lru_cache(maxsize=256)
def _definitions(source: str) -> dict[int, list[Definition]]:
    """Index the functions of a source by their first line, which may be a decorator's."""
    by_line: dict[int, list[Definition]] = {}
    for node in ast.walk(parsed(source)):
        if isinstance(node, Definition):
            first = min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))
            by_line.setdefault(first, []).append(node)
    return by_line


def _holds_an_instruction(node: Definition, code: CodeType) -> bool:
    body = node.body if isinstance(node, ast.Lambda) else node
    start, end = (body.lineno, body.col_offset), (body.end_lineno, body.end_col_offset)
    return any(
        start <= (line, column) < (last_line, last_column) <= end
        for line, last_line, column, last_column in code.co_positions()
        if None not in (line, last_line, column, last_column)
    )


@lru_cache(maxsize=256)
def _compiled(source: str, whole: bool) -> list[CodeType]:
    """Compile a source whole, as Python does, or statement by statement, as IPython does."""
    with warnings.catch_warnings(action="ignore"):
        try:
            tree = ast.parse(source)
            units = [tree] if whole else [ast.Module([statement], []) for statement in tree.body]
            compiled = [compile(unit, "", "exec", dont_inherit=True) for unit in units]
        except (SyntaxError, ValueError):
            return []
    return [code for unit in compiled for code in nested_code(unit)]
