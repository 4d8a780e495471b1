"""The plots that a study's results allow, and the data of each."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simstudy.config.suggest import unknown
from simstudy.errors import InputError
from simstudy.report import plots
from simstudy.report.options import MEASURES, PLOTS
from simstudy.report.view import View
from simstudy.summarise.intervals import SIZE_CONFIDENCE, wilson_interval
from simstudy.summarise.replicates import valid

MOST_PANELS, MOST_ROWS, MOST_LINES = 24, 80, 12
USUAL_MEASURES = ("adjusted_power", "bias", "coverage")
CAPTIONS = {
    "size": "Rejection rates where the null hypothesis holds.",
    "qq": "P-values where the null hypothesis holds. A line above the band rejects too often. "
    "Values beyond the top of a panel are drawn along it.",
    "correlation": "Correlation between the tests' z-scores over replicates. Independent tests "
    "have values near 0.",
}


class NothingToPlot(InputError):
    """These results cannot give this plot."""


def figures(view: View) -> Iterator[tuple[str, Figure | str]]:
    """Each plot asked for, or the reason that it cannot be drawn. By default, those that can."""
    asked = view.options.plots
    usual = ["power", *CAPTIONS, *(name for name in view.measures() if name in USUAL_MEASURES)]
    if view.options.null_cell == {}:
        usual.remove("power")
    for kind in usual if asked is None else asked:
        try:
            yield kind, draw(view, kind)
        except NothingToPlot as reason:
            if asked:
                yield kind, str(reason)


def caption(kind: str) -> str:
    if kind in CAPTIONS:
        return CAPTIONS[kind]
    title = MEASURES["rejection_rate" if kind == "power" else kind].title
    return f"{title}, with bands of 1.96 Monte Carlo standard errors."


def draw(view: View, kind: str) -> Figure:
    if kind not in PLOTS:
        raise InputError(unknown("plot", kind, PLOTS))
    try:
        if reason := view.options.lacks(PLOTS[kind]):
            raise NothingToPlot(reason)
        if kind in CAPTIONS:
            return {"size": _size, "qq": _qq, "correlation": _correlation}[kind](view)
        return _curves(view, "rejection_rate" if kind == "power" else kind)
    except NothingToPlot as reason:
        raise NothingToPlot(f"the {kind} plot {reason}") from None


def _curves(view: View, measure: str) -> Figure:
    options, x = view.options, view.x()
    if reason := view.obstacle(measure):
        raise NothingToPlot(reason)
    if x is None:
        raise NothingToPlot("needs a parameter that varies")
    frame = view.frame(measure)
    if frame[measure].isna().all():
        raise NothingToPlot("has no results yet")
    panels = [part for name in options.panels for part in view.grid.expand(name) if part in frame]
    panels += view.grid.unplaced([x, *panels])
    frame = _with_shared_null(view, frame, x, panels)
    if "alpha" in frame and len(view.alpha) > 1 and "alpha" not in panels:
        panels.insert(0, "alpha")
    number = frame.groupby(panels, sort=False, dropna=False).ngroup() if panels else frame.index * 0
    is_rate = measure in ("rejection_rate", "adjusted_power")
    shown, total = frame[number < MOST_PANELS], max(number) + 1
    figure = plots.curves(
        shown,
        x=x,
        y=measure,
        panels=panels,
        labels={"paired_difference": f"Rate less that of {options.label(options.baseline)}"}
        | dict(options.labels),
        highlight=view.outputs(options.highlight),
        all_series=view.tests,
        nominal="alpha" if is_rate else {"bias": 0, "paired_difference": 0}.get(measure),
        ylim=(0, 1) if is_rate else None,
        log_x=options.log_x,
    )
    return _annotated(figure, shown, "panels", min(MOST_PANELS, total), total)


def _with_shared_null(view: View, frame: pd.DataFrame, x: str, panels: list[str]) -> pd.DataFrame:
    """Start each panel's curves at a null cell that would otherwise have a panel to itself."""
    null_cell, axis = view.options.null_cell or {}, view.grid.axis_of(x)
    shared = [name for name in panels if name in null_cell and name in view.grid.axes[axis]]
    if x not in null_cell or not shared:
        return frame
    is_null = frame[[x, *shared]].eq([null_cell[name] for name in (x, *shared)]).all(axis=1)
    if is_null.all():
        return frame
    others, kept = frame[~is_null], [name for name in panels if name not in shared]
    settings, nulls = others[panels].drop_duplicates(), frame[is_null].drop(columns=shared)
    copies = settings.merge(nulls, on=kept) if kept else settings.merge(nulls, how="cross")
    return pd.concat([copies, others], ignore_index=True)


def _size(view: View) -> Figure:
    frame, cells = view.frame("rejection_rate"), _null_cells(view)
    axes = [*view.grid.axes]
    frame = frame.merge(cells[axes], on=axes) if axes else frame
    if frame["rejection_rate"].isna().all():
        raise NothingToPlot("has no results in a null cell")
    rows, panels = frame["test"].map(view.options.label), _settings(view, frame, cells)
    if panels.nunique() > max(rows.nunique(), 8):
        rows, panels = panels, rows
    if len(view.alpha) > 1:
        levels = frame["alpha"].map(lambda level: view.options.setting("alpha", level))
        panels = (panels + ", " + levels).str.removeprefix(", ")
    shown = rows.isin(rows.unique()[:MOST_ROWS]) & panels.isin(panels.unique()[:MOST_PANELS])
    low, high = wilson_interval(
        frame[["rejection_rate", "mcse", "n_valid"]].to_xarray(), SIZE_CONFIDENCE
    )
    data = pd.DataFrame(
        {
            "row": rows,
            "panel": panels,
            "value": frame["rejection_rate"],
            "low": low.values,
            "high": high.values,
            "nominal": frame["alpha"],
            "flagged": frame["size_flag"] != 0,
        }
    )
    figure = plots.intervals(data[shown].sort_values("nominal", kind="stable"), "Empirical size")
    return _annotated(figure, frame[shown], "sizes", shown.sum(), len(shown))


def _qq(view: View) -> Figure:
    cells = _null_cells(view)
    pvalues: dict[str, dict[str, np.ndarray]] = {}
    shown = cells[:MOST_LINES]
    for name, row in zip(_settings(view, shown, cells), shown.index, strict=True):
        for test, values in _replicates(view, "pvalue", shown.loc[[row]]).items():
            if values.notna().any():
                pvalues.setdefault(str(test), {})[name] = values.dropna().to_numpy()
    if not pvalues:
        raise NothingToPlot("has no p-values in a null cell")
    figure = plots.quantiles(dict(list(pvalues.items())[: 2 * MOST_PANELS]))
    return _annotated(figure, view.frame("rejection_rate"), "null cells", len(shown), len(cells))


def _correlation(view: View) -> Figure:
    cells, nulls = view.cells(), view.cells(only_null=True)
    # The last null cell is usually the largest, where asymptotic independence should show.
    chosen = nulls.tail(1) if len(nulls) else cells.head(1)
    if not len(chosen):
        raise NothingToPlot("has no cell to show")
    scores = _replicates(view, "zscore", chosen).replace([np.inf, -np.inf], np.nan)
    scores = scores.loc[:, (scores.count() > 2) & (scores.nunique() > 1)]
    if scores.shape[1] < 2:
        raise NothingToPlot("needs two tests that return a zscore")
    setting = _settings(view, chosen, cells).iloc[0]
    title = f"{setting}; {scores.count().min():,} replicates".removeprefix("; ")
    return plots.heat_map(scores.corr(), title)


def _null_cells(view: View) -> pd.DataFrame:
    cells = view.cells(only_null=True)
    if not len(cells):
        raise NothingToPlot("needs report.null_cell to be among the cells shown")
    return cells


def _replicates(view: View, field: str, cell: pd.DataFrame) -> pd.DataFrame:
    """One cell's valid replicates, with a column for each test."""
    if field not in view.fields:
        raise NothingToPlot(f"needs each replicate's {field}, and none is stored")
    stored = view.results.replicates.sel({axis: cell[axis].item() for axis in view.grid.axes})
    values = valid(stored, field).sel(test=view.tests)
    values = values.transpose("replicate", "test").compute(scheduler="synchronous")
    return pd.DataFrame(values.values, columns=_distinct_labels(view, view.tests))


def _distinct_labels(view: View, tests: Sequence[str]) -> list[str]:
    labels = [view.options.label(test) for test in tests]
    return labels if len(set(labels)) == len(labels) else list(tests)


def _settings(view: View, frame: pd.DataFrame, cells: pd.DataFrame) -> pd.Series:
    """Name each row's cell by what tells ``cells`` apart, or in full if there is only one."""
    names = view.grid.unplaced([])
    names = [name for name in names if cells[name].nunique(dropna=False) > 1] or names
    rows = frame[names].astype(object).to_numpy()
    return pd.Series(
        [", ".join(map(view.options.setting, names, row)) for row in rows], frame.index
    )


def _annotated(figure: Figure, frame: pd.DataFrame, what: str, shown: int, total: int) -> Figure:
    """A plot travels without its table, so it says itself what it leaves out."""
    notes = [f"The first {shown} of {total:,} {what}; `where` chooses others."] * bool(
        shown < total
    )
    notes += ["Unfinished study."] * bool(frame["n_missing"].any())
    notes += ["Failed replicates are left out."] * bool(frame["n_failed"].any())
    if notes:
        figure.suptitle(" ".join(notes), size=8, style="italic")
    return figure
