"""Plots of tidy data, as Matplotlib figures that need no display."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter
from numpy.typing import NDArray
from scipy.special import betaincinv

from simstudy.escaping import mathtext
from simstudy.measures.catalogue import MEASURES
from simstudy.report.options import Options
from simstudy.report.style import BAND, BLUE, GREY, VERMILION, line_styles, panel_grid
from simstudy.summarise.intervals import SIZE_CONFIDENCE

REFERENCE_LINE: dict[str, Any] = {"color": GREY, "linewidth": 0.8, "linestyle": (0, (3, 2))}
_TRUTH_LINE: dict[str, Any] = REFERENCE_LINE | {"color": "black", "linewidth": 1}
_TRUTH_MARK: dict[str, Any] = {"marker": "_", "markersize": 16}


def curves(
    frame: pd.DataFrame,
    *,
    x: str,
    y: str = "rejection_rate",
    error: str | None = "mcse",
    series: str = "test",
    panels: Sequence[str] = (),
    labels: Mapping[str, str] | None = None,
    highlight: Sequence[str] = (),
    all_series: Sequence[str] = (),
    nominal: float | str | None = None,
    ylim: tuple[float, float] | None = (0, 1),
    log_x: bool = False,
    n_columns: int | None = None,
    truth: str | None = None,
    is_joined: bool = True,
) -> Figure:
    """Draw ``y`` against ``x``: a line for each series, in a panel for each setting.

    Parameters
    ----------
    frame
        Tidy data. Series and panels keep their order of appearance.
    x, y, error, series, panels
        Its columns. Bands reach 1.96 errors to each side, and each panel has its own x range.
    labels
        Display names for columns and values.
    highlight
        The series to draw in bold black.
    all_series
        The series that styles are dealt to, so that each looks the same in a set of plots.
    nominal
        The height of a dashed line, or the column that holds it.
    ylim
        The range of every panel. With None, each panel has its own.
    truth
        The column of what each series aims at, which is drawn in dashed black.
    is_joined
        Whether lines may join the points, as they do only along numbers. A point that no line
        reaches has a bar in place of the band.
    """
    names = Options(labels=({y: MEASURES[y].title} if y in MEASURES else {}) | dict(labels or {}))
    groups = (
        list(frame.groupby(list(panels), sort=False, dropna=False)) if panels else [((), frame)]
    )
    present = frame[series].unique().tolist()
    every_style = line_styles(all_series or present, highlight)
    is_joined = is_joined and frame[x].dtype.kind in "iuf"
    unjoined: dict[str, Any] = {} if is_joined else {"linestyle": ""}
    styles = {name: every_style[name] | unjoined for name in present}
    truth_style = _TRUTH_LINE if is_joined else _TRUTH_LINE | unjoined | _TRUTH_MARK
    shade = 0.15 if len(styles) <= 6 else 0.08
    extra = 0.45 + 0.18 * -(-len(styles) // 6)
    figure, grid = panel_grid(len(groups), n_columns, extra=extra, sharey=ylim is not None)
    for axes, (key, panel) in zip(grid, groups, strict=True):
        positions = _positions(axes, panel[x], names, log_x, is_joined)
        for name, line in panel.assign(**{x: positions}).groupby(series, sort=False):
            line, style = line.sort_values(x), styles[name]
            reach = 1.96 * line[error] if error else pd.Series(np.nan, line.index)
            low, high = (
                edge.clip(*ylim) if ylim else edge for edge in (line[y] - reach, line[y] + reach)
            )
            is_lone = np.ones(len(line), dtype=bool)
            if is_joined:
                is_known = np.pad(np.isfinite(line[y].to_numpy(dtype=float)), 1)
                is_lone = ~is_known[:-2] & ~is_known[2:]
                is_marked = is_lone | (np.arange(len(line)) % max(1, len(line) // 10) == 0)
                axes.plot(line[x], line[y], markevery=is_marked.tolist(), **style)
                if error:
                    axes.fill_between(line[x], low, high, color=style["color"], alpha=shade, lw=0)
            else:
                line[x] = line[x] + 0.6 * ((present.index(name) + 0.5) / len(present) - 0.5)
                axes.plot(line[x], line[y], **style)
            if error and is_lone.any():
                axes.vlines(line[x][is_lone], low[is_lone], high[is_lone], style["color"], lw=1)
        if truth:
            _draw_truths(axes, panel.assign(**{x: positions}), x, truth, series, truth_style)
        if nominal is not None:
            level = panel[nominal].iloc[0] if isinstance(nominal, str) else nominal
            axes.axhline(level, zorder=1, **REFERENCE_LINE)
        if ylim:
            margin = 0.025 * (ylim[1] - ylim[0])
            axes.set_ylim(ylim[0] - margin, ylim[1] + margin)
        panel_title(axes, ", ".join(map(names.setting, panels, key)))
    axis_titles(grid, names.label(x), names.label(y))
    keys = {names.label(name): style for name, style in styles.items()}
    legend(figure, keys | ({"the truth": truth_style} if truth else {}))
    return figure


def _draw_truths(
    axes: Axes, panel: pd.DataFrame, x: str, truth: str, series: str, style: Mapping[str, Any]
) -> None:
    """Draw each distinct curve once, since dashes that overlap would make a solid line."""
    drawn: list[NDArray[Any]] = []
    for _, line in panel.groupby(series, sort=False):
        points = line.sort_values(x)[[x, truth]].dropna().to_numpy(dtype=float)
        if not any(other.shape == points.shape and np.allclose(other, points) for other in drawn):
            axes.plot(*points.T, zorder=4, **style)
            drawn.append(points)


def _positions(
    axes: Axes, values: pd.Series, names: Options, log: bool, is_scale: bool
) -> NDArray[Any]:
    """Set up the x axis, and say where the values fall on it."""
    if not is_scale or not np.isfinite(values).all():
        codes, levels = pd.factorize(values, use_na_sentinel=False)
        texts = [mathtext(names.label(level)) for level in levels.tolist()]
        slant = 30 * (len("".join(texts)) > 24)
        axes.set_xticks(range(len(texts)), texts, rotation=slant, ha="right" if slant else "center")
        return codes
    if log and values.min() > 0:
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
        if values.max() < 100 * values.min():
            distinct = np.unique(values)
            axes.set_xticks(distinct[:: -(-len(distinct) // 5)])
    else:
        whole, bins = values.dtype.kind != "f", 7 if _n_columns(axes) < 3 else 5
        axes.xaxis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10], integer=whole))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:zg}"))
    return values.to_numpy()


def intervals(frame: pd.DataFrame, title: str) -> Figure:
    """Draw each ``row``'s ``value`` from ``low`` to ``high``, in a panel for each ``panel``.

    Rows where ``flagged`` is true stand out, and each panel has a line at its ``nominal``.
    """
    rows = {row: position for position, row in enumerate(frame["row"].unique())}
    groups = list(frame.groupby("panel", sort=False))
    widest = max(map(len, rows))
    figure, grid = panel_grid(
        len(groups), 2 if widest > 24 else None, height=0.6 + 0.16 * len(rows), sharey=True
    )
    looks: dict[bool, dict[str, Any]] = {
        False: {"color": BLUE, "marker": "o", "markersize": 3.2, "linewidth": 1},
        True: {"color": VERMILION, "marker": "D", "markersize": 3.6, "linewidth": 1},
    }
    for axes, (name, panel) in zip(grid, groups, strict=True):
        nominal = panel["nominal"].iloc[0]
        # A test that always rejects would squash the rest, so it is written at the edge.
        scale = frame[frame["nominal"] == nominal]
        limit = max(4 * nominal, 2 * scale["high"].median())
        edge = 1.08 * np.fmax(1.5 * nominal, scale["high"][scale["value"] <= limit].max())
        for flagged, part in panel.groupby("flagged"):
            look, inside = looks[bool(flagged)], part[part["value"] <= edge]
            heights = inside["row"].map(rows)
            axes.hlines(heights, inside["low"], inside["high"], look["color"], linewidth=1)
            axes.plot(inside["value"], heights, linestyle="none", clip_on=False, **look)
            for row, value in part.loc[part["value"] > edge, ["row", "value"]].to_numpy():
                text = f"{value:.2f} →"
                axes.text(edge, rows[row], text, size=7, ha="right", va="center", c=look["color"])
        axes.axvline(nominal, zorder=1, **REFERENCE_LINE)
        axes.set(xlim=(0, edge), ylim=(len(rows) - 0.4, -0.6))
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.set_yticks(range(len(rows)), map(mathtext, rows))
        panel_title(axes, str(name))
    axis_titles(grid, title, "")
    keys = {f"{SIZE_CONFIDENCE:.0%} Wilson interval": looks[False], "nominal level": REFERENCE_LINE}
    legend(figure, keys | ({"differs from nominal": looks[True]} if frame["flagged"].any() else {}))
    return figure


def quantiles(pvalues: Mapping[str, Mapping[str, NDArray[np.float64]]]) -> Figure:
    """Draw ``pvalues[panel][line]`` against uniform quantiles, on the scale of -log10.

    The band holds each order statistic of the panel's shortest line with probability 0.95.
    """
    lines = list(dict.fromkeys(line for panel in pvalues.values() for line in panel))
    styles = line_styles(lines)
    for style in styles.values():
        del style["marker"]
    figure, grid = panel_grid(len(pvalues), extra=0.8, sharex=True, sharey=True)
    reach = np.log10(1 + max(len(line) for panel in pvalues.values() for line in panel.values()))
    top = reach + 2
    for axes, (title, panel) in zip(grid, pvalues.items(), strict=True):
        n = min(map(len, panel.values()))
        ranks = _thinned(n)
        band = (-np.log10(betaincinv(ranks, n + 1 - ranks, q)) for q in (0.025, 0.975))
        axes.fill_between(-np.log10(ranks / (n + 1)), *band, color=BAND, linewidth=0)
        axes.plot([0, reach], [0, reach], **REFERENCE_LINE)
        for name, values in panel.items():
            ranks = _thinned(len(values))
            observed = -np.log10(np.maximum(np.sort(values)[ranks - 1], 10**-top))
            axes.plot(-np.log10(ranks / (len(values) + 1)), observed, **styles[name])
        axes.set_ylim(0, top + 0.05)
        panel_title(axes, title)
    axis_titles(grid, "Expected −log₁₀ p", "Observed −log₁₀ p")
    band_key = {"95% pointwise band": {"color": BAND, "linewidth": 6}}
    legend(figure, {name: style for name, style in styles.items() if name} | band_key)
    return figure


def _thinned(n: int) -> NDArray[np.int64]:
    """Ranks evenly spaced on the log scale, so that a million replicates draw as fast as 300."""
    return np.unique(np.geomspace(1, n, 300).round().astype(np.int64))


def heat_map(correlation: pd.DataFrame, title: str) -> Figure:
    """Draw the lower triangle of a correlation matrix, with its values written in."""
    size = len(correlation)
    figure, (axes,) = panel_grid(1, height=min(2.2 + 0.3 * size, 6.4), extra=0)
    figure.set_figwidth(figure.get_figheight() + 0.8)
    values = np.where(np.tri(size, dtype=bool), correlation, np.nan)
    image = axes.imshow(values, cmap="RdBu_r", vmin=-1, vmax=1)
    for (i, j), value in np.ndenumerate(values):
        if size <= 16 and not np.isnan(value):
            colour = "white" if abs(value) > 0.6 else "black"
            text = f"{value:z.2f}".replace("-", "−")
            axes.text(j, i, text, ha="center", va="center", size=7 - (size > 10), color=colour)
    names = [mathtext(name) for name in correlation.index]
    axes.set_xticks(range(size), names, rotation=40, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(size), names)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    bar = figure.colorbar(image, shrink=0.7, ticks=[-1, -0.5, 0, 0.5, 1])
    bar.set_label("Correlation of z-scores", size=8.5)
    bar.ax.tick_params(labelsize=7.5)
    panel_title(axes, title)
    return figure


def legend(figure: Figure, styles: Mapping[str, Mapping[str, Any]]) -> None:
    """One key under all the panels, in as many columns as fit."""
    texts = [textwrap.fill(mathtext(text), 60) for text in styles]
    longest = min(60, max(map(len, texts)))
    fit = max(1, int(figure.get_figwidth() / (0.62 + 0.062 * longest)))
    n_rows = -(-len(texts) // fit)
    figure.legend(
        [Line2D([], [], **style) for style in styles.values()],
        texts,
        loc="outside lower center",
        ncols=-(-len(texts) // n_rows),
        fontsize=8,
        frameon=False,
        handlelength=3,
        columnspacing=1.3,
    )


def _n_columns(axes: Axes) -> int:
    return axes.get_gridspec().ncols  # type: ignore[union-attr]


def panel_title(axes: Axes, text: str) -> None:
    axes.set_title(textwrap.fill(mathtext(text), 96 // max(_n_columns(axes), 2)), size=8.5)


def axis_titles(grid: Sequence[Axes], x: str, y: str) -> None:
    n_columns = _n_columns(grid[0])
    # Where the last row is short, a title in the row above would push the two apart.
    for axes in grid[(len(grid) - 1) // n_columns * n_columns :]:
        axes.set_xlabel(mathtext(x), size=8.5)
    for axes in grid[::n_columns]:
        axes.set_ylabel(textwrap.fill(mathtext(y), 120 // max(n_columns, 2)), size=8.5)
