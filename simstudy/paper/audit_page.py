"""The report page of the regenerated tables, which opens with the audit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simstudy.paper import audit, tables
from simstudy.paper.layouts import CITATION, PUBLISHED_REPLICATES
from simstudy.report import page, plots, style

_TALLY = {
    audit.AGREES: "agree",
    audit.DIFFERS: "differ",
    audit.KNOWN: "known differences",
    audit.NOT_IMPLEMENTED: "not implemented",
}
_LOOKS: dict[str, dict[str, Any]] = {
    audit.AGREES: {"color": style.BLUE, "marker": "o", "markersize": 2.2, "alpha": 0.55},
    audit.KNOWN: {"color": style.ORANGE, "marker": "^", "markersize": 4},
    audit.DIFFERS: {"color": "black", "marker": "x", "markersize": 4.5},
}


def audit_page(rates: Mapping[int, audit.Rates], cells: pd.DataFrame) -> str:
    compared = cells[cells["z"].notna()]
    differing = cells[cells["verdict"] == audit.DIFFERS]
    caption = (
        "Left: every compared cell. Right: z outside the rows with a known difference, and the "
        "standard normal curve. Cells whose two rates are both 0 or both 1 are left out there."
    )
    return page.render(
        "audit.html",
        __package__,
        citation=CITATION,
        z_limit=audit.Z_LIMIT,
        published_replicates=PUBLISHED_REPLICATES,
        tally={
            words: int((cells["verdict"] == verdict).sum()) for verdict, words in _TALLY.items()
        },
        summary=audit.summary(cells, list(rates)),
        picture=page.Picture.of(_agreement(compared), caption) if len(compared) else None,
        differing=audit.listing(differing),
        evidence=audit.evidence(cells),
        known=[
            (known, audit.listing(found, "Every cell of these rows, whatever its verdict."))
            for known, found in audit.by_cause(cells)
        ],
        sections=[
            {
                "number": number,
                "comparison": tables.side_by_side(table, cells),
                "table": tables.regenerated(table, cells),
                "study": page.describe(table.view),
            }
            for number, table in rates.items()
        ],
    )


def _agreement(cells: pd.DataFrame) -> Figure:
    figure, (scatter, histogram) = style.panel_grid(2, height=3.2)
    looks = {
        verdict: {"linestyle": "none", "markeredgewidth": 0.8, **look}
        for verdict, look in _LOOKS.items()
        if (cells["verdict"] == verdict).any()
    }
    scatter.plot([0, 1], [0, 1], **plots.REFERENCE_LINE)
    for verdict, look in looks.items():
        chosen = cells[cells["verdict"] == verdict]
        scatter.plot(chosen["published"], chosen["reproduced"], **look)
    scatter.set_xlabel("Published rate", size=8.5)
    scatter.set_ylabel("Reproduced rate", size=8.5)

    saturated = cells["published"].isin([0, 1]) & (cells["published"] == cells["reproduced"])
    z = cells["z"][~saturated & ~audit.suspected(cells)]
    edge, width = 6, 0.4
    bins = np.arange(-edge - width / 2, edge + width, width)
    histogram.hist(z.clip(-edge, edge), bins.tolist(), color=style.SKY, edgecolor="white")
    line = np.linspace(-edge, edge, 200)
    normal = len(z) * width * np.exp(-(line**2) / 2) / np.sqrt(2 * np.pi)
    histogram.plot(line, normal, color="black", linewidth=1)
    for limit in (-audit.Z_LIMIT, audit.Z_LIMIT):
        histogram.axvline(limit, **plots.REFERENCE_LINE)
    histogram.set_xticks([-edge, -3, 0, 3, edge], [f"≤ −{edge}", "−3", "0", "3", f"≥ {edge}"])
    histogram.set_xlabel("z, reproduced against published", size=8.5)
    histogram.set_ylabel("Cells", size=8.5)
    plots.legend(figure, looks)
    return figure
