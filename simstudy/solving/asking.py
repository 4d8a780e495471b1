"""Check the arguments of `solve`, and load the study that they are about."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from simstudy.config import Source, Study, load_study
from simstudy.config.grid import RESERVED
from simstudy.config.values import is_number, normalise, to_text
from simstudy.errors import InputError
from simstudy.measures.aims import read_aims, read_requests
from simstudy.measures.catalogue import MEASURES, Request
from simstudy.measures.grid import Grid
from simstudy.measures.targets import RATE
from simstudy.report import check_report
from simstudy.solving.question import Question, is_rate
from simstudy.wording import listed, say


def read_target(study: Study, power: Any, measure: Any, target: Any) -> tuple[Request, float]:
    """The measure and its target."""
    block = study.config.get("report") or {}
    if power is not None and (target is not None or measure not in (None, RATE.name)):
        raise InputError(
            "power is the target of the rejection rate; for a measure, give only its target"
        )
    if measure is not None:
        requests = read_requests(measure, block)
    elif target is not None:
        requests = [*read_aims(study.config, Grid.of_axes(study.axes)).measures] or [RATE]
    else:
        requests = [RATE]
    if len(requests) > 1:
        keys = listed([request.key for request in requests])
        raise InputError(f"the target could be that of {keys}; name one measure, with one metric")
    name, value = (
        ("power", 0.8 if power is None else power) if target is None else ("target", target)
    )
    if target is None and requests != [RATE]:
        raise InputError(f"{requests[0].name} needs a target: add --target, or target=")
    if not MEASURES[requests[0].name].has_error:
        raise InputError(
            f"{requests[0].name} moves with the replicates; solve for a quantile instead"
        )
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be one number, not {value!r}")
    if is_rate(requests[0]) and not 0 < float(value) < 1:
        raise InputError(f"{name} must be between 0 and 1 (exclusive), not {value:g}")
    return requests[0], float(value)


def load_checked(study: Source, overrides: Sequence[str], parameter: str, bounds: Any) -> Study:
    """Load a study, whose expressions may use the parameter although it gives it no value."""
    try:
        loaded = load_study(study, overrides)
        check_report(loaded)
    except InputError as error:
        if f"unknown parameter {parameter!r}" not in str(error):
            raise
        loaded = load_along(study, overrides, parameter, np.ravel(bounds).tolist())
        check_report(loaded)
    return loaded


def load_along(study: Source, overrides: Sequence[str], name: str, ends: list[Any]) -> Study:
    """Load a study with the parameter as an axis, which takes along the values that refer to it."""
    try:
        return load_study(study, [*overrides, f"grid.{name}={to_text(ends)}"])
    except InputError as error:
        if "exclude leaves no cell" not in str(error):
            raise
    low, high = min(ends), max(ends)
    values = np.linspace(low, high, 200)
    if all(isinstance(end, int) for end in ends):
        values = np.union1d(values.astype(int), range(low, min(high, low + 1000)))
    return load_study(study, [*overrides, f"grid.{name}={to_text(values.tolist())}"])


def read_question(
    study: Study,
    name: str,
    bounds: Any,
    request: Request,
    target: float,
    precision: float,
    whole: bool | None,
) -> Question:
    if not name.isidentifier() or name in (*RESERVED, "name"):
        raise InputError(f"{name!r} cannot be solved for: it must be an argument of the generator")
    ends = np.ravel(np.array(bounds, dtype=object)).tolist()
    ends = [end.item() if isinstance(end, np.generic) else end for end in ends]
    if (
        len(ends) != 2
        or not all(is_number(e) and math.isfinite(e) for e in ends)
        or ends[0] >= ends[1]
    ):
        raise InputError(f"the range of {name} must be two numbers, the lower first, not {bounds}")
    if not isinstance(precision, Real):
        raise InputError(f"precision must be one number, not {precision!r}")
    if not 0 < precision < 1:
        raise InputError(f"precision must be between 0 and 1 (exclusive), not {precision:g}")
    low, high = normalise(ends)
    if whole is None:
        parts = [
            study.generator.options,
            *(part for axis in study.axes for part in axis.parameters),
        ]
        given = [*ends, *(part[name] for part in parts if name in part)]
        whole = all(isinstance(value, int) for value in given) and high - low >= 5
        if whole:
            say(f"{name} is taken to be whole; if it is not, add --no-whole, or whole=False")
    if whole and not (isinstance(low, int) and isinstance(high, int)):
        raise InputError(f"the range of a whole {name} must have whole ends, not {bounds}")
    return Question(name, low, high, target, precision, whole, request)
