"""A solution as a table, as JSON and as a plot."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from simstudy.measures.catalogue import Request
from simstudy.measures.targets import RATE
from simstudy.report import captions, plots, style, tidy
from simstudy.report.plotting import MOST_PANELS
from simstudy.report.table import FAILED, NO_VALUE, Entry, Table
from simstudy.report.view import View
from simstudy.solving.curve import Points
from simstudy.solving.question import SOLVED, Answer, Question, is_rate

Curves = Mapping[tuple[int, str, int], tuple[Points, Answer]]
"""By cell of the other axes, test, and position along α, the levels or the labels."""


def _further(solution: xr.Dataset) -> list[str]:
    """The measure's own dimension, if it has one."""
    dims = list(map(str, solution["solution"].dims))
    return dims[dims.index("test") + 1 :]


def _rows(view: View, solution: xr.Dataset) -> tuple[pd.DataFrame, list[str]]:
    """A row for each curve, and the columns that tell them apart."""
    frame = tidy(solution)
    names = [*view.grid.unplaced([solution.attrs["parameter"]]), "test"]
    return frame[frame["status"] != ""], names + _further(solution)


def _named(view: View, row: Mapping[Any, Any], names: list[str]) -> str:
    options = view.options
    return ", ".join(
        options.label(row[n]) if n == "test" else options.setting(n, row[n]) for n in names
    )


def _request(solution: xr.Dataset) -> Request:
    arguments = {key: solution.attrs.get(key) for key in ("metric", "q", "of")}
    return Request(solution.attrs["measure"], **arguments)


def _title(view: View, request: Request) -> str:
    return "Power" if request == RATE else captions.title(view, request)


def _remarks(view: View, solution: xr.Dataset) -> Iterator[tuple[str, str]]:
    """What is wrong with each answer, and the mark that points to it."""
    frame, names = _rows(view, solution)
    for row in frame.to_dict("records"):
        name, lost = _named(view, row, names), row["left_out"]
        if row["status"] != SOLVED:
            yield "*", f"{name}: {row['status']}"
        if lost > 0:
            text = f"{name}: the answer leaves out {100 * lost:.2g}% of its replicates"
            text += ", which failed or were not kept"
            if is_rate(_request(solution)):
                text += f"; if they count as misses, the rate is {row['achieved'] * (1 - lost):.3f}"
            yield FAILED, text


def problems(view: View, solution: xr.Dataset) -> Iterator[str]:
    return (f"  {text}" for _, text in _remarks(view, solution))


def table(view: View, solution: xr.Dataset) -> Table:
    frame, names = _rows(view, solution)
    label, is_whole = view.options.label(solution.attrs["parameter"]), solution.attrs["whole"]
    request = _request(solution)
    falls_back = bool((abs(frame["stays_from"] - frame["solution"]) > 0).any())

    def entries(row: Mapping[Any, Any]) -> list[Entry]:
        value, low, high, stays = (
            format(row[name], "z,.0f" if is_whole else "z#.4g").replace("inf", "∞")
            for name in ("solution", "ci_low", "ci_high", "stays_from")
        )
        there = _with_error(row["achieved"], row["achieved_mcse"], is_rate(request))
        texts = [value, f"{low} to {high}", *[stays] * falls_back, there]
        first, *others = [NO_VALUE] * len(texts) if math.isnan(row["solution"]) else texts
        marks = "*" * (row["status"] != SOLVED) + FAILED * (row["left_out"] > 0)
        return [Entry(first, marks), *map(Entry, others), Entry(f"{row['replicates']:,}")]

    title = _title(view, request)
    caption = (
        f"The {'whole' if is_whole else 'continuous'} value of {label} at which the "
        f"{title[0].lower()}{title[1:]} reaches {solution.attrs['target']:g}"
    )
    if request.by_alpha and "alpha" not in names:
        caption += f" at {view.options.setting('alpha', float(solution['alpha']))}"
    elif request.takes_level and not _further(solution) and view.aims.level != 0.95:
        caption += f" at the level {view.aims.level:g}"
    headings = [
        label,
        "95% interval",
        *["stays from"] * falls_back,
        "simulated there",
        "replicates",
    ]
    records = frame.to_dict("records")
    return Table(
        caption=f"{caption}.",
        stub=tuple(view.noun(request) if n == "test" else view.options.label(n) for n in names),
        rows=[tuple(view.options.label(row[name]) for name in names) for row in records],
        columns=[(heading,) for heading in headings],
        entries=list(map(entries, records)),
        notes=[f"{mark} {text}." for mark, text in _remarks(view, solution)],
    )


def _with_error(value: float, mcse: float, is_share: bool) -> str:
    if not mcse > 1e-9 * abs(value):
        return f"{value:z.4g}"
    digits = 3 if is_share else max(1 - math.floor(math.log10(mcse)), 0)
    return f"{value:z.{digits}f} ({mcse:.{digits}f})"


def to_json(solution: xr.Dataset) -> str:
    frame = tidy(solution).query("status != ''")
    rows = json.loads(frame.to_json(orient="records", double_precision=15))
    head = {key: value for key, value in solution.attrs.items() if key != "path"}
    head["whole"] = bool(head["whole"])
    if "alpha" in solution.coords:
        head["alpha"] = solution["alpha"].values.tolist()
    return json.dumps(head | {"solutions": rows}, indent=1) + "\n"


def save(view: View, solution: xr.Dataset, curves: Curves, question: Question) -> None:
    (view.results.path / "solve.json").write_text(to_json(solution), encoding="utf-8")
    if curves:
        style.save(_plot(view, solution, curves, question), view.results.path / "solve")


def _plot(view: View, solution: xr.Dataset, curves: Curves, question: Question) -> Figure:
    panels = sorted({(cell, level) for cell, _, level in curves})
    tests = solution["test"].values.tolist()
    settings = tidy(solution.isel(test=[0])).to_dict("records")
    names = [name for name in _rows(view, solution)[1] if name != "test"]
    figure, grid = style.panel_grid(
        min(len(panels), MOST_PANELS), extra=0.7, sharey=question.is_rate
    )
    looks = style.line_styles(tests)
    for axes, (cell, level) in zip(grid, panels, strict=False):
        for test in (test for test in tests if (cell, test, level) in curves):
            points, answer = curves[cell, test, level]
            colour, line = looks[test]["color"], {"linestyle": looks[test]["linestyle"]}
            sizes = 4 + 40 * np.sqrt(points.n / points.n.max(initial=1))
            axes.scatter(
                points.x,
                points.value,
                sizes,
                colour,
                marker=looks[test]["marker"],
                alpha=0.6,
                linewidths=0,
            )
            if answer.fit:
                axes.plot(*answer.fit, color=colour, linewidth=1.1, **line)
            if not math.isnan(answer.solution):
                ends = np.clip([answer.ci_low, answer.ci_high], question.low, question.high)
                axes.axvspan(*ends, color=colour, alpha=0.2, linewidth=0)
                axes.axvline(answer.solution, color=colour, linewidth=0.6)
        axes.axhline(question.target, zorder=1, **plots.REFERENCE_LINE)
        if question.is_rate:
            axes.set_ylim(-0.025, 1.025)
        if question.is_geometric:
            axes.set_xscale("log")
            axes.minorticks_off()
            ticks = list(question.first_points())[::2]
            axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        row = settings[
            cell * math.prod(solution.sizes[name] for name in _further(solution)) + level
        ]
        plots.panel_title(axes, _named(view, row, names))
    plots.axis_titles(grid, view.options.label(question.parameter), _title(view, question.request))
    keys = {view.options.label(test): look for test, look in looks.items()}
    plots.legend(figure, keys | {"target": plots.REFERENCE_LINE})
    note = "Larger points have more replicates. Bands are 95% intervals."
    note += f" The first {MOST_PANELS} of {len(panels):,} panels." * (len(panels) > MOST_PANELS)
    figure.suptitle(note, size=8, style="italic")
    return figure
