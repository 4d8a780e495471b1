"""The report as one HTML page: no request, every text escaped, and no script but the explorer's."""

import base64
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import yaml

from simstudy.config.values import normalise, to_text
from simstudy.report import lead
from simstudy.report.captions import truth_stated
from simstudy.report.table import Entry, Table
from simstudy.report.tabulate import headline, omissions, tables
from simstudy.report.view import View
from simstudy.summarise.completeness import CUBE_ONLY
from simstudy.summarise.reading import cautions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE_ROWS, NOTEBOOK_ROWS, LISTED_VALUES = 2000, 40, 40
MOST_PLOTTED = 100
"""The cells beyond which the page draws margins, unless it is told which plots to draw."""
_DESIGN_KEYS = {
    "derive": "Derived",
    "exclude": "Excluded",
    "common_random_numbers": "Common random numbers",
}


@dataclass(frozen=True)
class Picture:
    """A plot as base64 PNG, with its size in CSS pixels."""

    png: str
    width: int
    height: int
    caption: str

    @classmethod
    def of(cls, figure: "Figure", caption: str) -> "Picture":
        from simstudy.report.style import to_png

        width, height = (round(125 * inches) for inches in figure.get_size_inches())
        return cls(base64.b64encode(to_png(figure)).decode(), width, height, caption)


def render(template: str, **context: Any) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("simstudy.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(count=lambda n: f"{n:,}", without_folders=without_folders)
    return environment.get_template(template).render(context) + "\n"


def study_page(view: View) -> str:
    from simstudy.report import study_plots
    from simstudy.report.explorer import explorer

    advice, leading = "The CSV format has them all.", lead.leading_measures(view)
    lead.compute_for_lead(view, leading, view.candidates())
    requests = [request for request in view.measures() if not view.obstacle(request)]
    topics = lead.topics(view, leading)
    if topics and view.options.plots is None and len(view.cells()) > MOST_PLOTTED:
        view.refuse_idle(view.measures())
        margins = [(topic.margins, topic.layer.request) for topic in topics if topic.margins]
        drawn = [plot for pair in margins for plot in study_plots.curves_of(*pair)]
    else:
        drawn = list(study_plots.figures(view))
    explores = is_long = lead.is_long(view)
    if view.options.explore is not None:
        explores = view.options.explore
    return render(
        "study.html",
        study=describe(view.of_cells),
        opening=lead.opening(view),
        topics=topics,
        is_long=is_long,
        explorer=explorer(view.of_cells, requests, topics) if explores else {},
        tables=[table.head(PAGE_ROWS, advice) for table in tables(view, requests)],
        pictures=[
            Picture.of(figure, text) for _, figure, text in drawn if not isinstance(figure, str)
        ],
        omitted=lead.omissions(view)
        + omissions(view, "report")
        + [r for _, r, _ in drawn if isinstance(r, str)],
    )


def notebook_summary(view: View) -> str:
    advice = "Results.table() has them all."
    lead.compute_for_lead(view, leading := lead.leading_measures(view))
    topics = lead.topics(view, leading)
    shown = [table.head(NOTEBOOK_ROWS, advice) for table in headline(view)]
    return render("notebook.html", study=describe(view.of_cells), topics=topics, tables=shown)


def describe(view: View) -> dict[str, Any]:
    """All that a page says of a study besides its numbers."""
    results, config = view.results, view.results.config
    # The cluster's settings do not affect results, and can name private hosts and accounts.
    shown = {key: value for key, value in config.items() if key != "cluster"}
    return {
        "title": config.get("title") or results.name,
        "description": config.get("description"),
        "complete": results.complete,
        **{str(name): int(counts.sum()) for name, counts in view.counts.items()},
        "design": _design(view),
        "cautions": [*results.unreproducible_sentences, *cautions(view.targets)],
        "missing": _missing(view),
        "messages": results.messages,
        "timing": _timing(results.timing) if results.timing else None,
        "versions": results.versions,
        "origin": [*results.reused, *[CUBE_ONLY] * (not results.has_replicates)],
        "config": yaml.safe_dump(
            shown, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
    }


def without_folders(text: str) -> str:
    """Shorten absolute paths to file names: a page is made to be sent to others."""
    text = re.sub(r'(?<=File ")[^"\n]*[/\\]', "", text)
    return re.sub(r"(?<![\w.:/<)\]])(?:/[\w.@+~-]+)+/(?=[\w.])", "", text)


def _design(view: View) -> list[tuple[str, str]]:
    config, options = view.results.config, view.options
    replicates = f"{config['replicates']:,} per cell"
    if target := config.get("target_mcse"):
        replicates = (
            f"{config['min_replicates']:,} to {replicates}, until errors are at most {target}"
        )
    return [
        ("Generator", _call(config["generator"])),
        *(
            (f"Axis {options.label(axis)}", _listed(along[axis]))
            for axis, along in view.grid.axes.items()
        ),
        *((f"Method {label}", _call(call)) for label, call in config["methods"].items()),
        *([("Score", _call(config["score"]))] if config.get("score") else []),
        *((name, to_text(config[key])) for key, name in _DESIGN_KEYS.items() if config.get(key)),
        *([("Truth", truth)] if (truth := truth_stated(view, view.tests)) else []),
        ("Replicates", replicates),
        *([("Levels", _listed(view.alpha))] * any(o.decides for o in view.results.outputs)),
        *([("Seed", str(config["seed"]))] if "seed" in config else []),
    ]


def _call(call: Mapping[str, Any]) -> str:
    arguments = (f"{key}={to_text(value)}" for key, value in call.items() if key != "name")
    return f"{call.get('name', 'as in the grid')}({', '.join(arguments)})"


def _listed(values: Sequence[Any]) -> str:
    texts = [to_text(normalise(value)) for value in values[:LISTED_VALUES]]
    more = [f"… ({len(values):,} in all)"] * (len(values) > LISTED_VALUES)
    return ("; " if "," in "".join(texts) else ", ").join(texts + more)


def _missing(view: View) -> Table | None:
    missing = view.counts["n_missing"].max("test")
    if not missing.any():
        return None
    cells = missing.expand_dims(test=[""]).to_dataframe().query("n_missing > 0").reset_index()
    names = view.grid.unplaced([])
    settings = cells[names].astype(object).to_numpy()
    return Table(
        caption=f"Unfinished cells: {len(cells):,} of {missing.size:,}.",
        stub=tuple(map(view.options.label, names)) or ("",),
        rows=[tuple(map(view.options.label, row)) or ("",) for row in settings],
        columns=[("Replicates missing",)],
        entries=[[Entry(f"{count:,}")] for count in cells["n_missing"]],
    ).head(NOTEBOOK_ROWS, "")


def _timing(timing: Mapping[str, Any]) -> Table:
    steps = {"Generator": timing["generator"], "Preparation": timing["preparation"]}
    steps |= {"Steps": timing["steps"]} if timing.get("steps") else {}
    steps |= {f"Method {label}": seconds for label, seconds in timing["methods"].items()}
    total = sum(steps.values())
    return Table(
        caption="Time spent computing, summed over workers and runs.",
        stub=("Step",),
        rows=[(step,) for step in (*steps, "All")],
        columns=[("Seconds",), ("Share",)],
        entries=[
            [Entry(f"{seconds:,.2f}"), Entry(f"{seconds / total:.0%}" if total else "")]
            for seconds in (*steps.values(), total)
        ],
    )
