"""The shares of a metric's labels, as a stacked bar for each cell and method."""

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from simstudy.escaping import mathtext
from simstudy.measures.catalogue import Request
from simstudy.report import captions
from simstudy.report.plots import axis_titles, legend, panel_title
from simstudy.report.plotting import MOST_PANELS, MOST_ROWS, annotated, measured, settings_of
from simstudy.report.style import COLOURS, panel_grid
from simstudy.report.view import View

_WIDE_ENOUGH = 0.1


def shares(view: View, request: Request) -> Figure:
    """Draw a panel for each method, with a bar for each cell."""
    frame, column = measured(view, request).query("n_valid > 0"), view.column(request.name)
    frame = frame.assign(_cell=settings_of(view, frame, view.cells()))
    dimension, options = str(view.dimension(request)), view.options
    labels = frame[dimension].unique().tolist()
    is_few = len(labels) <= len(COLOURS)
    colours = COLOURS if is_few else mpl.colormaps["viridis"](np.linspace(0, 1, len(labels)))
    # With one cell, the methods are the bars.
    bars, panels = ("_cell", "test") if frame["_cell"].nunique() > 1 else ("test", "_cell")
    rows, titles = frame[bars].unique()[:MOST_ROWS], frame[panels].unique()[:MOST_PANELS]
    shown = frame[frame[bars].isin(rows) & frame[panels].isin(titles)]
    extra = 0.4 + 0.18 * -(-len(labels) // 5)
    figure, grid = panel_grid(len(titles), height=0.7 + 0.26 * len(rows), extra=extra, sharey=True)
    for axes, title in zip(grid, titles, strict=True):
        table = shown[shown[panels] == title].pivot(index=bars, columns=dimension, values=column)
        table, left = table.reindex(index=rows).fillna(0), np.zeros(len(rows))
        for label, colour in zip(labels, colours, strict=False):
            widths = table[label].to_numpy() if label in table else 0 * left
            drawn = axes.barh(
                range(len(rows)), widths, 0.75, left, color=colour, ec="white", lw=0.5
            )
            is_dark = np.dot(mpl.colors.to_rgb(colour), [0.3, 0.59, 0.11]) < 0.55
            texts = [f"{width:.0%}" * bool(width >= _WIDE_ENOUGH) for width in widths]
            ink = "white" if is_dark else "black"
            axes.bar_label(drawn, texts, label_type="center", size=6.5, color=ink)
            left = left + widths
        axes.set(xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5))
        axes.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
        axes.set_yticks(range(len(rows)), [mathtext(options.label(row)) for row in rows])
        axes.grid(False)
        panel_title(axes, options.label(title) if title else "")
    axis_titles(grid, captions.title(view, request), "")
    pairs = zip(labels, colours, strict=False)
    legend(figure, {options.label(k): {"color": c, "linewidth": 6} for k, c in pairs})
    counts = (len(part) // len(labels) for part in (shown, frame))
    return annotated(view, figure, shown, "bars", next(counts), next(counts))
