"""Validate the grid, and turn it into axes."""

import math
import re
from typing import Any

from simstudy.config.ranges import expanded
from simstudy.config.settings import Key, Settings
from simstudy.config.study import Axis, Coordinate
from simstudy.config.values import is_number, to_text
from simstudy.errors import InputError

# The results have dimensions and variables of these names.
RESERVED = {"alpha", "test", "replicate", "rejection_rate", "mcse", "n_valid", "n_failed"}
RESERVED |= {"pvalue", "pvalue_se", "status", "statistic", "zscore", "estimate"}
RESERVED |= {"ci_low", "ci_high"}
NUMBER = r"-?[0-9.]+(e-?[0-9]+)?"
UNBRACKETED = re.compile(rf"{NUMBER}(([,;]?\s+|\s*;|\s+-\s+){NUMBER})+|(c|seq|range)\(.*")


def read_axes(settings: Settings) -> tuple[Axis, ...]:
    """The axes. A parameter that they set is removed from the generator's fixed arguments."""
    if "grid" not in settings.values:
        return ()
    grid = settings.values["grid"]
    if not grid:
        raise settings.error(
            ("grid",), "the grid is empty; add an axis such as 'n: [20, 40]', or leave grid out"
        )
    if not isinstance(grid, dict):
        raise settings.wrong(("grid",), "a mapping of axes, such as 'n: [20, 40]'")
    axes = [_axis(settings, name) for name in list(grid) if not _fixed_later(settings, name)]
    owners: dict[str, str] = {}
    for axis in axes:
        key = ("grid", axis.name)
        for name in axis.names:
            if owners.setdefault(name, axis.name) != axis.name:
                raise settings.error(
                    key, f"{name!r} is set by two axes, {owners[name]!r} and {axis.name!r}"
                )
            if name in grid and isinstance(grid[name][0], dict):
                raise settings.error(
                    ("grid", name), f"the linked axis {name!r} needs a name that no parameter has"
                )
            if name != "name" or axis.names_generators:
                settings.values["generator"].pop(name, None)
    return tuple(axes)


def _fixed_later(settings: Settings, name: str) -> bool:
    """Drop an axis whose parameter a later file or an override fixes."""
    if name == "name" or name not in settings.values["generator"]:
        return False
    fixed, varied = settings.rank(("generator", name)), settings.rank(("grid", name))
    if fixed == varied:
        raise settings.error(
            ("grid", name), f"{name!r} is set both in generator and in grid; keep one of them"
        )
    if fixed > varied:
        settings.remove(("grid", name))
    return fixed > varied


def _axis(settings: Settings, name: str) -> Axis:
    key = ("grid", name)
    _check_name(settings, key, name)
    try:
        values = expanded(settings.get(key))
    except InputError as error:
        raise settings.error(key, f"grid.{name}: {error}") from None
    if values is None or values in ([], {}):
        raise settings.error(key, f"the grid's axis {name!r} is empty; list at least one value")
    if isinstance(values, str) and UNBRACKETED.fullmatch(values):
        raise settings.wrong(key, "a list in brackets, with commas, like [20, 40]")
    if isinstance(values, dict):
        raise settings.wrong(key, "a list; linked values are written [{n: 40, p: 9}, ...]")
    values = settings.values["grid"][name] = values if isinstance(values, list) else [values]
    if any(isinstance(value, dict) for value in values):
        parameters = _linked(settings, key, values)
        coordinates: list[Coordinate] = [
            ",".join(f"{k}={to_text(v)}" for k, v in point.items()) for point in parameters
        ]
    else:
        parameters = [{name: value} for value in values]
        coordinates = _coordinates(settings, key, values)
    seen = set()
    for position, coordinate in enumerate(coordinates):
        if coordinate in seen:
            shown = to_text(values[position])
            raise settings.error((*key, position), f"the axis {name!r} has {shown} twice")
        seen.add(coordinate)
    return Axis(name, tuple(coordinates), tuple(parameters))


def _coordinates(settings: Settings, key: Key, values: list[Any]) -> list[Coordinate]:
    for position, value in enumerate(values):
        if isinstance(value, float) and math.isnan(value):
            raise settings.error((*key, position), f"the axis {key[-1]!r} cannot hold nan")
        if isinstance(value, str) and UNBRACKETED.fullmatch(value):
            raise settings.error((*key, position), f"put commas between the values in {value!r}")
    kinds = set(map(type, values))
    if kinds == {bool, str}:
        raise settings.error(
            key,
            f"the axis {key[-1]!r} mixes text with true or false; "
            "put quotes around yes, no, on and off where they are text",
        )
    if kinds == {bool} or (kinds == {int} and max(map(abs, values)) < 2**63):
        return values
    if all(map(is_number, values)):
        return [float(value) for value in values]
    return [to_text(value) for value in values]


def _linked(settings: Settings, key: Key, points: list[Any]) -> list[dict[str, Any]]:
    """Each point's parameters. One that a point leaves out is the generator's fixed value."""
    for position, point in enumerate(points):
        if not isinstance(point, dict) or not point:
            raise settings.wrong((*key, position), "a mapping at every position, or at none")
    names = list(dict.fromkeys(name for point in points for name in point))
    fixed = settings.values["generator"]
    for name in names:
        _check_name(settings, key, name)
        lacking = [position for position, point in enumerate(points) if name not in point]
        if lacking and name not in fixed and (name == "name" or "name" not in names):
            raise settings.error(
                (*key, lacking[0]),
                f"{to_text(points[lacking[0]])} lacks {name!r}, which other values of the "
                f"linked axis {key[-1]!r} have; add it there or under generator",
            )
        if (
            not lacking
            and name in fixed
            and settings.rank(("generator", name)) >= settings.rank(key)
        ):
            raise settings.error(
                ("generator", name),
                f"{name!r} is also set by the linked axis {key[-1]!r}; change that axis instead",
            )
    # Several generators need not have the same parameters.
    whole = [fixed | point for point in points]
    points[:] = [{name: point[name] for name in names if name in point} for point in whole]
    for position, point in enumerate(points):
        if not isinstance(point.get("name", ""), str):
            raise settings.wrong((*key, position, "name"), "the name of a generator")
    return points


def _check_name(settings: Settings, key: Key, name: str) -> None:
    if not name.isidentifier():
        raise settings.error(key, f"{name!r} cannot be in the grid: it is not a Python name")
    if name in RESERVED:
        hint = " (levels of the tests go in the top-level alpha)" if name == "alpha" else ""
        raise settings.error(
            key, f"{name!r} cannot be in the grid, as the results use that name{hint}; rename it"
        )
