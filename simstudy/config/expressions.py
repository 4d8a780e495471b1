"""The small language of ``derive``, ``exclude`` and ``truth``, which simpleeval evaluates."""

import ast
import math
import operator
import unicodedata
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache
from typing import Any

from simstudy.config.suggest import unknown
from simstudy.errors import InputError

_LONGEST, _MOST_NODES = 1000, 200
CONSTANTS = {
    "pi": math.pi,
    "e": math.e,
    "inf": math.inf,
    "true": True,
    "false": False,
    "null": None,
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{f.__name__: f for f in (abs, min, max, len, float)},
    **{
        name: getattr(math, name)
        for name in (
            *("sqrt", "exp", "expm1", "log", "log1p", "log2", "log10", "pow"),
            *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "atanh"),
            *("erf", "erfc", "gamma", "lgamma"),
        )
    },
    # 100 * 0.29 is a little under 29 as a float.
    "int": lambda x: int(_rounded(x)),
    "floor": lambda x: math.floor(_rounded(x)),
    "ceil": lambda x: math.ceil(_rounded(x)),
    # As floats, since rounding an integer to -10**9 digits would take for ever.
    "round": lambda x, digits=0: round(float(x), digits),
}


def _arithmetic(function: Callable[..., Any]) -> Callable[..., Any]:
    """Keep an operator to numbers that a float can hold, so that nothing can grow without end."""

    def apply(*operands: Any) -> Any:
        if not all(isinstance(operand, int | float) for operand in operands):
            raise TypeError("arithmetic needs numbers")
        if isinstance(result := function(*operands), int):
            float(result)
        return result

    return apply


def _divided(left: float, right: float) -> tuple[float, float]:
    """Divide numbers as they were meant: 0.1 goes into 0.3 three times, and leaves nothing."""
    quotient, remainder = divmod(left, right)
    if isinstance(remainder, float) and left and math.isfinite(right):
        times = _rounded(left / right)
        if isinstance(times, int):
            return times, 0
    return quotient, remainder


def _comparison(function: Callable[[Any, Any], bool]) -> Callable[[Any, Any], bool]:
    """Compare numbers as they were meant: 3 * 0.1 is 0.3."""
    return lambda left, right: function(_rounded(left), _rounded(right))


_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: _arithmetic(operator.add),
    ast.Sub: _arithmetic(operator.sub),
    ast.Mult: _arithmetic(operator.mul),
    ast.Div: _arithmetic(operator.truediv),
    ast.FloorDiv: _arithmetic(lambda left, right: _divided(left, right)[0]),
    ast.Mod: _arithmetic(lambda left, right: _divided(left, right)[1]),
    ast.Pow: _arithmetic(math.pow),
    ast.USub: _arithmetic(operator.neg),
    ast.UAdd: _arithmetic(operator.pos),
    ast.Not: operator.not_,
    ast.Eq: _comparison(operator.eq),
    ast.NotEq: _comparison(operator.ne),
    ast.Lt: _comparison(operator.lt),
    ast.LtE: _comparison(operator.le),
    ast.Gt: _comparison(operator.gt),
    ast.GtE: _comparison(operator.ge),
    ast.In: _comparison(lambda item, items: item in items),
    ast.NotIn: _comparison(lambda item, items: item not in items),
}
_NODES = (
    *(ast.Name, ast.Load, ast.Constant, ast.UnaryOp, ast.BinOp, ast.BoolOp, ast.And, ast.Or),
    *(ast.Compare, ast.IfExp, ast.Call, ast.Subscript, ast.List, ast.Tuple, *_OPERATORS),
)
_HINTS: dict[type, str] = {
    ast.BitXor: "write ** for a power",
    ast.BitAnd: "write and",
    ast.BitOr: "write or",
}


class UndefinedName(InputError):
    """An expression names a parameter that this cell does not have."""


@lru_cache(maxsize=256)
def _parse(text: str) -> ast.expr:
    try:
        tree = ast.parse(text.strip() if len(text) <= _LONGEST else "", mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        hint = "; write == to compare" if "=" in text.replace("==", "") else ""
        raise InputError(f"{text[:80]!r} is not an expression, such as 2 * n{hint}") from None
    nodes = list(ast.walk(tree))
    if len(nodes) > _MOST_NODES:
        raise InputError(f"{text[:80]!r} is too long for an expression")
    for node in nodes:
        if not isinstance(node, _NODES):
            hint = _HINTS.get(type(node), "use arithmetic, comparisons and functions such as log")
            raise InputError(f"{text!r} has something that an expression cannot; {hint}")
        if isinstance(node, ast.Call) and (name := ast.unparse(node.func)) not in FUNCTIONS:
            raise InputError(unknown("function", name, FUNCTIONS, f"in {text!r}"))
    return tree


def _spelled(name: str) -> str:
    """A name as Python's parser reads it."""
    return unicodedata.normalize("NFKC", name)


def names_in(text: str, known: Collection[str], where: str = "") -> list[str]:
    """Check an expression, and list the parameters that it uses."""
    if text in known:
        return [text]
    spellings = {_spelled(name): name for name in known}
    nodes = list(ast.walk(_parse(text)))
    called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    names = [node.id for node in nodes if isinstance(node, ast.Name) and id(node) not in called]
    for name in names:
        if name not in spellings and name not in CONSTANTS:
            raise InputError(unknown("parameter", name, known, where or f"in {text!r}"))
    return [spellings[name] for name in names if name in spellings]


def check_objects(text: str, objects: Mapping[str, list[Any]]) -> None:
    """Let a parameter that holds Python objects only be compared with its labels.

    ``objects`` has the values of each such parameter, in which a label stands for each object.
    That text is all that an expression would see of it.
    """
    nodes = list(ast.walk(_parse(text)))
    compared = {}
    for node in nodes:
        if isinstance(node, ast.Compare) and len(node.ops) == 1:
            (right,) = node.comparators
            items = right.elts if isinstance(right, ast.List | ast.Tuple) else [right]
            compared[id(node.left)] = [getattr(item, "value", item) for item in items]
    for node in nodes:
        if isinstance(node, ast.Name) and node.id in objects:
            labels = objects[node.id]
            if not all(item in labels for item in compared.get(id(node), [node])):
                raise InputError(
                    f"{text!r} cannot see into {node.id}, a Python object; give it as a list or a "
                    f"number, or compare it with its label, as in {node.id} == {labels[0]!r}"
                )


def evaluate(text: str, parameters: Mapping[str, Any], *, keeps_floats: bool = False) -> Any:
    """Give an expression's value, to 15 significant digits, so that machines agree on it.

    A whole number is an integer, unless ``keeps_floats`` lets it be what Python makes it.
    """
    if text in parameters:
        return parameters[text]
    from simpleeval import EvalWithCompoundTypes, InvalidExpression

    names = CONSTANTS | {_spelled(name): value for name, value in parameters.items()}

    def look_up(node: ast.Name) -> Any:
        if node.id not in names:
            raise UndefinedName(f"{text!r} needs {node.id}, which has no value")
        return names[node.id]

    tree = _parse(text)
    try:
        evaluator = EvalWithCompoundTypes(_OPERATORS, dict(FUNCTIONS), look_up)
        return _rounded(evaluator.eval(text, tree), keeps_floats)
    except UndefinedName:
        raise
    except OverflowError:
        raise InputError(f"{text!r} is too large a number") from None
    except (ArithmeticError, LookupError, TypeError, ValueError, InvalidExpression) as error:
        raise InputError(f"{text!r} has no value: {error}") from None


def _rounded(value: Any, keeps_floats: bool = False) -> Any:
    if isinstance(value, list | tuple):
        return [_rounded(item, keeps_floats) for item in value]
    if isinstance(value, bytes | complex) or value is Ellipsis:
        raise TypeError(f"{value!r} is neither a real number nor text")
    if isinstance(value, float):
        value = float(f"{value:.15g}")
        is_whole = value.is_integer() and abs(value) <= 2**53
        return int(value) if is_whole and not keeps_floats else value
    return value
