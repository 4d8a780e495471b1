"""A solution as a table, as JSON and as a plot."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from simstudy.report import plots, style, tidy
from simstudy.report.plotting import MOST_PANELS
from simstudy.report.table import NO_VALUE, Entry, Table
from simstudy.report.view import View
from simstudy.solving.curve import Points
from simstudy.solving.search import SOLVED, Answer, Question

Curves = Mapping[tuple[int, str, int], tuple[Points, Answer]]


def _rows(view: View, solution: xr.Dataset) -> tuple[pd.DataFrame, list[str]]:
    """A row for each curve, and the columns that tell them apart."""
    frame = tidy(solution)
    names = [*view.grid.unplaced([solution.attrs["parameter"]]), "test"]
    return frame[frame["status"] != ""], names + ["alpha"] * ("alpha" in solution.dims)


def _named(view: View, row: Mapping[Any, Any], names: list[str]) -> str:
    options = view.options
    return ", ".join(
        options.label(row[n]) if n == "test" else options.setting(n, row[n]) for n in names
    )


def problems(view: View, solution: xr.Dataset) -> Iterator[str]:
    frame, names = _rows(view, solution)
    for row in frame[frame["status"] != SOLVED].to_dict("records"):
        yield f"  {_named(view, row, names)}: {row['status']}"


def table(view: View, solution: xr.Dataset) -> Table:
    frame, names = _rows(view, solution)
    label, is_whole = view.options.label(solution.attrs["parameter"]), solution.attrs["whole"]

    def entries(row: Mapping[Any, Any]) -> list[Entry]:
        style = "z,.0f" if is_whole else "z#.4g"
        value, low, high = (
            format(row[n], style).replace("inf", "∞") for n in ("solution", "ci_low", "ci_high")
        )
        texts = [NO_VALUE] * 2 if math.isnan(row["solution"]) else [value, f"{low} to {high}"]
        return [
            Entry(texts[0], "*" * (row["status"] != SOLVED)),
            Entry(texts[1]),
            Entry(f"{row['replicates']:,}"),
        ]

    level = (
        f" at {view.options.setting('alpha', float(solution['alpha']))}"
        if "alpha" not in names
        else ""
    )
    records = frame.to_dict("records")
    return Table(
        caption=f"The {'whole' if is_whole else 'continuous'} value of {label} at which the power "
        f"reaches {solution.attrs['power']:g}{level}.",
        stub=tuple(map(view.options.label, names)),
        rows=[tuple(view.options.label(row[name]) for name in names) for row in records],
        columns=[(label,), ("95% interval",), ("replicates",)],
        entries=list(map(entries, records)),
        notes=[f"* {problem.strip()}." for problem in problems(view, solution)],
    )


def to_json(solution: xr.Dataset) -> str:
    frame = tidy(solution).query("status != ''")
    rows = json.loads(frame.to_json(orient="records", double_precision=15))
    facts = {"whole": bool(solution.attrs["whole"]), "alpha": solution["alpha"].values.tolist()}
    head = {key: solution.attrs[key] for key in ("parameter", "power")}
    return json.dumps(head | facts | {"solutions": rows}, indent=1) + "\n"


def save(view: View, solution: xr.Dataset, curves: Curves, question: Question) -> None:
    (view.results.path / "solve.json").write_text(to_json(solution), encoding="utf-8")
    if curves:
        style.save(_plot(view, solution, curves, question), view.results.path / "solve")


def _plot(view: View, solution: xr.Dataset, curves: Curves, question: Question) -> Figure:
    panels = sorted({(cell, level) for cell, _, level in curves})
    tests = solution["test"].values.tolist()
    settings = tidy(solution.isel(test=[0])).to_dict("records")
    names = [name for name in _rows(view, solution)[1] if name != "test"]
    figure, grid = style.panel_grid(min(len(panels), MOST_PANELS), extra=0.7, sharey=True)
    looks = style.line_styles(tests)
    for axes, (cell, level) in zip(grid, panels, strict=False):
        for test in (test for test in tests if (cell, test, level) in curves):
            (x, rate, n), answer = curves[cell, test, level]
            colour, line = looks[test]["color"], {"linestyle": looks[test]["linestyle"]}
            sizes = 4 + 40 * np.sqrt(n / n.max(initial=1))
            axes.scatter(
                x, rate, sizes, colour, marker=looks[test]["marker"], alpha=0.6, linewidths=0
            )
            if answer.fit:
                axes.plot(*answer.fit, color=colour, linewidth=1.1, **line)
            if not math.isnan(answer.solution):
                ends = np.clip([answer.ci_low, answer.ci_high], question.low, question.high)
                axes.axvspan(*ends, color=colour, alpha=0.2, linewidth=0)
                axes.axvline(answer.solution, color=colour, linewidth=0.6)
        axes.axhline(question.power, zorder=1, **plots.REFERENCE_LINE)
        axes.set_ylim(-0.025, 1.025)
        if question.is_geometric:
            axes.set_xscale("log")
            axes.minorticks_off()
            ticks = list(question.first_points())[::2]
            axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        row = settings[cell * solution.sizes.get("alpha", 1) + level]
        plots.panel_title(axes, _named(view, row, names))
    plots.axis_titles(grid, view.options.label(question.parameter), "Power")
    keys = {view.options.label(test): look for test, look in looks.items()}
    plots.legend(figure, keys | {"target": plots.REFERENCE_LINE})
    note = "Larger points have more replicates. Bands are 95% intervals."
    note += f" The first {MOST_PANELS} of {len(panels):,} panels." * (len(panels) > MOST_PANELS)
    figure.suptitle(note, size=8, style="italic")
    return figure
