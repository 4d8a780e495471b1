"""Give a text that changes exactly when a live function's code does."""

import ast
import dis
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType

from simstudy.contract.identity.definitions import Statement


def code_text(code: CodeType) -> str:
    """Give the source, if compiling it again proves it to be this code, and else the bytecode.

    The source means the same to every version of Python. The file may have been edited since.
    """
    source = "".join(linecache.getlines(code.co_filename))
    if any(code == compiled for compiled in _compiled(source)):
        nodes = [
            node
            for node in ast.walk(ast.parse(source))
            if isinstance(node, ast.FunctionDef | ast.Lambda)
            and _begins(node) == code.co_firstlineno
        ]
        if len(nodes) > 1:
            # Of several that begin on one line, it is the innermost whose body has its steps.
            nodes = [node for node in nodes if _has_a_step(node, code)][-1:]
        if nodes:
            (node,) = nodes
            return Statement(ast.Expr(node) if isinstance(node, ast.Lambda) else node, "").text
    return _bytecode(code)


def _has_a_step(node: ast.FunctionDef | ast.Lambda, code: CodeType) -> bool:
    body = [node.body] if isinstance(node, ast.Lambda) else node.body
    start, end = (
        (body[0].lineno, body[0].col_offset),
        (body[-1].end_lineno, body[-1].end_col_offset),
    )
    return any(
        start <= (line, column) < (last_line, last_column) <= end
        for line, last_line, column, last_column in code.co_positions()
        if None not in (line, last_line, column, last_column)
    )


def _begins(node: ast.FunctionDef | ast.Lambda) -> int:
    return min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))


@lru_cache(maxsize=64)
def _compiled(source: str) -> list[CodeType]:
    """Compile a source whole, as Python does, and statement by statement, as IPython does."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            tree = ast.parse(source)
            units = [tree, *(ast.Module([statement], []) for statement in tree.body)]
            return [c for u in units for c in _inner(compile(u, "", "exec", dont_inherit=True))]
        except (SyntaxError, ValueError):
            return []


def _inner(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _inner(constant)


def _bytecode(code: CodeType) -> str:
    def argument(value: object) -> str:
        if isinstance(value, CodeType):
            return _bytecode(value)
        return repr(sorted(map(repr, value)) if isinstance(value, frozenset) else value)

    steps = [f"{step.opname} {argument(step.argval)}" for step in dis.get_instructions(code)]
    counts = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount
    return repr((counts, code.co_varnames, code.co_flags, code.co_exceptiontable, steps))
