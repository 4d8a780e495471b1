"""Validate what shapes the grid: ``derive``, ``exclude`` and ``common_random_numbers``."""

from collections.abc import Sequence
from typing import Any

from simstudy.config.expressions import names_in
from simstudy.config.settings import Key, Settings
from simstudy.config.study import Axis
from simstudy.config.suggest import unknown
from simstudy.config.values import is_number, to_text
from simstudy.errors import InputError


def read_design(settings: Settings, axes: Sequence[Axis]) -> dict[str, Any]:
    """The fields ``derive``, ``exclude`` and ``common`` of a study."""
    varied = [name for axis in axes for name in axis.names]
    derive = _derive(settings, varied)
    known = [*(name for name in settings.values["generator"] if name != "name"), *varied]
    uses = {}
    for name, expression in derive.items():
        uses[name] = _names(settings, ("derive", name), expression, known)
        known.append(name)
    exclude = _texts(settings, "exclude", 'conditions, such as "n < p"')
    for position, condition in enumerate(exclude):
        _names(settings, ("exclude", position), condition, [*known, *_of_methods(settings)])

    common: list[str] = []
    linked = {axis.name: axis.names for axis in axes}
    for name in _texts(settings, "common_random_numbers", "parameters, such as [delta]"):
        if name not in known and name not in linked:
            message = unknown("parameter", name, [*known, *linked], "in common_random_numbers")
            raise settings.error(("common_random_numbers",), message)
        common += linked.get(name, [name])
    for name in derive:
        if not set(common).isdisjoint(uses[name]):
            common.append(name)
    return {"derive": derive, "exclude": tuple(exclude), "common": tuple(sorted(set(common)))}


def _of_methods(settings: Settings) -> list[str]:
    """List the names by which a condition can pick methods: ``method``, and varied options."""
    blocks = (settings.values.get(name) for name in ("methods", "steps"))
    entries = [entry for block in blocks if isinstance(block, dict) for entry in block.values()]
    grids = [entry.get("vary") for entry in entries if isinstance(entry, dict)]
    return ["method", *(name for grid in grids if isinstance(grid, dict) for name in grid)]


def _derive(settings: Settings, varied: Sequence[str]) -> dict[str, str]:
    block, fixed = settings.values.get("derive") or {}, settings.values["generator"]
    if not isinstance(block, dict):
        raise settings.wrong(("derive",), 'a mapping of expressions, such as {p: "2 * n"}')
    derive = {}
    for name, expression in list(block.items()):
        key = ("derive", name)
        if not name.isidentifier() or name in ("name", "rng", "prepared"):
            raise settings.error(key, f"{name!r} cannot be the name of a derived argument")
        rival = ("grid",) if name in varied else ("generator", name) if name in fixed else None
        # As with an axis, a later file or an override may set it in another way.
        if expression is None or (rival and settings.rank(rival) > settings.rank(key)):
            del block[name]
            continue
        if name in varied or (rival and settings.rank(rival) == settings.rank(key)):
            raise settings.error(key, f"{name!r} is both derived and set; keep one of them")
        if not isinstance(expression, str) and not is_number(expression):
            raise settings.wrong(key, 'an expression in quotes, such as "2 * n"')
        fixed.pop(name, None)
        derive[name] = to_text(expression)
    return derive


def _texts(settings: Settings, name: str, expected: str) -> list[str]:
    value = settings.values.get(name)
    items = value if isinstance(value, list) else [] if value is None else [value]
    if not all(isinstance(item, str) for item in items):
        raise settings.wrong((name,), f"a list of {expected}")
    return items


def _names(settings: Settings, key: Key, expression: str, known: Sequence[str]) -> list[str]:
    try:
        return names_in(expression, known)
    except InputError as error:
        raise settings.error(key, f"{key[0]}: {error}") from None
