"""Any measure against the time of a call: what a method's accuracy costs."""

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from simstudy.escaping import mathtext
from simstudy.measures.catalogue import Request
from simstudy.measures.outputs import is_output
from simstudy.report import captions
from simstudy.report.plots import REFERENCE_LINE, axis_titles, legend, panel_title
from simstudy.report.plotting import MOST_PANELS, NothingToPlot, annotated, measured, nominal_of
from simstudy.report.style import line_styles, panel_grid
from simstudy.report.view import View

SECONDS = Request("seconds")
_MOST_NAMED = 8


def against_time(view: View, request: Request) -> Figure:
    """Draw a point for each cell and test. Lines join a test's cells along the main parameter."""
    options, y = view.options, view.column(request.name)
    outputs, times = view.results.outputs, measured(view, SECONDS)
    methods = {o.family_label: o.method for o in outputs} | {o.test: o.method for o in outputs}
    keys = [*view.grid.axes, "_method"]
    times = times.assign(
        _method=times["test"].map(methods), _x=times[view.column("seconds")], _error=times["mcse"]
    )
    frame = view.by_method(request, measured(view, request))
    frame = frame.assign(_method=frame["test"].map(methods))
    frame = frame.merge(times.drop_duplicates(keys)[[*keys, "_x", "_error"]], on=keys)
    frame = frame[frame[y].notna() & (frame["_x"] > 0)]
    along = view.x(frame)
    panels = [part for name in options.panels for part in view.grid.expand(name) if part in frame]
    panels += view.grid.unplaced([*filter(None, [along]), *panels])
    panels = [name for name in view.spanned(request) if name not in panels] + panels
    frame = view.along(frame, [*filter(None, [along]), *panels])
    groups = list(frame.groupby(panels, sort=False, dropna=False)) if panels else [((), frame)]
    if not len(frame):
        raise NothingToPlot("has no results yet")
    tests = frame["test"].unique().tolist()
    styles = line_styles(
        tests, [t for t in tests if any(is_output(t, h) for h in options.highlight)]
    )
    shown = groups[:MOST_PANELS]
    figure, grid = panel_grid(len(shown), extra=0.45 + 0.18 * -(-len(tests) // 6), sharex=True)
    for axes, (key, panel) in zip(grid, shown, strict=True):
        for test, line in panel.groupby("test", sort=False):
            is_ordered = along and line[along].dtype.kind in "iuf"
            line = line.sort_values(str(along)) if is_ordered else line
            errors = 1.96 * line[["mcse", "_error"]].fillna(0).to_numpy().T
            axes.errorbar(line["_x"], line[y], *errors, elinewidth=0.6, **styles[test])
            for value, *place in line[[along, "_x", y]].astype(object).to_numpy() if along else ():
                if 1 < len(line) <= _MOST_NAMED:
                    text, colour = mathtext(options.label(value)), styles[test]["color"]
                    where = place[0], place[1]
                    axes.annotate(text, where, (3, 3), textcoords="offset points", size=6, c=colour)
        if (nominal := nominal_of(view, request, panel)) is not None:
            axes.axhline(nominal, zorder=1, **REFERENCE_LINE)
        panel_title(axes, ", ".join(map(options.setting, panels, key)))
    low, high = frame["_x"].min() / 1.5, frame["_x"].max() * 1.5
    grid[0].set(xscale="log", xlim=(low, high))
    grid[0].xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 30 * low else (1,)))
    grid[0].xaxis.set_major_formatter(FuncFormatter(lambda value, _: _duration(value)))
    grid[0].xaxis.set_minor_formatter(NullFormatter())
    axis_titles(grid, "Time of a call", captions.title(view, request))
    legend(figure, {options.label(test): style for test, style in styles.items()})
    more = [f"A line's points differ in {options.label(along)}."] if along else []
    return annotated(view, figure, frame, "panels", len(shown), len(groups), *more)


def _duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 0.999 else (1e3, "ms") if seconds >= 9e-4 else (1e6, "µs")
    return f"{scale * seconds:g} {unit}"
