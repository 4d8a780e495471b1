"""The one look of every plot: Okabe and Ito's colours, and lines that differ in grey too."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, VERMILION, GREEN, PINK = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, GREY, BAND = "#E69F00", "#56B4E9", "#666666", "#E4E4E4"
# Six colours, four dashes and eleven markers: no two of the first 132 lines look alike.
COLOURS = (BLUE, VERMILION, GREEN, PINK, ORANGE, SKY)
DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)))
MARKERS = "os^Dv<>pPXh"
PAGE_WIDTH = 7.2


class _NotebookFigure(Figure):
    """Jupyter draws a plain figure only once pyplot has been loaded."""

    def _repr_png_(self) -> bytes:
        return to_png(self, dpi=110)


def line_styles(names: Sequence[Any], highlight: Sequence[Any] = ()) -> dict[Any, dict[str, Any]]:
    """Keywords of ``Axes.plot`` for each series. Highlighted ones are bold, black and on top."""
    styles = {}
    for i, name in enumerate(name for name in names if name not in highlight):
        lap, colour = divmod(i, len(COLOURS))
        styles[name] = {
            "color": COLOURS[colour],
            "linestyle": DASHES[lap % len(DASHES)],
            "linewidth": 1.1,
            "marker": MARKERS[i % len(MARKERS)],
            "markerfacecolor": "white" if lap % 2 else COLOURS[colour],
        }
    for i, name in enumerate(name for name in names if name in highlight):
        styles[name] = {
            "color": "black",
            "linestyle": DASHES[i % len(DASHES)],
            "linewidth": 1.8,
            "marker": MARKERS[i % len(MARKERS)],
            "zorder": 3,
        }
    return {name: {"markersize": 3.4, "markeredgewidth": 0.8, **styles[name]} for name in names}


def panel_grid(
    n_panels: int,
    n_columns: int | None = None,
    *,
    height: float | None = None,
    extra: float = 0.5,
    **sharing: Any,
) -> tuple[Figure, list[Axes]]:
    """A figure no wider than a page, with ``extra`` inches for its legend and axis title."""
    n_columns = min(n_panels, n_columns or {4: 2, 7: 4, 8: 4}.get(n_panels, 3 + (n_panels > 9)))
    n_rows = -(-n_panels // n_columns)
    width = PAGE_WIDTH if n_columns > 1 else 5.4
    height = height or min(3.3, 0.35 + 0.8 * width / n_columns)
    figure = _NotebookFigure(figsize=(width, n_rows * height + extra), layout="constrained")
    grid = list(figure.subplots(n_rows, n_columns, squeeze=False, **sharing).flat)
    for position, axes in enumerate(grid):
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=7.5, length=2.5)
        axes.grid(color="#EEEEEE", linewidth=0.6)
        axes.set_axisbelow(True)
        if position >= n_panels:
            grid[position - n_columns].tick_params(labelbottom=True)
            axes.remove()
    return figure, grid[:n_panels]


@contextmanager
def _rendering() -> Iterator[None]:
    # Journals refuse the Type 3 fonts that Matplotlib embeds by default.
    with mpl.rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("once", "Glyph .* missing from font")
        yield


def to_png(figure: Figure, dpi: int = 160) -> bytes:
    png = io.BytesIO()
    with _rendering():
        figure.savefig(png, format="png", dpi=dpi, facecolor="white")
    return png.getvalue()


def save(figure: Figure, stem: Path) -> list[Path]:
    """Write ``stem.pdf`` and ``stem.png``. The same figure always gives the same bytes."""
    pdf, png = (stem.with_name(f"{stem.name}.{suffix}") for suffix in ("pdf", "png"))
    stem.parent.mkdir(parents=True, exist_ok=True)
    with _rendering():
        figure.savefig(pdf, metadata={"CreationDate": None})
    png.write_bytes(to_png(figure))
    return [pdf, png]
