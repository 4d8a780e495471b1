"""Solve for a parameter in every cell of a study."""

import itertools
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from simstudy.config import Source
from simstudy.errors import InputError
from simstudy.measures.catalogue import Request
from simstudy.measures.targets import RATE
from simstudy.report import Results
from simstudy.report.view import View
from simstudy.solving import display
from simstudy.solving.asking import load_along, load_checked, read_question, read_target
from simstudy.solving.question import Answer, Question
from simstudy.solving.rounds import Curve, Rounds, check_solvable, without_parameter
from simstudy.solving.searches import Searches
from simstudy.store.naming import folder_for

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
    loaded = load_checked(study, overrides, parameter, bounds)
    request, target = read_target(loaded, power, measure, target)
    question = read_question(loaded, parameter, bounds, request, target, precision, whole)
    folder = folder_for(loaded, out, f"-solve-{parameter}")
    check_solvable(loaded, parameter)
    ends = [end if question.is_whole else float(end) for end in (question.low, question.high)]
    others = without_parameter(load_along(study, overrides, parameter, ends), parameter)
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
