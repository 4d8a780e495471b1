"""Write a syntax tree as the same text on every version of Python.

``ast.unparse`` is stable but for the quotes of f-strings. The seeds of lambdas were first made on
Python 3.11, so its choice of quotes is the standard.
"""

import ast
import copy
from functools import lru_cache
from typing import Literal

Dialect = Literal["3.11", "3.12", "native"]
"""The standard, or one that format 1 used on a later Python: 3.12's, or this Python's own."""

_QUOTES = ("'", '"', '"""', "'''")


@lru_cache(maxsize=2048)
def spell(node: ast.AST, dialect: Dialect = "3.11") -> str:
    """Give a tree's text. It is remembered, so the tree must not change afterwards."""
    if dialect == "native" or not any(isinstance(n, ast.JoinedStr) for n in ast.walk(node)):
        return ast.unparse(node)
    return ast.unparse(_Speller(dialect, in_field=False).visit(copy.deepcopy(node)))


class _Speller(ast.NodeTransformer):
    """Replaces each f-string by a name that is its text, which ``unparse`` copies as it is."""

    def __init__(self, dialect: Dialect, *, in_field: bool) -> None:
        self._dialect = dialect
        # Before 3.12, a field could hold neither a backslash nor the quotes around it.
        self._is_strict = dialect == "3.11"
        self._is_bare = in_field and self._is_strict

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        if self._is_bare and isinstance(node.value, str):
            return ast.Name((node.kind or "") + _quoted([(node.value, False)], alone=True))
        return node

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.expr:
        parts = self._parts(node)
        if self._is_bare:
            return ast.Name("f" + _quoted([("".join(t for t, _ in parts), False)], alone=True))
        return ast.Name("f" + _quoted(parts, raw_fields=not self._is_strict))

    def _parts(self, node: ast.expr) -> list[tuple[str, bool]]:
        """List the pieces of text and the fields, each with whether it is text."""
        parts: list[tuple[str, bool]] = []
        for value in node.values if isinstance(node, ast.JoinedStr) else [node]:
            if isinstance(value, ast.FormattedValue):
                parts.append((self._field(value), False))
            elif isinstance(value, ast.Constant) and value.value:
                before = parts.pop()[0] if parts and parts[-1][1] else ""
                text = str(value.value).replace("{", "{{").replace("}", "}}")
                parts.append((before + text, True))
        return parts

    def _field(self, node: ast.FormattedValue) -> str:
        value = _Speller(self._dialect, in_field=True).visit(node.value)
        # The first place of a conditional needs the same parentheses as a field.
        text = ast.unparse(ast.IfExp(ast.Name("_"), value, ast.Name("_")))
        text = " " * text.startswith("{") + text.removesuffix(" if _ else _")
        if node.conversion != -1:
            text += f"!{node.conversion:c}"
        if node.format_spec:
            text += ":" + "".join(part for part, _ in self._parts(node.format_spec))
        return f"{{{text}}}"


def _quoted(parts: list[tuple[str, bool]], *, alone: bool = False, raw_fields: bool = False) -> str:
    """Enclose parts in the first quotes that suit them all, or failing that in triple ones."""
    quotes, body = list(_QUOTES), ""
    for text, is_text in parts:
        if raw_fields and not is_text:
            body += text
            continue
        text, fitting = _escaped(text, quotes, kept="" if is_text else "\n\t")
        if not alone and not set(fitting) & set(quotes):
            plain = (t if raw_fields and not own else repr('"' + t)[2:-1] for t, own in parts)
            return f"'''{''.join(plain)}'''"
        quotes, body = fitting, body + text
    return quotes[0] + body + quotes[0]


def _escaped(text: str, quotes: list[str], kept: str) -> tuple[str, list[str]]:
    """Escape text, and give those of the quotes that can enclose it, the best first."""
    escaped = "".join(
        c if c in kept or (c.isprintable() and c != "\\") else c.encode("unicode_escape").decode()
        for c in text
    )
    fitting = [q for q in quotes if q not in escaped and (len(q) == 3 or "\n" not in escaped)]
    if not fitting:
        mark = repr(text)[0]
        return repr(text)[1:-1], [q for q in quotes if mark in q][:1] or [mark]
    if apart := [q for q in fitting if not escaped.endswith(q[0])]:
        return escaped, apart + [q for q in fitting if q not in apart]
    return f"{escaped[:-1]}\\{escaped[-1]}", fitting
