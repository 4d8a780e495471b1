"""Remember which whole numbers were written as floats, so that functions can get them as such.

A study holds ``1.0`` as ``1``, so that both are one cell with one seed. But ``np.full(20, 1)``
is an array of integers, which is not what the author of ``base: 1.0`` meant.
"""

import json
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from simstudy.config.expressions import evaluate
from simstudy.config.ranges import range_as_written
from simstudy.config.study import Study
from simstudy.config.values import normalise, whole_floats, with_literals_as
from simstudy.errors import InputError

Floats = Mapping[str, Mapping[str, Mapping[str, Any]]]
"""By owner, argument and the JSON of a normalised value: that value as it was written."""
_EVERY_VALUE = "*"


def as_written(floats: Floats, owner: str, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Turn the whole numbers that were written as floats back into floats, at any depth.

    Parameters
    ----------
    floats
        ``Study.floats``. It is plain data, and survives JSON.
    owner
        ``"generator"``, or the name of a method's or a score's function, as ``Call.name`` has it.
    arguments
        A cell or a call's options as the study holds them, with texts in place of objects.
    """
    written, known = dict(arguments), floats.get(owner, {})
    for name, value in arguments.items():
        if values := known.get(unicodedata.normalize("NFKC", name)):
            written[name] = values.get(json.dumps(value, default=repr), value)
            if _EVERY_VALUE in values and type(value) is int:
                written[name] = float(value)
    return written


def with_floats_throughout(floats: Floats, names: Iterable[str]) -> Floats:
    """Make these arguments of the generator floats at any whole value that they come to have."""
    marked = {unicodedata.normalize("NFKC", name): {_EVERY_VALUE: True} for name in names}
    return {**floats, "generator": {**floats.get("generator", {}), **marked}} if marked else floats


def record_floats(study: Study, written: Mapping[str, Any]) -> Floats:
    """Make ``Study.floats`` from the study's config, resolved but not normalised."""
    floats: dict[str, dict[str, dict[str, Any]]] = {}

    def record(owner: str, name: str, value: Any) -> None:
        if any(True for _ in whole_floats(value)):
            values = floats.setdefault(owner, {}).setdefault(
                unicodedata.normalize("NFKC", name), {}
            )
            values[json.dumps(normalise(value))] = with_literals_as(float, value)

    for argument in _arguments(study, written):
        record(*argument)
    # A faulty expression is reported where the cells are made.
    with suppress(InputError):
        for cell in (
            (cell for cell in study.cells() if not cell.is_excluded) if study.derive else ()
        ):
            parameters = as_written(floats, "generator", cell)
            for name, expression in study.derive.items():
                with suppress(InputError):
                    parameters[name] = evaluate(expression, parameters, keeps_floats=True)
                    record("generator", name, parameters[name])
    return floats


def _arguments(study: Study, written: Mapping[str, Any]) -> Iterator[tuple[str, str, Any]]:
    """Yield the owner, the name and the written value of everything that a function gets."""
    fixed = written.get("generator") or {}
    for name in study.config["generator"]:
        yield "generator", name, fixed[name]
    for axis in study.axes:
        for part, value in zip(axis.parameters, _listed(written["grid"][axis.name]), strict=True):
            point = fixed | (value if isinstance(value, dict) else {axis.name: value})
            yield from (("generator", name, point[name]) for name in part)
    calls = [written.get("score"), written.get("truth")]
    entries = [(call, written["methods"][label]) for label, call in study.methods.items()]
    entries += zip(study.steps.values(), (written.get("steps") or {}).values(), strict=True)
    for call, entry in entries:
        calls += [entry, entry.get("score")]
        for name, values in entry["vary"].items() if isinstance(entry.get("vary"), dict) else ():
            yield from ((call.name, name, value) for value in _listed(values))
    for entry in calls:
        if isinstance(entry, dict) and isinstance(entry.get("name"), str):
            yield from ((entry["name"].strip(), name, value) for name, value in entry.items())


def _listed(values: Any) -> list[Any]:
    # A faulty range under vary is refused later, if vary proves not to be the function's own.
    with suppress(InputError):
        values = range_as_written(values)
    return values if isinstance(values, list) else [values]
