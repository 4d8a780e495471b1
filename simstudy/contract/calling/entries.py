"""Tell a function's options from the keys that are ours, such as ``returns`` and ``vary``."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from simstudy.config.ranges import expanded
from simstudy.config.study import Call
from simstudy.config.suggest import unknown
from simstudy.config.values import to_text
from simstudy.contract.calling.arguments import Signature, attribute
from simstudy.contract.calling.names import Function
from simstudy.contract.outputs.reader import KINDS, SKIPPED, Returns
from simstudy.errors import InputError

MOST_VARIANTS = 10_000

Variants = Iterator[tuple[Call, dict[str, Any]]]
"""The call and the varied options of each function that an entry stands for."""


def method_variants(label: str, call: Call, function: Function, score: Call | None) -> Variants:
    """Read a method's entry. ``score`` is the study's, which the entry may replace."""
    ours, options = _split(call, function, ("returns", "score", "vary", "deterministic"))
    who = f"the method {label}"
    returns = ours.get("returns", call.returns)
    check_returns(returns or attribute(function, "returns"), who)
    score = _score(ours["score"], who) if "score" in ours else call.score or score
    if score and "returns" in ours:
        raise InputError(
            f"{who} has a score, which gives only metrics; drop its returns, or add score: null"
        )
    return _variants(Call(call.name, options, returns, score), ours, who)


def step_variants(name: str, call: Call, function: Function) -> Variants:
    """Read a step's entry."""
    ours, options = _split(call, function, ("store", "vary", "deterministic"))
    who = f"the step {name}"
    is_stored = bool(_switch(ours, "store", who))
    return _variants(Call(call.name, options, is_stored=is_stored), ours, who)


def _split(
    call: Call, function: Function, keys: tuple[str, ...]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Give those of these keys that are ours, and the rest of the options."""
    signature, options = Signature(function), dict(call.options)
    ours = [key for key in keys if key in options and _is_ours(key, options[key], signature)]
    return {key: options.pop(key) for key in ours}, options


def _switch(ours: Mapping[str, Any], key: str, who: str) -> bool | None:
    if not isinstance(value := ours.get(key), bool | None):
        raise InputError(f"{who}: {key} is true or false, not {to_text(value)}")
    return value


def _variants(call: Call, ours: Mapping[str, Any], who: str) -> Variants:
    call = replace(call, deterministic=_switch(ours, "deterministic", who))
    grid = _grid(ours.get("vary") or {}, call.options, who)
    for values in itertools.product(*grid.values()):
        varied = dict(zip(grid, values, strict=True))
        yield replace(call, options={**call.options, **varied}), varied


def _is_ours(key: str, value: Any, signature: Signature) -> bool:
    """A function's own parameter keeps its name. So does what only ``**kwargs`` could mean."""
    if key in signature.keywords:
        return False
    if not signature.is_open or value is None:
        return True
    if key in ("deterministic", "store"):
        return key == "store"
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
        if (count := count * len(values)) > MOST_VARIANTS:
            raise InputError(f"{who}: vary makes over {MOST_VARIANTS:,} methods")
    return grid
