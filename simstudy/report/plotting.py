"""What the plots of a study share: their data, their names for cells, and their own notes."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simstudy.errors import InputError
from simstudy.escaping import mathtext
from simstudy.measures.catalogue import MEASURES, Request
from simstudy.measures.sample import Chunk
from simstudy.report.captions import averaging
from simstudy.report.view import View

MOST_PANELS, MOST_ROWS = 24, 80


class NothingToPlot(InputError):
    """These results cannot give this plot."""


def measured(view: View, request: Request, *, telling: bool = True) -> pd.DataFrame:
    if reason := view.obstacle(request):
        raise NothingToPlot(reason)
    frame = view.frame(request, telling=telling)
    if frame[view.column(request.name)].isna().all():
        raise NothingToPlot("has no results yet")
    return frame


def nominal_of(view: View, request: Request, frame: pd.DataFrame) -> float | None:
    """The value that a measure should have in rows of one level, if there is one."""
    if not request.name.endswith("coverage"):
        return MEASURES[request.name].ideal
    return frame[view.dimension(request)].iloc[0] if view.dimension(request) else view.aims.level


def at_first_level(view: View, request: Request) -> pd.DataFrame:
    """A measure at the first alpha or confidence level, if it has several."""
    frame, dimension = measured(view, request), view.dimension(request)
    return frame[frame[dimension] == frame[dimension].iloc[0]] if dimension else frame


def first_replicates(view: View, cell: pd.Series) -> Chunk:
    """As many of a cell's replicates as memory should hold, with a row for each of the tests."""
    if view.averaged_over:
        raise NothingToPlot("is of single cells, so it cannot go with `over`")
    positions = [list(along[axis]).index(cell[axis]) for axis, along in view.grid.axes.items()]
    index = (
        int(np.ravel_multi_index(positions, view.cube["n_valid"].shape[:-1])) if positions else 0
    )
    outputs = {output.test: output for output in view.results.outputs}
    return view.results.cell(view.targets, index).sample([outputs[t] for t in view.tests]).first


def settings_of(view: View, frame: pd.DataFrame, cells: pd.DataFrame) -> pd.Series:
    """Name each row's cell by what tells ``cells`` apart, or in full if there is only one."""
    names = view.grid.unplaced([])
    names = [name for name in names if cells[name].nunique(dropna=False) > 1] or names
    rows = frame[names].astype(object).to_numpy()
    return pd.Series(
        [", ".join(map(view.options.setting, names, row)) for row in rows], frame.index
    )


def annotated(
    view: View, figure: Figure, frame: pd.DataFrame, what: str, shown: int, total: int, *more: str
) -> Figure:
    """A plot travels without its table, so it says itself what it leaves out."""
    marks = {
        "n_failed": "Failed replicates are left out.",
        "n_dropped": "Some replicates are left out; the table counts them.",
        "n_wild": "Some estimates are outlying.",
    }
    notes = [*more, *(text for count, text in marks.items() if frame[view.column(count)].any())]
    notes += filter(None, [averaging(view)])
    if view.averaged_over and frame[view.column("n_cells_absent")].any():
        notes.append("Some means lack some of their cells.")
    notes += ["Unfinished study."] * (not view.results.complete)
    notes += ["Some results are not reproducible."] * bool(view.results.unreproducible)
    if shown < total:
        notes.insert(0, f"The first {shown} of {total:,} {what}.")
    if notes:
        width = int(16 * figure.get_figwidth())
        figure.suptitle(textwrap.fill(mathtext(" ".join(notes)), width), size=8, style="italic")
    return figure
