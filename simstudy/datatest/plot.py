"""A figure of one test, or of the sets with the smallest p-values."""

import math
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from simstudy.datatest import output
from simstudy.datatest.dataset import Dataset
from simstudy.datatest.sets import SetResult
from simstudy.escaping import mathtext
from simstudy.methods.results import AdaptiveResult, format_pvalue

_BLUE, _ORANGE, _GREY = "#0072B2", "#D55E00", "#777777"
_STYLE: Any = {
    "font.size": 9,
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_MOST, _LEVEL, _SMALLEST = 60, 0.05, 1e-12


def plot_result(
    path: Path, dataset: Dataset, result: AdaptiveResult, top: int, notes: list[str]
) -> None:
    """The orders' p-values beside the z-scores of the largest contributors."""
    parts = result.parts
    found = output.contributors(dataset, result, min(max(top, 1), _MOST))
    with matplotlib.rc_context(_STYLE):
        figure = _figure(dataset, max(len(parts) + 1, len(found)))
        left, right = figure.subplots(1, 2)
        plain = "scaled" if result.omnibus else "order"
        names = [(key if " " in key else f"{plain} {key}").replace("inf", "∞") for key in parts]
        pvalues = [(part.pvalue, part.is_bound) for part in parts.values()]
        pvalues.append((result.pvalue, result.is_bound))
        whole = "omnibus" if result.omnibus else "adaptive"
        _pvalues(left, [*names, whole], pvalues, [_BLUE] * len(parts) + [_ORANGE])
        left.set_title(
            f"Each {'part' if result.omnibus else 'order'}, and all together", loc="left"
        )

        zscores = [one["zscore"] if math.isfinite(one["zscore"]) else 0 for one in found]
        right.barh(range(len(found)), zscores, height=0.6, color=_BLUE)
        right.axvline(0, color="black", linewidth=0.8)
        _name_rows(right, [dataset.spell(one["label"]) for one in found])
        right.set_xlabel("z-score (unadjusted)")
        right.set_title("Largest contributors", loc="left")
        _save(figure, path, notes)


def plot_sets(
    path: Path, dataset: Dataset, results: Sequence[SetResult], top: int, notes: list[str]
) -> None:
    """The first sets' p-values, plain and adjusted."""
    tested = [row for row in results if not math.isnan(row.pvalue)]
    rows = tested[: min(max(top, 1), _MOST)]
    with matplotlib.rc_context(_STYLE):
        figure = _figure(dataset, len(rows) + 2)
        axes = figure.subplots()
        adjusted = {
            "Benjamini–Hochberg": ("s", [row.pvalue_bh for row in rows]),
            "Holm": ("x", [row.pvalue_holm for row in rows]),
            "Westfall–Young": ("D", [row.pvalue_wy for row in rows]),
        }
        pvalues = [(row.pvalue, row.is_bound) for row in rows]
        _pvalues(axes, list(map(_set_name, rows)), pvalues, [_BLUE] * len(rows))
        axes.plot([], [], "o", color=_BLUE, label="unadjusted")
        for label, (marker, values) in adjusted.items():
            if not all(map(math.isnan, values)):
                ends = [max(value, _SMALLEST) for value in values]
                axes.plot(ends, range(len(rows)), marker, color=_ORANGE, mfc="none", label=label)
        axes.set_title(f"The first {len(rows)} of {len(tested):,} sets (variables)", loc="left")
        figure.legend(loc="outside lower center", ncols=4, frameon=False)
        _save(figure, path, notes)


def _set_name(row: SetResult) -> str:
    """'GO:0000003' needs its description. MSigDB's are addresses, and its names say enough."""
    telling = len(row.name) < 16 and len(row.description) > 3 and "://" not in row.description
    return f"{row.name} {row.description if telling else ''}".rstrip() + f" ({row.p})"


def _figure(dataset: Dataset, rows: int) -> Figure:
    lines = [part for line in output.question(dataset) for part in textwrap.wrap(line, 95)]
    figure = Figure(figsize=(7.5, 1.5 + 0.22 * (rows + len(lines[2:]))), layout="constrained")
    title = "\n".join(map(mathtext, lines))
    figure.suptitle(title, x=0.01, ha="left", fontsize=10)
    return figure


def _save(figure: Figure, path: Path, notes: list[str]) -> None:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(path, dpi=200)
    lacking = any("missing from font" in str(warning.message) for warning in caught)
    notes.append(f"Drew {path}{', whose font lacks some letters of the names' if lacking else ''}.")


def _pvalues(
    axes: Axes, names: list[str], pvalues: list[tuple[float, bool]], colours: list[str]
) -> None:
    """Stronger evidence lies further right. An arrowhead marks a bound, or the axis's end."""
    box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    for row, ((pvalue, is_bound), colour) in enumerate(zip(pvalues, colours, strict=True)):
        x = max(pvalue, _SMALLEST)
        axes.plot([1, x], [row, row], color=colour, linewidth=0.8, alpha=0.4)
        axes.plot(x, row, ">" if is_bound or x > pvalue else "o", color=colour, zorder=3)
        text = format_pvalue(pvalue, is_bound).replace("<=", "≤ ")
        axes.annotate(text, (x, row), (7, -3), textcoords="offset points", size=8, bbox=box)
    smallest = max(min([_LEVEL / 5, *(pvalue for pvalue, _ in pvalues)]), _SMALLEST)
    axes.set_xscale("log")
    axes.set_xlim(1.2, smallest**1.3)
    axes.xaxis.set_major_locator(LogLocator(numticks=6))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.axvline(_LEVEL, color=_GREY, linestyle=":", linewidth=1)
    axes.set_xlabel(f"p-value (dotted: {_LEVEL})")
    _name_rows(axes, names)


def _name_rows(axes: Axes, names: list[str]) -> None:
    # Lineages of taxa differ at their ends.
    short = (name if len(name) <= 50 else f"{name[:19]}…{name[-30:]}" for name in names)
    axes.set_yticks(range(len(names)), list(map(mathtext, short)))
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
