"""The data and the scripts with which a page lets its reader explore the cells."""

import base64
import hashlib
from collections.abc import Iterator, Sequence
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from simstudy.config.values import is_number
from simstudy.measures.catalogue import MEASURES, Request
from simstudy.report import captions, dependence, entries
from simstudy.report.lead import Topic
from simstudy.report.plotting import nominal_of
from simstudy.report.style import COLOURS
from simstudy.report.view import View


def explorer(view: View, requests: Sequence[Request], topics: Sequence[Topic]) -> dict[str, Any]:
    """Give the template its data, its scripts, and the policy that lets only those run."""
    from plotly.offline import get_plotlyjs

    own = resources.files("simstudy.report").joinpath("templates/explorer.js").read_text("utf-8")
    scripts = [get_plotlyjs(), own]
    digests = (base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts)
    names = view.grid.unplaced([])
    tests: dict[str, int] = {}
    measures = [m for r in requests for m in _measures(view, r, tests, _start(view, r, topics))]
    data = {
        "factors": [_factor(view, name) for name in names],
        "chosen": np.flatnonzero(view.is_cell_chosen).tolist(),
        "tests": [view.options.label(test) for test in tests],
        "measures": measures,
        "colours": COLOURS,
        "logX": view.options.log_x,
        "flags": [*view.marked(pd.DataFrame())],
    }
    policy = " ".join(f"'sha256-{digest}'" for digest in digests)
    return {"data": data, "scripts": scripts, "policy": policy} if measures else {}


def _factor(view: View, name: str) -> dict[str, Any]:
    """A parameter's values, and for each position along its axis which of them it has."""
    grid, axis = view.grid, view.grid.axis_of(name)
    codes, levels = pd.factorize(pd.Series(grid.values(name), dtype=object), use_na_sentinel=False)
    return {
        "name": name,
        "label": view.options.label(name),
        "axis": axis,
        "stride": int(np.prod(grid.shape[[*grid.axes].index(axis) + 1 :])),
        "codes": codes.tolist(),
        "levels": [view.options.label(level) for level in levels],
        "numbers": list(levels) if all(is_number(v) and np.isfinite(v) for v in levels) else None,
    }


def _start(view: View, request: Request, topics: Sequence[Topic]) -> list[str]:
    """The parameters that a measure is first shown against: the horizontal axis, then panels."""
    grid = view.grid
    main = next((topic.main_axes for topic in topics[::-1] if topic.layer.request == request), [])
    if not main:
        main = next((topic.main_axes for topic in topics), [*grid.axes])
    # A mean over null cells and others would be neither a size nor a power.
    nulls = [*(view.aims.null_cell or ())] * request.by_alpha
    first = [view.options.x, *view.options.panels, *nulls]
    names = [part for name in (*first, *main) if name for part in grid.expand(name)]
    return [name for name in dict.fromkeys([*names, view.x()]) if name in grid.unplaced([])][:3]


def _measures(
    view: View, request: Request, tests: dict[str, int], start: list[str]
) -> Iterator[dict[str, Any]]:
    """Yield a measure's entries at each of its levels, and number any new test in ``tests``."""
    frame = view.by_method(request, view.frame(request))
    style = entries.NumberStyle.of(view, request, view.frame(request, telling=True))
    dimension, heading = view.dimension(request), captions.heading(view, request, labelled=True)
    is_shared = bool(dependence.sharing(view, request))
    for level, rows in frame.groupby(dimension, sort=False) if dimension else [(None, frame)]:
        if rows.empty:
            continue
        cells, of_truth = view.positions(rows), rows.get(view.column("truth_mcse"))
        nominal = level if request.by_alpha and not request.of else nominal_of(view, request, rows)
        yield {
            "title": heading + (f", {captions.level(view, request, level)}" if dimension else ""),
            "name": request.key + (f" ({dimension}={level})" if dimension else ""),
            "start": start,
            "nominal": nominal,
            "style": vars(style) | {"least": _least_digits(view, request)},
            "notes": captions.notes(view, {request: rows}),
            "cell": cells,
            "test": [tests.setdefault(test, len(tests)) for test in rows["test"]],
            "value": _numbers(rows[view.column(request.name)]),
            "mcse": _numbers(rows["mcse"]),
            "marks": entries.marks_of(view, rows),
            "truth": None if of_truth is None else _numbers(of_truth.fillna(0)),
            "streams": dependence.stream_groups(view, request)[cells].tolist()
            if is_shared
            else None,
            "truths": dependence.truth_groups(view, request)[cells].tolist() if is_shared else None,
        }


def _least_digits(view: View, request: Request) -> int | None:
    return entries.least_share_digits(view) if MEASURES[request.basis].is_share else None


def _numbers(values: pd.Series) -> list[float | str]:
    """JSON has no NaN or infinity, so those go as the text that JavaScript reads as them."""
    words = {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}
    return [value if value - value == 0 else words[str(value)] for value in values.tolist()]
