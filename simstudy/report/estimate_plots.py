"""Plots of single estimates and intervals. The zip plot is Morris, White and Crowther's (2019)."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from simstudy.escaping import mathtext
from simstudy.measures.catalogue import Request
from simstudy.measures.sample import Chunk
from simstudy.report.entries import rounded
from simstudy.report.plots import REFERENCE_LINE, axis_titles, legend, panel_title
from simstudy.report.plotting import (
    MOST_PANELS,
    MOST_ROWS,
    NothingToPlot,
    annotated,
    at_first_level,
    first_replicates,
    measured,
    settings_of,
)
from simstudy.report.style import BLUE, SKY, VERMILION, panel_grid
from simstudy.report.view import View

_MOST_INTERVALS = 1000
_NOMINAL: dict[str, Any] = REFERENCE_LINE | {"color": "black"}


def _by_cell(view: View, frame: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, Chunk]]:
    if not view.results.has_replicates:
        raise NothingToPlot("needs the stored replicates")
    for name, rows in frame.groupby(settings_of(view, frame, view.cells()), sort=False):
        yield str(name), rows, first_replicates(view, rows.iloc[0])


def _zip(view: View) -> Figure:
    frame = at_first_level(view, Request("coverage")).query("n_valid > 0")
    n_tests = frame["test"].nunique()
    n_columns = n_tests if 1 < n_tests <= 4 and len(frame) % n_tests == 0 else None
    shown = frame[:MOST_PANELS]
    figure, grid = panel_grid(len(shown), n_columns, height=1.9, extra=0.6, sharey=True)
    panels = iter(grid)
    for name, rows, chunk in _by_cell(view, shown):
        low, high = (end - chunk.truth for end in chunk.interval)
        rows_of = [view.tests.index(test) for test in rows["test"]]
        for row, (test, coverage) in zip(
            rows_of, rows[["test", view.column("coverage")]].to_numpy(), strict=True
        ):
            axes, known = next(panels), ~np.isnan(low[row] + high[row])
            _draw_zip(axes, low[row][known], high[row][known])
            axes.axhline(100 * view.aims.level, **_NOMINAL)
            label = view.options.label(test)
            percent = rounded(coverage, 1, is_percent=True)
            panel_title(axes, f"{label}, {name}".removesuffix(", ") + f": {percent}%")
    axis_titles(grid, "Interval less the truth", "Centile")
    keys = {"covers the truth": {"color": SKY}, "misses it": {"color": VERMILION}}
    legend(figure, keys | {"nominal level": _NOMINAL})
    return annotated(view, figure, shown, "panels", len(shown), len(frame))


def _draw_zip(axes: Any, low: np.ndarray, high: np.ndarray) -> None:
    """Stack intervals by how far the truth, now 0, lies from their middles in their own widths."""
    ends = np.r_[low, high]
    reach = 1.1 * np.quantile(abs(ends[np.isfinite(ends)]), 0.995) if np.isfinite(ends).any() else 1
    misses = (low > 0) | (high < 0)
    low, high = (np.clip(end, -2 * reach, 2 * reach) for end in (low, high))
    order = np.lexsort((abs(low + high) / np.maximum(high - low, 1e-300), misses))
    ranks = np.unique(np.linspace(0, len(order) - 1, _MOST_INTERVALS).round().astype(int))
    at, heights = order[ranks], 100 * (ranks + 0.5) / len(order)
    colours = np.where(misses[at], VERMILION, SKY)
    axes.hlines(heights, low[at], high[at], colours, linewidth=max(0.3, 100 / len(at)))
    axes.axvline(0, color="black", linewidth=0.6)
    axes.set(xlim=(-reach, reach) if reach else None, ylim=(0, 101))
    axes.xaxis.set_major_locator(MaxNLocator(4, symmetric=True, steps=[1, 2, 5, 10]))


def _estimates(view: View) -> Figure:
    frame = measured(view, Request("empirical_se")).query("n_valid > 1")
    tests = frame["test"].unique().tolist()[:MOST_ROWS]
    names = settings_of(view, frame, view.cells())
    shown = frame[frame["test"].isin(tests) & names.isin(names.unique()[:MOST_PANELS])]
    n_panels = min(names.nunique(), MOST_PANELS)
    figure, grid = panel_grid(n_panels, height=0.9 + 0.3 * len(tests), extra=0.6, sharey=True)
    truth_varies = any(map(view.targets.has_varying_truth, view.results.outputs))
    keys: dict[str, Any] = {
        "mean": {"color": BLUE, "marker": "o", "markersize": 3.4, "linestyle": ""}
    }
    truth_look: dict[str, Any] = {
        "color": VERMILION,
        "marker": "|",
        "markersize": 13,
        "mew": 1.5,
        "linestyle": "",
    }
    for axes, (name, rows, chunk) in zip(grid, _by_cell(view, shown), strict=True):
        outside = 0
        for test in rows["test"]:
            row, height = view.tests.index(test), tests.index(test)
            offset = (
                chunk.truth[row]
                if truth_varies and view.targets.has_truth(chunk.sample.outputs[row])
                else 0
            )
            values = chunk["estimate"][row] - offset
            tame = values[np.isfinite(values) & ~chunk.is_wild[row]]
            outside += int(np.count_nonzero(~np.isnan(values))) - len(tame)
            if len(tame):
                counts, edges = np.histogram(tame, int(np.clip(len(tame) ** 0.5, 5, 40)))
                half = 0.4 * counts / counts.max()
                axes.stairs(
                    height - half, edges, baseline=height + half, fill=True, color=SKY, alpha=0.7
                )
                axes.plot(tame.mean(), height, **keys["mean"])
            if len(truths := (chunk.truth[row] - offset)[~np.isnan(values + chunk.truth[row])]):
                axes.plot(truths[0], height, **truth_look)
                keys["truth"] = truth_look
        axes.set_yticks(range(len(tests)), [mathtext(view.options.label(test)) for test in tests])
        axes.set_ylim(len(tests) - 0.45, -0.55)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        panel_title(axes, f"{name} ({outside:,} outlying not drawn)".strip() if outside else name)
    axis_titles(grid, "Estimate less the truth" if truth_varies else "Estimate", "")
    legend(figure, keys)
    return annotated(view, figure, shown, "sets of estimates", len(shown), len(frame))


PLOTS: dict[str, tuple[Callable[[View], Figure], str]] = {
    "zip": (
        _zip,
        "Intervals, stacked by how far they lie from the truth. If coverage is right, the colour "
        "changes at the dashed line. A lean to one side is bias.",
    ),
    "estimates": (_estimates, "The distribution of the estimates."),
}
