"""Solve for a parameter in every cell of a study."""

import itertools
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from simstudy.config import Source, Study, load_study
from simstudy.config.grid import RESERVED
from simstudy.config.values import is_number, normalise, to_text
from simstudy.errors import InputError
from simstudy.measures.aims import read_aims, read_requests
from simstudy.measures.catalogue import MEASURES, Request
from simstudy.measures.grid import Grid
from simstudy.measures.targets import RATE
from simstudy.report import Results, check_report
from simstudy.report.view import View
from simstudy.solving import display
from simstudy.solving.question import Answer, Question, is_rate
from simstudy.solving.rounds import Curve, Rounds, check_solvable, without_parameter
from simstudy.solving.searches import Searches
from simstudy.store.naming import folder_for
from simstudy.wording import listed, say

if TYPE_CHECKING:
    from distributed import Client


def solve(
    study: Source,
    parameter: str,
    bounds: tuple[float, float],
    power: float | None = None,
    overrides: Sequence[str] = (),
    out: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    *,
    measure: str | Mapping[str, Any] | None = None,
    target: float | None = None,
    precision: float = 0.02,
    whole: bool | None = None,
) -> xr.Dataset:
    """Find the value of a parameter at which a measure reaches a target, in every other cell.

    Parameters
    ----------
    study, overrides, client
        As for `simstudy.run`. The study's ``replicates`` and ``target_mcse`` are not used.
    parameter : str
        An argument of the generator.
    bounds : (low, high)
        The range to search, over which the measure must only rise or only fall.
    power : float, optional
        The target of the rejection rate: 0.8 unless there is a ``measure`` or a ``target``.
    out : str or path, optional
        The folder of the replicates and the plot, by default ``out/NAME-solve-PARAMETER``.
    measure : str or mapping, optional
        Any measure, named as in ``report.measures``. By default a ``target`` is for the one that
        the study declares, or else for the rejection rate.
    target : float, optional
        The value that the measure must reach.
    precision : float
        The half-width of the interval at which to stop, as a share of the solution.
    whole : bool, optional
        Whether the parameter takes only whole values. By default it does if the bounds are
        integers at least 5 apart, and the study gives it no fraction.

    Returns
    -------
    xarray.Dataset
        ``solution`` and its 95% interval from ``ci_low`` to ``ci_high``, the ``replicates`` spent
        and a ``status``, over the other axes and ``test``, and any ``alpha``, ``level`` or
        ``label`` of which there are several. A
        whole solution is the first value that reaches the target, and ``stays_from`` the one from
        which all do. ``achieved`` and ``achieved_mcse`` are the measure as simulated at the
        solution, and ``left_out`` the share of the replicates there that failed or were not kept.
        Where there is no solution it is NaN, and a warning says why.

    Raises
    ------
    simstudy.errors.InputError
        If the question is wrong, or has no solution in any cell.
    """
    overrides = [overrides] if isinstance(overrides, str) else overrides
    loaded = _load(study, overrides, parameter, bounds)
    request, target = _aim(loaded, power, measure, target)
    question = _question(loaded, parameter, bounds, request, target, precision, whole)
    folder = folder_for(loaded, out, f"-solve-{parameter}")
    check_solvable(loaded, parameter)
    ends = [end if question.is_whole else float(end) for end in (question.low, question.high)]
    others = without_parameter(_load_along(study, overrides, parameter, ends), parameter)
    with ExitStack() as stack:
        rounds = Rounds(others, parameter, folder, client, stack)
        searches = Searches(rounds, question, others)
        answers, question = searches.run(), searches.question
        rounds.finish()
    results = Results(folder)
    results.say_how_read()
    view = View(results)
    solution = _dataset(view, rounds, answers, question)
    labels = _labels(rounds, question.request)
    curves = {
        (c.cell, labels[c.test], rounds.levels.index(c.level)): (
            rounds.points(c, question.is_rate),
            answer,
        )
        for c, answer in answers.items()
    }
    display.save(view, solution, curves, question)
    problems = "\n".join(display.problems(view, solution))
    if solution["solution"].isnull().all():
        raise InputError(f"no {parameter} gives the {question.noun} {target:g}:\n{problems}")
    if problems:
        warnings.warn(f"solving for {parameter}:\n{problems}", stacklevel=2)
    return solution


def _aim(study: Study, power: Any, measure: Any, target: Any) -> tuple[Request, float]:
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


def _load(study: Source, overrides: Sequence[str], parameter: str, bounds: Any) -> Study:
    """Load a study, whose expressions may use the parameter although it gives it no value."""
    try:
        loaded = load_study(study, overrides)
        check_report(loaded)
    except InputError as error:
        if f"unknown parameter {parameter!r}" not in str(error):
            raise
        loaded = _load_along(study, overrides, parameter, np.ravel(bounds).tolist())
        check_report(loaded)
    return loaded


def _load_along(study: Source, overrides: Sequence[str], name: str, ends: list[Any]) -> Study:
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


def _question(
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


def _labels(rounds: Rounds, request: Request) -> dict[str, str]:
    """Each test's label in the solution: for a joint measure, that of all its method's terms."""
    return {o.test: o.family_label if request.is_joint else o.test for o in rounds.outputs}


def _dataset(
    view: View, rounds: Rounds, answers: dict[Curve, Answer], question: Question
) -> xr.Dataset:
    request, solved = question.request, {curve.test for curve in answers}
    shown = _labels(rounds, request)
    tests = [test for test in shown if test in solved]
    layout = view.measure(request)["mcse"].isel({question.parameter: 0}, drop=True)
    layout = layout.sel(test=[shown[test] for test in tests])
    curves = [Curve(*c) for c in itertools.product(range(len(rounds.wanted)), tests, rounds.levels)]
    found = [answers.get(curve, Answer("")) for curve in curves]
    there = zip(*map(rounds.at, curves, (answer.solution for answer in found)), strict=True)
    columns: dict[str, Any] = {
        **{
            name: [float(getattr(a, name)) for a in found]
            for name in ("solution", "ci_low", "ci_high")
        },
        "replicates": list(map(rounds.replicates, curves)),
        "status": np.array([answer.status for answer in found], dtype=object),
        "stays_from": [float(answer.stays_from) for answer in found],
        **dict(zip(("achieved", "achieved_mcse", "left_out"), there, strict=True)),
    }
    solution = xr.Dataset(
        {name: (layout.dims, np.reshape(values, layout.shape)) for name, values in columns.items()},
        layout.coords,
        {
            "parameter": question.parameter,
            "measure": request.name,
            **{key: value for key in ("metric", "q", "of") if (value := getattr(request, key))},
            "target": question.target,
            **({"power": question.target} if request == RATE else {}),
            "whole": int(question.is_whole),
            "path": str(view.results.path),
        },
    )
    return solution.isel(alpha=0) if layout.sizes.get("alpha") == 1 else solution
