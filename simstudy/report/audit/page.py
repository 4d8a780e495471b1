"""An audit as a page, and its picture."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from simstudy.measures.formulas import PROPORTIONS
from simstudy.report import page, plots, style
from simstudy.report.audit.comparing import AGREES, DIFFERS, KNOWN, NOT_RUN, VERDICTS, Z_LIMIT
from simstudy.report.audit.findings import Audit
from simstudy.report.view import View

_TALLY = dict(zip(VERDICTS, ("agree", "differ", "known differences", *VERDICTS[3:]), strict=True))
_LOOKS: dict[str, dict[str, Any]] = {
    AGREES: {"color": style.BLUE, "marker": "o", "markersize": 2.2, "alpha": 0.55},
    KNOWN: {"color": style.ORANGE, "marker": "^", "markersize": 4},
    DIFFERS: {"color": "black", "marker": "x", "markersize": 4.5},
}
_CAPTION = (
    "Left: every compared cell. Right: z where no error is suspected, and the standard normal "
    "curve. Cells whose two rates are both 0 or both 1 are left out there. Allowing for coarse "
    "rounding draws z towards 0."
)


def study_audit_page(audit: Audit, view: View) -> str:
    study, cells = page.describe(view), audit.cells
    tables = [
        audit.listing(cells[audit.is_compared], "Every compared cell."),
        audit.listing(cells[cells["verdict"] == NOT_RUN], "Published cells that match nothing."),
    ]
    shown = [
        table.head(page.PAGE_ROWS, "audit.csv has them all.") for table in tables if table.rows
    ]
    return audit_page(
        audit,
        title=f"Audit: {study['title']}",
        lead="The study's results, compared with a published table.",
        method="z is the part of the difference that rounding cannot explain, over the Monte Carlo "
        "error of both sides.",
        sections=[{"title": "The cells", "tables": shown, "study": study}],
    )


def audit_page(audit: Audit, sections: Sequence[Mapping[str, Any]], **texts: str) -> str:
    """Each section has a ``title``, its ``tables`` and the description of its ``study``."""
    counts = audit.cells["verdict"].value_counts()
    has_picture = np.isfinite(audit.cells["reproduced"]).any()
    return page.render(
        "audit.html",
        z_limit=Z_LIMIT,
        tally={
            w: int(counts.get(v, 0))
            for v, w in _TALLY.items()
            if v in (*counts.index, AGREES, DIFFERS)
        },
        summary=audit.summary(),
        picture=page.Picture.of(agreement(audit), _CAPTION) if has_picture else None,
        differing=audit.differing(),
        evidence=audit.evidence(),
        known=[
            (title, cause, audit.listing(found, "Every cell of these rows, whatever its verdict."))
            for title, cause, found in audit.by_cause()
        ],
        sections=sections,
        **texts,
    )


def agreement(audit: Audit) -> Figure:
    """Draw ours against the published values, and the distribution of z."""
    cells = audit.cells[audit.cells["z"].notna() & np.isfinite(audit.cells["reproduced"])]
    figure, (scatter, histogram) = style.panel_grid(2, height=3.2)
    looks = {
        verdict: {"linestyle": "none", "markeredgewidth": 0.8, **look}
        for verdict, look in _LOOKS.items()
        if (cells["verdict"] == verdict).any()
    }
    ends = cells[["published", "reproduced"]].stack().agg(["min", "max"])
    scatter.plot(ends, ends, **plots.REFERENCE_LINE)
    for verdict, look in looks.items():
        chosen = cells[cells["verdict"] == verdict]
        scatter.plot(chosen["published"], chosen["reproduced"], **look)
    scatter.set_xlabel("Published", size=8.5)
    scatter.set_ylabel("Reproduced", size=8.5)

    is_equal = cells["measure"].isin(PROPORTIONS) & (cells["published"] == cells["reproduced"])
    z = cells["z"][
        ~(is_equal & cells["published"].isin([0, 1])) & (audit.suspicion[cells.index] == "")
    ]
    edge, width = 6, 0.4
    bins = np.arange(-edge - width / 2, edge + width, width)
    histogram.hist(z.clip(-edge, edge), bins.tolist(), color=style.SKY, edgecolor="white")
    line = np.linspace(-edge, edge, 200)
    normal = len(z) * width * np.exp(-(line**2) / 2) / np.sqrt(2 * np.pi)
    histogram.plot(line, normal, color="black", linewidth=1)
    for limit in (-Z_LIMIT, Z_LIMIT):
        histogram.axvline(limit, **plots.REFERENCE_LINE)
    histogram.set_xticks([-edge, -3, 0, 3, edge], [f"≤ −{edge}", "−3", "0", "3", f"≥ {edge}"])
    histogram.set_xlabel("z, reproduced against published", size=8.5)
    histogram.set_ylabel("Cells", size=8.5)
    if looks:
        plots.legend(figure, looks)
    return figure
