"""Tell a method's options from the keys that are ours, such as ``returns`` and ``vary``."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

from simstudy.config.ranges import expanded
from simstudy.config.study import Call
from simstudy.config.suggest import unknown
from simstudy.config.values import to_text
from simstudy.contract.calling.arguments import Signature, attribute
from simstudy.contract.calling.names import Function
from simstudy.contract.outputs.reader import KINDS, SKIPPED, Returns
from simstudy.errors import InputError

_MOST_VARIANTS = 10_000


def variants(
    label: str, call: Call, function: Function, score: Call | None
) -> Iterator[tuple[str, Call, dict[str, Any]]]:
    """Yield the label, the call and the varied options of each method that an entry stands for.

    ``score`` is the study's, which the entry may replace.
    """
    signature, options = Signature(function), dict(call.options)
    ours = {
        key: options.pop(key)
        for key in ("returns", "score", "vary", "deterministic")
        if key in options and _is_ours(key, options[key], signature)
    }
    who = f"the method {label}"
    returns = ours.get("returns", call.returns)
    check_returns(returns or attribute(function, "returns"), who)
    score = _score(ours["score"], who) if "score" in ours else call.score or score
    if score and "returns" in ours:
        raise InputError(
            f"{who} has a score, which gives only metrics; drop its returns, or add score: null"
        )
    deterministic = ours.get("deterministic", call.deterministic)
    if not isinstance(deterministic, bool | None):
        raise InputError(f"{who}: deterministic is true or false, not {to_text(deterministic)}")
    grid = _grid(ours.get("vary") or {}, options, who)
    for values in itertools.product(*grid.values()):
        varied = dict(zip(grid, values, strict=True))
        suffix = ",".join(f"{name}={to_text(value)}" for name, value in varied.items())
        own = Call(call.name, options | varied, returns, score, deterministic)
        yield f"{label}[{suffix}]" if varied else label, own, varied


def _is_ours(key: str, value: Any, signature: Signature) -> bool:
    """A function's own parameter keeps its name. So does what only ``**kwargs`` could mean."""
    if key in signature.keywords:
        return False
    if not signature.is_open or value is None:
        return True
    if key == "deterministic":
        return False
    if key == "score":
        return ":" in str(value.get("name") if isinstance(value, Mapping) else value)
    return isinstance(value, Mapping if key == "vary" else str | list)


def check_returns(returns: Returns, who: str) -> None:
    if isinstance(returns, str):
        if returns not in KINDS:
            raise InputError(unknown("returns", returns, KINDS, f"of {who}"))
    elif returns is not None:
        is_list = isinstance(returns, list | tuple) and all(isinstance(n, str) for n in returns)
        names = [name for name in returns if name != SKIPPED] if is_list else []
        if not names or len(set(names)) < len(names):
            raise InputError(
                f"{who}: returns must be one of {', '.join(KINDS)}, or different names for the "
                f"parts of a tuple, such as [statistic, pvalue], not {to_text(returns)}"
            )


def _score(value: Any, who: str) -> Call | None:
    if value is None:
        return None
    entry = dict(value) if isinstance(value, Mapping) else {"name": value}
    if not isinstance(name := entry.pop("name", None), str):
        raise InputError(f'{who}: score must be a function, like "model.py:my_score"')
    return Call(name, entry)


def _grid(vary: Any, options: Mapping[str, Any], who: str) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping):
        raise InputError(f"{who}: vary must give options their values, like {{lam: [0.1, 1]}}")
    grid, count = {}, 1
    for name, given in vary.items():
        if given is None:
            continue
        if name in options:
            raise InputError(f"{who}: {name!r} is both set and varied; keep one of them")
        try:
            values = expanded(given)
        except InputError as error:
            raise InputError(f"{who}: vary.{name}: {error}") from None
        grid[name] = values = values if isinstance(values, list) else [values]
        if not values or len(set(map(to_text, values))) < len(values):
            raise InputError(f"{who}: vary.{name} must list one or more different values")
        if (count := count * len(values)) > _MOST_VARIANTS:
            raise InputError(f"{who}: vary makes over {_MOST_VARIANTS:,} methods")
    return grid
