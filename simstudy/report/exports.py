"""Every measure in one table: long for analysis, and wide for a spreadsheet."""

import pandas as pd

from simstudy.measures.targets import RATE
from simstudy.report.view import SHORTFALLS, View
from simstudy.summarise.cube import free_name


def long_table(view: View) -> pd.DataFrame:
    """A row for each cell, test and measure, and for each level, metric and quantile of one."""
    requests = view.measures("all")
    view.refuse_idle(requests)
    view.compute(requests)
    labels = [*view.grid.names, "test", "method", *view.varied]
    measure, value = view.column("measure"), view.column("value")
    parts = []
    for request in requests:
        arguments = {view.column(k): v for k in ("of", "metric", "q") if (v := getattr(request, k))}
        frame = view.frame(request).rename(columns={view.column(request.name): value})
        parts.append(frame.assign(**{measure: request.name}, **arguments))
    table = pd.concat(parts, ignore_index=True)
    order = [*labels, measure, *map(view.column, ("of", "metric", "q")), "alpha", value, "mcse"]
    order += map(view.column, SHORTFALLS)
    return view.marked(table[[name for name in dict.fromkeys(order) if name in table]])


def wide_table(view: View) -> pd.DataFrame:
    """A row for each cell, test and level. Each measure after the first prefixes its columns."""
    requests = view.measures("file")
    view.refuse_idle(requests)
    view.compute(requests)
    if RATE in requests and not view.aims.measures and any(o.decides for o in view.results.outputs):
        requests.sort(key=lambda request: request != RATE)
    labels = [*view.grid.names, "test", "method", *view.varied]
    frames = [view.frame(request) for request in requests]
    keys = [name for name in frames[0] if name in labels]
    table = pd.concat([frame[keys] for frame in frames]).drop_duplicates()
    if any(request.by_alpha for request in requests):
        table = table.merge(pd.DataFrame({"alpha": view.alpha}), how="cross")
    for position, (request, frame) in enumerate(zip(requests, frames, strict=True)):
        idle = [
            name for name in map(view.column, SHORTFALLS[1:]) if position and not frame[name].any()
        ]
        frame = frame.drop(columns=idle)
        on = [*keys, "alpha"] if request.by_alpha else keys
        name = free_name(request.key, table.columns)
        names = {column: f"{name}_{column}" for column in frame if column not in on and position}
        whole = {
            column: "Int64"
            for column in frame
            if column not in on and frame[column].dtype.kind == "i"
        }
        frame = frame.astype(whole).rename(columns=names | {view.column(request.name): name})
        table = table.merge(frame, how="left", on=on)
    return view.marked(table)
