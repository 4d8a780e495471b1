"""The paper's figures, drawn from theory or from finished studies."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtr, ndtri

from simstudy.config.study import Study
from simstudy.escaping import markdown
from simstudy.methods.power import Design, detectable_signal
from simstudy.report import formats, plots, style
from simstudy.report.study_plots import draw
from simstudy.report.table import replicate_count, shortfall_notes
from simstudy.report.view import View
from simstudy.summarise.results import Results

REFERENCE_NOTES = {
    "pooled": "U(∞) is calibrated against one pool of permuted data sets, which all cells share.",
    "per_replicate": "U(∞) is calibrated by permuting each replicate.",
}


@dataclass(frozen=True)
class Drawing:
    """A figure, its caption and the numbers that it shows."""

    number: int
    figure: Figure
    caption: str
    data: pd.DataFrame

    def save(self, folder: Path) -> list[Path]:
        """Write the picture as PDF and PNG, its numbers as CSV, and a page with its caption."""
        stem = folder / f"figure{self.number}"
        pictures = style.save(self.figure, stem)
        page = f"![Figure {self.number}]({stem.name}.png)\n\n"
        page += f"**Figure {self.number}.** {markdown(self.caption)}\n"
        texts = {".csv": formats.tidy_csv(self.data), ".md": page}
        for suffix, text in texts.items():
            stem.with_suffix(suffix).write_text(text, encoding="utf-8")
        return [*pictures, *map(stem.with_suffix, texts)]


def signal_curves() -> Drawing:
    """Figure 1: the detectable signal against the order, as the covariance gets sparser."""
    # The paper fixes U(a)'s mean at M/√2 standard deviations, with M = 4.
    power = float(ndtr(4 / math.sqrt(2) + ndtri(0.05)))
    rows = []
    for p in (100, 10_000):
        for beta in (tenths / 10 for tenths in range(1, 10)):
            design = Design("cov_1samp", n=1, p=p, nonzero=p ** (2 * (1 - beta)))
            for order in range(1, 11):
                rho = detectable_signal(design, order=order, power=power, alternative="greater")
                rows.append({"p": p, "beta": beta, "order": order, "g": math.log(rho)})
    data = pd.DataFrame(rows)
    figure = plots.curves(
        data.assign(beta=data["beta"].map("β = {}".format)),
        x="order",
        y="g",
        error=None,
        series="beta",
        panels=["p"],
        labels={"order": "Order a", "g": "g(a)", "10000": "10,000"},
        ylim=None,
    )
    for axes, (_, panel) in zip(figure.axes, data.groupby("p"), strict=True):
        best = panel.loc[panel.groupby("beta")["g"].idxmin()]
        best = best[best["order"] < panel["order"].max()]
        axes.scatter(
            best["order"], best["g"], 55, facecolor="none", edgecolor="black", lw=0.7, zorder=3
        )
        axes.set_xticks(panel["order"].unique())
    caption = (
        "g(a) = log(ρₐ√n), where ρₐ is the covariance that U(a) detects with a fixed power "
        "(M = 4) when p^(2 − 2β) entries are non-zero. A ring marks each curve's minimum, "
        "unless the curve still falls at a = 10. The values of p, β and M are the paper's; the "
        "range of a is our choice."
    )
    return Drawing(1, figure, caption, data)


def power_curves(number: int, study: Study, results: Results) -> Drawing:
    """Figures 2 and 4 to 10, as ``study``'s report block lays them out."""
    view = View(results, study.config["report"])
    data = _rates(view)
    reference = (study.config.get("vars") or {}).get("reference", "")
    notes = ["All panels share one null cell.", REFERENCE_NOTES.get(reference, "")]
    figure = draw(view, "power")
    for axes in figure.axes:
        # Labels stay text in a report, and Unicode has no subscript capitals.
        axes.title.set_text(axes.get_title().replace("|J_A|", r"$|\,J_A|$"))
    return Drawing(number, figure, _caption(view, data, ("n", "p"), notes), data)


def gene_set_counts(study: Study, results: Results, n_sets: int, credit: str) -> Drawing:
    """Figure 3: how many of ``n_sets`` gene sets each test is expected to find."""
    view = View(results, study.config["report"])
    data = _rates(view)
    data = data.assign(found=n_sets * data["rejection_rate"], found_mcse=n_sets * data["mcse"])
    x = str(view.x())
    figure = plots.curves(
        data.assign(by_chance=n_sets * data["alpha"]),
        x=x,
        y="found",
        error="found_mcse",
        panels=["alpha", *view.grid.unplaced([x])],
        labels={"found": f"Sets found, of {n_sets:,}", **view.options.labels},
        highlight=view.outputs(view.options.highlight),
        nominal="by_chance",
        ylim=(0, n_sets),
    )
    generator: Mapping[str, Any] = study.config["generator"]
    files = " and ".join(Path(generator[name]).name for name in ("file", "sets"))
    notes = [
        "That level is drawn as α times the number of sets.",
        f"The data are {files}, with {n_sets:,} sets of {generator['min_size']} genes or more.",
    ]
    return Drawing(3, figure, _caption(view, data, ("n",), [*notes, credit]), data)


def _rates(view: View) -> pd.DataFrame:
    return view.frame().drop(columns=["n_dropped", "n_warned", "n_wild"])


def _caption(view: View, data: pd.DataFrame, sizes: tuple[str, ...], notes: list[str]) -> str:
    generator = view.results.config["generator"]
    facts = [f"{name} = {generator[name]}" for name in sizes if generator.get(name)]
    facts.append("α = " + " and ".join(f"{alpha:g}" for alpha in view.alpha))
    facts.append(replicate_count((data["n_valid"] + data["n_failed"]).tolist()))
    sentences = [
        view.options.caption,
        f"Here {', '.join(facts[:-1])}, with {facts[-1]}.",
        "Bands reach 1.96 Monte Carlo standard errors, and the dashed line is the nominal level.",
        *notes,
        *shortfall_notes(data["n_failed"].tolist(), data["n_missing"].tolist()),
    ]
    return " ".join(filter(None, sentences))
