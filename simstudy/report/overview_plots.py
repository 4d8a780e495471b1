"""Plots of the leading measures over every cell.

The lollipop plot follows Morris, White and Crowther (2019), and the nested-loop plot Rücker and
Schwarzer (2014).
"""

import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from simstudy.escaping import mathtext
from simstudy.measures.catalogue import Request
from simstudy.report import captions
from simstudy.report.plots import REFERENCE_LINE, legend
from simstudy.report.plotting import (
    MOST_ROWS,
    NothingToPlot,
    annotated,
    at_first_level,
    nominal_of,
    settings_of,
)
from simstudy.report.style import DASHES, GREY, PAGE_WIDTH, line_styles, panel_grid
from simstudy.report.view import View

_MOST_LOOPED, _MOST_MEASURES = 400, 3


def _leading(view: View) -> list[tuple[Request, pd.DataFrame]]:
    """The first few measures of the report, at its first level."""
    requests = [r for r in view.measures("headline") if r.subject != "label" and not r.is_joint]
    if not requests:
        raise NothingToPlot("needs a measure that has one number for each test")
    possible = [r for r in requests if not view.obstacle(r)][:_MOST_MEASURES]
    return [(request, at_first_level(view, request)) for request in possible or requests]


def _axis_title(view: View, request: Request) -> str:
    level = f" at {view.options.setting('alpha', view.alpha[0])}" * request.by_alpha
    if view.dimension(request) and not request.by_alpha:
        level = f" at {100 * view.aims.level:g}%"
    return textwrap.fill(mathtext(captions.title(view, request) + level), 26)


def _lollipop(view: View) -> Figure:
    parts, cells = _leading(view), view.cells()
    keyed = [f.assign(_cell=settings_of(view, f, cells)) for _, f in parts]
    every = pd.concat(keyed).drop_duplicates(["_cell", "test"])
    every = every.iloc[np.argsort(pd.factorize(every["_cell"])[0], kind="stable")]
    shown = every[:MOST_ROWS]
    heights = np.arange(len(shown)) + 0.6 * pd.factorize(shown["_cell"])[0]
    place = dict(zip(zip(shown["_cell"], shown["test"], strict=True), heights, strict=True))
    figure, grid = panel_grid(
        len(parts), height=0.7 + 0.17 * (heights[-1] + 1), extra=0.3, sharey=True
    )
    styles = line_styles(view.tests, view.outputs(view.options.highlight))
    for axes, (request, _), frame in zip(grid, parts, keyed, strict=True):
        root = nominal_of(view, request, frame) or 0
        for cell, test, value, mcse in frame[
            ["_cell", "test", view.column(request.name), "mcse"]
        ].to_numpy():
            if (cell, test) in place:
                y = place[cell, test]
                look: dict[str, Any] = styles[test] | {"linestyle": "", "markersize": 4}
                axes.hlines(y, root, value, look["color"], linewidth=1)
                axes.plot(value, y, **look)
                axes.plot([value - 1.96 * mcse, value + 1.96 * mcse], [y, y], "|", color=GREY, ms=5)
        axes.axvline(root, **REFERENCE_LINE)
        axes.set_xlabel(_axis_title(view, request), size=8.5)
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axes.grid(False, axis="y")
    is_first = ~shown["_cell"].duplicated() & (shown["_cell"] != "")
    texts = np.where(is_first, shown["_cell"] + ":  ", "") + shown["test"].map(view.options.label)
    grid[0].set_yticks(heights, map(mathtext, texts))
    grid[0].set_ylim(heights[-1] + 0.7, -0.7)
    key = {"color": GREY, "marker": "|", "linestyle": ""}
    legend(figure, {"1.96 Monte Carlo standard errors": key})
    return annotated(view, figure, pd.concat(keyed), "rows", len(shown), len(every))


def _nested_loop(view: View) -> Figure:
    parts, every = _leading(view), view.cells()
    names = [name for name in view.grid.unplaced([]) if every[name].nunique(dropna=False) > 1]
    if not names:
        raise NothingToPlot("needs a parameter that varies")
    cells = every[:_MOST_LOOPED]
    edges, ratios = np.arange(len(cells) + 1), [*[1.9] * len(parts), 0.42 * len(names)]
    figure, grid = panel_grid(
        len(ratios), 1, height=sum(ratios) / len(ratios), sharex=True, height_ratios=ratios
    )
    figure.set_figwidth(PAGE_WIDTH)
    every_style, styles = line_styles(view.tests, view.outputs(view.options.highlight)), {}
    for axes, (request, frame) in zip(grid, parts, strict=False):
        for test, rows in frame.groupby("test", sort=False):
            values = cells[[*view.grid.axes]].merge(rows, how="left")[view.column(request.name)]
            # Steps have no markers, and one may lie on another.
            dashes = DASHES[view.tests.index(test) % len(DASHES)]
            look: dict[str, Any] = every_style[test] | {"marker": "", "linestyle": dashes}
            styles[test] = look
            axes.plot(np.repeat(edges, 2)[1:-1], np.repeat(values, 2), **look)
        if (nominal := nominal_of(view, request, frame)) is not None:
            axes.axhline(nominal, zorder=1, **REFERENCE_LINE)
        axes.set_ylabel(_axis_title(view, request), size=8.5)
        axes.tick_params(bottom=False)
        axes.grid(False, axis="x")
    for depth, name in enumerate(names):
        codes, levels = pd.factorize(cells[name], use_na_sentinel=False)
        steps = -depth + 0.45 * codes / max(len(levels) - 1, 1)
        grid[-1].plot(np.repeat(edges, 2)[1:-1], np.repeat(steps, 2), color=GREY, linewidth=0.9)
        text = f"{view.options.label(name)}: {', '.join(map(view.options.label, levels.tolist()))}"
        grid[-1].text(0, 0.52 - depth, mathtext(text)[:120], size=7.5, va="bottom")
    grid[-1].set(xlim=(0, len(cells)), ylim=(0.9 - len(names), 1))
    grid[-1].axis("off")
    legend(figure, {view.options.label(test): look for test, look in styles.items()})
    return annotated(view, figure, pd.concat(f for _, f in parts), "cells", len(cells), len(every))


PLOTS: dict[str, tuple[Callable[[View], Figure], str]] = {
    "lollipop": (_lollipop, "Each measure as a stick from its ideal value, or from 0."),
    "nested_loop": (_nested_loop, "Every cell in turn. The steps below give its parameters."),
}
