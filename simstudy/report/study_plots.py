"""The plots that a study's results allow, and the data of each."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simstudy.config.suggest import unknown
from simstudy.errors import InputError
from simstudy.measures.catalogue import MEASURES, Request
from simstudy.measures.grid import Grid, is_absent
from simstudy.measures.outputs import is_output
from simstudy.measures.targets import RATE
from simstudy.report import captions, estimate_plots, label_plots, overview_plots, plots, time_plots
from simstudy.report.options import PLOTS
from simstudy.report.plotting import (
    MOST_PANELS,
    MOST_ROWS,
    NothingToPlot,
    annotated,
    first_replicates,
    measured,
    nominal_of,
    settings_of,
)
from simstudy.report.view import View
from simstudy.summarise.intervals import SIZE_CONFIDENCE, wilson_interval

MOST_LINES = 12
CURVES = ("rejection_rate", "adjusted_power", "bias", "coverage", "mean", "share")
"""The measures whose curves a report has by default."""
BIAS, MEAN_ESTIMATE = Request("bias"), Request("mean", "estimate")
_CELLS_FOR_LOOPS = 8


def figures(view: View) -> Iterator[tuple[str, Figure | str, str]]:
    """Each plot's name, its figure or the reason that there is none, and its caption.

    By default there are those that can be drawn and say something.
    """
    asked = view.options.plots
    view.refuse_idle(
        [*view.measures(), *(r for kind in asked or () for r in _requests(view, kind))]
    )
    for kind in _usual(view) if asked is None else asked:
        for name, make, text in _makers(view, kind):
            try:
                yield name, _made(view, name, kind, make), text
            except NothingToPlot as reason:
                if asked:
                    yield name, str(reason), ""


def curves_of(view: View, request: Request) -> Iterator[tuple[str, Figure | str, str]]:
    """As `figures`, for the curves of one measure."""
    for name, make, text in _makers(view, request):
        with suppress(NothingToPlot):
            yield name, make(), text


def _usual(view: View) -> list[str | Request]:
    requests = [r for r in view.measures() if not view.obstacle(r)]
    curves = [r for r in requests if r.name in CURVES or view.aims.measures]
    curves = [r for r in curves if r != RATE or view.aims.null_cell != {}]
    kinds: list[str | Request] = [*curves]
    if any(request.subject in ("estimate", "interval") for request in requests):
        is_large = len(view.grid.unplaced([])) > 1 and len(view.cells()) >= _CELLS_FOR_LOOPS
        kinds += ["nested_loop" if is_large else "lollipop", "zip", "estimates"]
    return [*kinds, "size", "qq", "correlation"]


def _makers(view: View, kind: str | Request) -> Iterator[tuple[str, Callable[[], Figure], str]]:
    if isinstance(kind, str) and kind in _OTHERS:
        make, text = _OTHERS[kind]
        yield kind, partial(make, view), text
        return
    for request in _requests(view, kind) if isinstance(kind, str) else [kind]:
        text = f"{captions.title(view, request)}, ± 1.96 Monte Carlo standard errors."
        name, drawer = "power" if request == RATE else request.key, _curves
        if view.is_against_time and request.subject != "time":
            name, drawer = f"{name}_by_time", time_plots.against_time
            text = text.replace(", ±", " against the time of a call, ±")
        elif request.name == "share":
            drawer, text = label_plots.shares, f"{captions.title(view, request)}, by label."
        elif not MEASURES[request.name].has_error:
            text = f"{captions.title(view, request)}."
        yield name, partial(drawer, view, request), text


def _requests(view: View, kind: str) -> list[Request]:
    """The measures whose curves a kind of plot draws, if it is of that sort."""
    return [] if kind in _OTHERS else view.requests(RATE.name if kind == "power" else kind)


def _made(view: View, name: str, kind: str | Request, make: Callable[[], Figure]) -> Figure:
    try:
        key = PLOTS.get(kind) if isinstance(kind, str) else None
        if key != "truth" and (reason := view.aims.lacks(key)):
            raise NothingToPlot(reason)
        return make()
    except NothingToPlot as reason:
        raise NothingToPlot(f"the {name} plot {reason}") from None


def draw(view: View, kind: str | None) -> Figure:
    """Draw one plot: by default the power, or else the curves of the first measure."""
    if kind is not None and kind not in PLOTS:
        raise InputError(unknown("plot", kind, PLOTS))
    has_tests = any(output.decides for output in view.results.outputs)
    chosen = kind or (RATE if has_tests else view.measures("headline")[0])
    requests = [chosen] if isinstance(chosen, Request) else _requests(view, chosen)
    view.refuse_idle(requests or view.measures())
    (name, make, _), *others = _makers(view, chosen)
    if others:
        raise InputError(f"the {kind} plot takes one metric, and one q if any")
    return _made(view, name, chosen, make)


def _curves(view: View, request: Request) -> Figure:
    options, y = view.options, view.column(request.name)
    frame = measured(view, request, telling=request.name != "adjusted_power")
    frame = _with_truth(view, frame) if request == MEAN_ESTIMATE else view.by_method(request, frame)
    if (x := view.x(frame)) is None:
        raise NothingToPlot("needs a parameter that varies")
    panels = [part for name in options.panels for part in view.grid.expand(name) if part in frame]
    panels += view.grid.unplaced([x, *panels])
    is_joined = _is_ordered(view.grid, x, panels)
    if not is_joined and x in view.grid.names and x != options.x:
        # One parameter of several that change together would not tell the scenarios apart.
        x = x if set(panels) & {*view.grid.axes[view.grid.axis_of(x)]} else view.grid.axis_of(x)
    frame = _with_shared_null(view, _across_options(view, frame, [x, *panels]), x, panels)
    if request.name == "adjusted_power" and panels:
        frame = frame[frame.groupby(panels, dropna=False)["mcse"].transform("max") > 0]
    panels = [name for name in view.spanned(request) if name not in panels] + panels
    number = frame.groupby(panels, sort=False, dropna=False).ngroup() if panels else frame.index * 0
    is_rate = request.name in ("rejection_rate", "adjusted_power", "any_rejection")
    shown, total = frame[number < MOST_PANELS], max(number, default=-1) + 1
    if not total:
        raise NothingToPlot("has no results yet")
    labels = {y: captions.title(view, request)} | dict(options.labels)
    is_renamed = {x, *panels} & {*view.varied} or request.is_joint or request.subject == "time"
    nominal = view.dimension(request) if is_rate or request.name.endswith("coverage") else None
    figure = plots.curves(
        shown,
        x=x,
        y=y,
        panels=panels,
        labels=labels,
        highlight=[t for t in shown["test"] if any(is_output(t, h) for h in options.highlight)],
        all_series=shown["test"].unique().tolist() if is_renamed else view.tests,
        nominal=nominal or nominal_of(view, request, shown),
        ylim=(0, 1) if is_rate else _coverage_range(view, shown, request),
        log_x=options.log_x,
        is_joined=is_joined,
        truth="_truth" if "_truth" in shown and shown["_truth"].notna().any() else None,
    )
    return annotated(view, figure, shown, "panels", min(MOST_PANELS, total), total)


def _is_ordered(grid: Grid, x: str, panels: Sequence[str]) -> bool:
    """Whether, in each panel, the parameters linked to ``x`` only rise or only fall with it."""
    if x not in grid.names:
        return True
    if not grid.is_numeric(x):
        return False
    axis = grid.axis_of(x)
    along = pd.DataFrame(grid.axes[axis]).sort_values(x)
    fixed = [name for name in panels if name in along]
    return all(
        line[name].nunique(dropna=False) == 1
        or (
            grid.is_numeric(name)
            and (line[name].is_monotonic_increasing or line[name].is_monotonic_decreasing)
        )
        for _, line in (along.groupby(fixed, dropna=False) if fixed else [((), along)])
        for name in along.columns.drop(axis)
    )


def _with_truth(view: View, means: pd.DataFrame) -> pd.DataFrame:
    """Add what the mean estimates aim at. Less their bias, they give it whatever its source."""
    if view.obstacle(BIAS):
        return means
    keys, bias = [*view.grid.axes, "test", "n_valid"], view.frame(BIAS)
    means = means.merge(bias[keys].assign(_truth=bias[view.column("bias")]), "left", keys)
    return means.assign(_truth=means[view.column("mean")] - means["_truth"])


def _coverage_range(
    view: View, frame: pd.DataFrame, request: Request
) -> tuple[float, float] | None:
    """Panels of coverage share a range, so that noise in one does not look like a fault."""
    if not request.name.endswith("coverage"):
        return None
    lowest = (frame[view.column(request.name)] - 2 * frame["mcse"]).min()
    return max(min(lowest, min(view.aims.levels) - 0.05), 0), 1


def _across_options(view: View, frame: pd.DataFrame, placed: list[str]) -> pd.DataFrame:
    """A method that does not vary an option is the same at each of its values."""
    frame = view.along(frame, placed)
    for name in (name for name in view.varied if name in placed):
        lacks = frame[name].map(is_absent)
        values = frame.loc[~lacks, [name]].drop_duplicates()
        frame = pd.concat(
            [frame[~lacks], frame[lacks].drop(columns=name).merge(values, how="cross")]
        )
    return frame.reset_index(drop=True)


def _with_shared_null(view: View, frame: pd.DataFrame, x: str, panels: list[str]) -> pd.DataFrame:
    """Start each panel's curves at a null cell that would otherwise have a panel to itself."""
    null_cell = view.aims.null_cell or {}
    linked = view.grid.axes[view.grid.axis_of(x)] if x in null_cell else ()
    shared = [name for name in panels if name in null_cell and name in linked]
    if not shared:
        return frame
    is_null = frame[[x, *shared]].eq([null_cell[name] for name in (x, *shared)]).all(axis=1)
    if is_null.all():
        return frame
    others, kept = frame[~is_null], [name for name in panels if name not in shared]
    settings, nulls = others[panels].drop_duplicates(), frame[is_null].drop(columns=shared)
    copies = settings.merge(nulls, on=kept) if kept else settings.merge(nulls, how="cross")
    return pd.concat([copies, others], ignore_index=True)


def _size(view: View) -> Figure:
    frame, cells = view.frame(), _null_cells(view)
    axes = [*view.grid.axes]
    frame = frame.merge(cells[axes], on=axes) if axes else frame
    if frame["rejection_rate"].isna().all():
        raise NothingToPlot("has no results in a null cell")
    rows, panels = frame["test"].map(view.options.label), settings_of(view, frame, cells)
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
    return annotated(view, figure, frame[shown], "sizes", shown.sum(), len(shown))


def _qq(view: View) -> Figure:
    cells = _null_cells(view)
    pvalues: dict[str, dict[str, np.ndarray]] = {}
    shown = cells[:MOST_LINES]
    for name, row in zip(settings_of(view, shown, cells), shown.index, strict=True):
        for test, values in _replicates(view, "pvalue", shown.loc[[row]]).items():
            if values.notna().any():
                pvalues.setdefault(str(test), {})[name] = values.dropna().to_numpy()
    if not pvalues:
        raise NothingToPlot("has no p-values in a null cell")
    tests = list(pvalues)[: 2 * MOST_PANELS]
    figure = plots.quantiles({test: pvalues[test] for test in tests})
    more = [f"The first {len(tests)} of {len(pvalues):,} tests."] * (len(tests) < len(pvalues))
    return annotated(view, figure, view.frame(), "null cells", len(shown), len(cells), *more)


def _correlation(view: View) -> Figure:
    if sum("zscore" in output.columns for output in view.results.outputs) < 2:
        raise NothingToPlot("needs two tests that return a zscore")
    cells, nulls = view.cells(), view.cells(only_null=True)
    # The last null cell is usually the largest, where asymptotic independence should show.
    chosen = nulls.tail(1) if len(nulls) else cells.head(1)
    if not len(chosen):
        raise NothingToPlot("has no cell to show")
    scores = _replicates(view, "zscore", chosen).replace([np.inf, -np.inf], np.nan)
    scores = scores.loc[:, (scores.count() > 2) & (scores.nunique() > 1)]
    if scores.shape[1] < 2:
        raise NothingToPlot("needs two tests that return a zscore")
    setting = settings_of(view, chosen, cells).iloc[0]
    title = f"{setting}; {scores.count().min():,} replicates".removeprefix("; ")
    return plots.heat_map(scores.corr(), title + "; unfinished study" * (not view.results.complete))


def _null_cells(view: View) -> pd.DataFrame:
    cells = view.cells(only_null=True)
    if not len(cells):
        raise NothingToPlot("needs report.null_cell to be among the cells shown")
    return cells


def _replicates(view: View, field: str, cell: pd.DataFrame) -> pd.DataFrame:
    """One cell's valid replicates, with a column for each test."""
    if not view.results.has_replicates:
        raise NothingToPlot("needs the stored replicates")
    chunk = first_replicates(view, cell.iloc[0])
    values = chunk.pvalue if field == "pvalue" else chunk[field]
    return pd.DataFrame(values.T, columns=_distinct_labels(view, view.tests))


def _distinct_labels(view: View, tests: Sequence[str]) -> list[str]:
    labels = [view.options.label(test) for test in tests]
    return labels if len(set(labels)) == len(labels) else list(tests)


_OTHERS: dict[str, tuple[Callable[[View], Figure], str]] = {
    "size": (_size, "Rejection rates where the null hypothesis holds."),
    "qq": (
        _qq,
        "P-values where the null hypothesis holds. A line above the band rejects too often. "
        "Values beyond the top of a panel are drawn along it.",
    ),
    "correlation": (
        _correlation,
        "Correlation between the tests' z-scores over replicates. Independent tests have values "
        "near 0.",
    ),
    **estimate_plots.PLOTS,
    **overview_plots.PLOTS,
}
