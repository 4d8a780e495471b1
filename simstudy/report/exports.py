"""Every measure in one table: long for analysis, and wide for a spreadsheet."""

import pandas as pd

from simstudy.measures.catalogue import Request
from simstudy.measures.targets import RATE
from simstudy.report.view import CELL_COUNTS, SHORTFALLS, View
from simstudy.summarise.cube import free_name


def _labels(view: View) -> list[str]:
    return [*dict.fromkeys([*view.grid.names, "test", "method", *view.of_tests])]


def _parts(view: View, request: Request) -> list[tuple[str, Request, pd.DataFrame]]:
    """Give a measure's name in a wide table and its rows, or those of each of its labels."""
    frame = view.frame(request)
    if request.subject != "label" or frame.empty:
        return [(request.key, request, frame.drop(columns=view.column("label"), errors="ignore"))]
    groups = frame.groupby(dimension := view.column("label"), sort=False)
    return [(f"{request.key}_{k}", request, rows.drop(columns=dimension)) for k, rows in groups]


def long_table(view: View) -> pd.DataFrame:
    """A row for each cell, test and measure, and for each level, metric and quantile of one."""
    requests = view.measures("all")
    view.refuse_idle(requests)
    view.compute(requests)
    labels = _labels(view)
    measure, value = view.column("measure"), view.column("value")
    parts = []
    for request in requests:
        arguments = {view.column(k): v for k in ("of", "metric", "q") if (v := getattr(request, k))}
        frame = view.frame(request).rename(columns={view.column(request.name): value})
        parts.append(frame.assign(**{measure: request.name}, **arguments))
    table = pd.concat(parts, ignore_index=True)
    order = [*labels, measure, *map(view.column, ("of", "metric", "q")), "alpha"]
    order += [*map(view.column, ("level", "label")), value, "mcse", view.column("truth_mcse")]
    order += map(view.column, (*SHORTFALLS, *CELL_COUNTS))
    return view.marked(table[[name for name in dict.fromkeys(order) if name in table]])


def wide_table(view: View) -> pd.DataFrame:
    """A row for each cell, test and level. Each measure after the first prefixes its columns."""
    requests = view.measures("file")
    view.refuse_idle(requests)
    view.compute(requests)
    if RATE in requests and not view.aims.measures and any(o.decides for o in view.results.outputs):
        requests.sort(key=lambda request: request != RATE)
    labels = _labels(view)
    stems, measures, frames = zip(
        *(part for r in requests for part in _parts(view, r)), strict=True
    )
    keys = [name for name in frames[0] if name in labels]
    table = pd.concat([frame[keys] for frame in frames]).drop_duplicates()
    if any(request.by_alpha for request in requests):
        table = table.merge(pd.DataFrame({"alpha": view.alpha}), how="cross")
    if any(view.column("level") in frame for frame in frames):
        table = table.merge(pd.DataFrame({view.column("level"): view.aims.levels}), how="cross")
    for position, (stem, request, frame) in enumerate(zip(stems, measures, frames, strict=True)):
        idle = [
            name for name in map(view.column, SHORTFALLS[1:]) if position and not frame[name].any()
        ]
        frame = frame.drop(columns=idle)
        on = [*keys, *(name for name in ("alpha", view.column("level")) if name in frame)]
        name = free_name(stem, table.columns)
        names = {column: f"{name}_{column}" for column in frame if column not in on and position}
        whole = {
            column: "Int64"
            for column in frame
            if column not in on and frame[column].dtype.kind == "i"
        }
        frame = frame.astype(whole).rename(columns=names | {view.column(request.name): name})
        table = table.merge(frame, how="left", on=on)
    return view.marked(table)
