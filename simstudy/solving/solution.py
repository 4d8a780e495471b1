"""Solve for a parameter in every cell of a study."""

import itertools
import math
import os
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from simstudy.config import Source, Study, load_study
from simstudy.config.grid import RESERVED
from simstudy.config.values import is_number, normalise, to_text
from simstudy.errors import InputError
from simstudy.measures.targets import RATE
from simstudy.report import Results, check_report
from simstudy.report.view import View
from simstudy.solving import display
from simstudy.solving.rounds import Rounds, check_solvable, without_parameter
from simstudy.solving.search import Answer, Question, Search
from simstudy.store.naming import folder_for
from simstudy.wording import say

if TYPE_CHECKING:
    from distributed import Client

Curve = tuple[int, str, int]
"""A cell of the other axes, a test, and the position of a level."""


def solve(
    study: Source,
    parameter: str,
    bounds: tuple[float, float],
    power: float = 0.8,
    overrides: Sequence[str] = (),
    out: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    *,
    precision: float = 0.02,
    whole: bool | None = None,
) -> xr.Dataset:
    """Find the value of a parameter at which each test reaches a power, in every other cell.

    Parameters
    ----------
    study, overrides, client
        As for `simstudy.run`. The study's ``replicates`` and ``target_mcse`` are not used.
    parameter : str
        An argument of the generator.
    bounds : (low, high)
        The range to search, over which the power must only rise or only fall.
    power : float
    out : str or path, optional
        The folder of the replicates and the plot, by default ``out/NAME-solve-PARAMETER``.
    precision : float
        The half-width of the interval at which to stop, as a share of the solution.
    whole : bool, optional
        Whether the parameter takes only whole values. By default it does if the bounds are
        integers at least 5 apart, and the study gives it no fraction.

    Returns
    -------
    xarray.Dataset
        ``solution`` and its 95% interval from ``ci_low`` to ``ci_high``, the ``replicates`` spent
        and a ``status``, over the other axes and ``test``, and ``alpha`` if there are several. A
        whole solution is the first value that reaches the power. Where there is no solution it is
        NaN, and a warning says why.

    Raises
    ------
    simstudy.errors.InputError
        If the question is wrong, or has no solution in any cell.
    """
    overrides = [overrides] if isinstance(overrides, str) else overrides
    loaded = _load(study, overrides, parameter, bounds)
    question = _question(loaded, parameter, bounds, power, precision, whole)
    folder = folder_for(loaded, out, f"-solve-{parameter}")
    check_solvable(loaded, parameter)
    # As an axis, the parameter takes along the values that refer to it.
    axis = f"grid.{parameter}={to_text([question.low, question.high])}"
    others = without_parameter(load_study(study, [*overrides, axis]), parameter)
    with ExitStack() as stack:
        rounds = Rounds(others, parameter, folder, client, stack)
        answers = _search(rounds, question, loaded)
        rounds.finish()
    results = Results(folder)
    results.say_how_read()
    view = View(results)
    solution = _dataset(view, rounds, answers, question)
    curves = {curve: (rounds.points(*curve), answer) for curve, answer in answers.items()}
    display.save(view, solution, curves, question)
    problems = "\n".join(display.problems(view, solution))
    if solution["solution"].isnull().all():
        raise InputError(f"no {parameter} gives the power {power:g}:\n{problems}")
    if problems:
        warnings.warn(f"solving for {parameter}:\n{problems}", stacklevel=2)
    return solution


def _load(study: Source, overrides: Sequence[str], parameter: str, bounds: Any) -> Study:
    """Load a study, whose expressions may use the parameter although it gives it no value."""

    def checked(*more: str) -> Study:
        loaded = load_study(study, [*overrides, *more])
        check_report(loaded)
        return loaded

    try:
        return checked()
    except InputError as error:
        if f"unknown parameter {parameter!r}" not in str(error):
            raise
    return checked(f"grid.{parameter}={to_text(np.ravel(bounds).tolist())}")


def _question(
    study: Study, name: str, bounds: Any, power: float, precision: float, whole: bool | None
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
    for key, value in {"power": power, "precision": precision}.items():
        if not isinstance(value, Real):
            raise InputError(f"{key} must be one number, not {value!r}")
        if not 0 < value < 1:
            raise InputError(f"{key} must be between 0 and 1 (exclusive), not {value:g}")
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
    return Question(name, low, high, power, precision, whole)


def _search(rounds: Rounds, question: Question, study: Study) -> dict[Curve, Answer]:
    """Step every curve's search in each round, so that the workers have them all at once."""
    for cell in rounds.wanted:
        cell.update(question.first_points())
    rounds.run()
    chosen = np.atleast_1d((study.config.get("report") or {}).get("tests") or []).tolist()
    tests = [
        output.test
        for output in rounds.outputs
        if output.has(RATE) and (not chosen or any(output.is_selected_by(str(n)) for n in chosen))
    ]
    if not tests:
        raise InputError("solve needs a method that returns a p-value or a decision")
    curves = itertools.product(range(len(rounds.wanted)), tests, range(len(study.alpha)))
    searches = {curve: Search(question) for curve in curves if rounds.replicates(*curve[:2])}
    answers = {}
    while searches:
        steps = {curve: search.step(rounds.points(*curve)) for curve, search in searches.items()}
        more: dict[tuple[int, float], int] = {}
        for curve, step in steps.items():
            if isinstance(step, Answer):
                answers[curve] = step
                del searches[curve]
                continue
            # Every test sees the same data sets, so two that want one value share them.
            for value, count in step.items():
                more[curve[0], value] = max(count, more.get((curve[0], value), 0))
        for (index, value), count in more.items():
            rounds.wanted[index][value] += count
        if more:
            rounds.run()
    return answers


def _dataset(
    view: View, rounds: Rounds, answers: dict[Curve, Answer], question: Question
) -> xr.Dataset:
    tests = [output.test for output in rounds.outputs if any(output.test == c[1] for c in answers)]
    layout = view.cube["mcse"].isel({question.parameter: 0}, drop=True).sel(test=tests)
    curves = list(itertools.product(range(len(rounds.wanted)), tests, range(layout.sizes["alpha"])))
    found = [answers.get(curve, Answer("")) for curve in curves]
    columns: dict[str, Any] = {
        **{name: [getattr(a, name) for a in found] for name in ("solution", "ci_low", "ci_high")},
        "replicates": [rounds.replicates(*curve[:2]) for curve in curves],
        "status": np.array([answer.status for answer in found], dtype=object),
    }
    solution = xr.Dataset(
        {name: (layout.dims, np.reshape(values, layout.shape)) for name, values in columns.items()},
        layout.coords,
        {"parameter": question.parameter, "power": question.power, "whole": int(question.is_whole)},
    )
    solution.attrs["path"] = str(view.results.path)
    return solution.isel(alpha=0) if layout.sizes["alpha"] == 1 else solution
