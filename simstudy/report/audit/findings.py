"""What an audit found, as tables."""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from simstudy.errors import InputError
from simstudy.report.audit.comparing import (
    AGREES,
    DIFFERS,
    NOT_IMPLEMENTED,
    NOT_RUN,
    VERDICTS,
    Z_LIMIT,
    compare,
)
from simstudy.report.audit.published import Published, Source, read_published
from simstudy.report.audit.rows import ANY_TEST
from simstudy.report.table import NO_VALUE, UNFINISHED, Entry, Table
from simstudy.report.view import View
from simstudy.wording import counted, listed, say

_LISTED = 30
_ARGUMENTS = ("of", "metric", "q", "label", "alpha", "level")


@dataclass
class Audit:
    """Compared ``cells``, each with its ``headings``, its ``group`` and any ``suspicion``.

    A suspicion is the cause that would excuse a difference, and ``titles`` names each.
    """

    cells: pd.DataFrame
    headings: pd.DataFrame
    group: pd.Series
    suspicion: pd.Series
    titles: Mapping[str, str] = field(default_factory=dict)
    is_finished: bool = True

    @property
    def is_compared(self) -> pd.Series:
        return ~self.cells["verdict"].isin([NOT_IMPLEMENTED, NOT_RUN])

    def headline(self) -> str:
        """How many cells agree, among those that no known difference could excuse."""
        agree = self.cells["verdict"][self.is_compared & (self.suspicion == "")] == AGREES
        if agree.empty:
            return "No published cell can be compared yet."
        which = " with no suspected error in the paper" * bool(self.titles or self.suspicion.any())
        return (
            f"Of the {counted(len(agree), 'cell')}{which}, {agree.sum():,} "
            f"({math.floor(1000 * agree.mean()) / 10:g}%) are within {Z_LIMIT} standard errors of "
            "the published value."
        )

    def summary(self) -> Table:
        """The count of each verdict in each group."""
        counts = pd.crosstab(self.group, self.cells["verdict"])
        shown = [v for v in VERDICTS if v in counts or v in (AGREES, DIFFERS)]
        counts = counts.reindex(index=self.group.unique(), columns=shown, fill_value=0)
        counts.insert(0, "cells", counts.sum(axis=1))
        if len(counts) > 1:
            counts = pd.concat([counts, counts.sum().to_frame("All").T])
        return Table(
            caption="Audit against the published values.",
            stub=(str(self.group.name),),
            rows=[(str(name),) for name in counts.index],
            columns=[(str(name),) for name in counts.columns],
            entries=[[Entry(f"{int(count):,}") for count in row] for row in counts.to_numpy()],
            notes=[self.headline(), *[UNFINISHED] * (not self.is_finished)],
        )

    def by_cause(self) -> Iterator[tuple[str, str, pd.DataFrame]]:
        """The title and the text of each suspicion, with all the cells that are under it."""
        for cause in dict.fromkeys([*self.titles, *self.suspicion]):
            found = self.cells[self.is_compared & (self.suspicion == cause)]
            if cause and len(found):
                yield self.titles.get(cause, cause), cause, found

    def evidence(self) -> Table:
        """How well each suspected cause holds up."""
        groups = list(self.by_cause())

        def agreeing(z: pd.Series) -> Entry:
            return Entry(str((z.abs() <= Z_LIMIT).sum()) if z.notna().any() else NO_VALUE)

        return Table(
            caption="Rows with a known difference. A variant is our test with the inferred error "
            "built in; the audit has its value for each cell.",
            stub=("",),
            rows=[(title,) for title, *_ in groups],
            columns=[("cells",), ("ours agrees",), ("variant agrees",)],
            entries=[
                [Entry(str(len(found))), agreeing(found["z"]), agreeing(found["variant_z"])]
                for *_, found in groups
            ],
        )

    def listing(self, cells: pd.DataFrame, caption: str) -> Table:
        """These cells one to a row, with the variant's value if any has one."""
        names = ["published", "reproduced", "z"]
        names += ["variant", "variant_z"] * bool(cells["variant"].notna().any())

        def entry(name: str, value: float) -> Entry:
            style = (
                "z.1f"
                if name.endswith("z")
                else "z.3f"
                if 0.01 <= abs(value) < 1e6 or not value
                else ".3g"
            )
            return Entry(NO_VALUE if math.isnan(value) else format(value, style))

        return Table(
            caption=caption,
            stub=tuple(self.headings.columns),
            rows=[tuple(row) for row in self.headings.loc[cells.index].to_numpy()],
            columns=[(name.replace("_", "'s "),) for name in names],
            entries=[list(map(entry, names, row)) for row in cells[names].to_numpy(float)],
        )

    def differing(self) -> Table:
        cells = self.cells[self.cells["verdict"] == DIFFERS]
        return self.listing(cells, "Cells that differ with no known cause.")

    def brief(self) -> list[Table]:
        """The cells that differ, the known differences, and the counts."""
        differing = self.differing().head(_LISTED, "audit.csv has them all.")
        return [table for table in (differing, self.evidence(), self.summary()) if table.rows]


def audit_of(
    view: View,
    source: Source,
    defaults: Mapping[str, Any],
    percent: bool,
    layout: Mapping[str, Any],
) -> Audit:
    """Compare results with a file or a frame, and say what was not compared."""
    published = read_published(view, source, defaults, percent, layout)
    for note in published.notes:
        say(note)
    rows, found = published.rows, compare(view, published)
    _name_the_unmatched(published, found)
    ours = found["match"].map(lambda match: match[1] if match else "")
    rows["test"] = rows["test"].where(rows["test"] != ANY_TEST, ours)

    settings = [pd.DataFrame(rows[key].tolist(), rows.index) for key in ("labels", "cell")]
    names = [
        "test",
        "measure",
        *(k for k in _ARGUMENTS if rows[k].dropna().astype(bool).any()),
    ]
    given_too = rows[["replicates", "mcse"]].add_prefix("published_").dropna(axis=1, how="all")
    parts = [*settings, rows[[*names, "published"]], given_too, found.drop(columns="match")]
    cells = pd.concat(parts, axis=1)
    # A label may be called as one of our columns is.
    cells = cells.loc[:, ~cells.columns.duplicated(keep="last")]
    varying = [name for name in names if name == "test" or rows[name].nunique() > 1]
    headings = (
        pd.concat([settings[1], rows[varying]], axis=1).astype(object).map(view.options.label)
    )
    headings.insert(0, "", rows["place"])
    group = rows["measure" if rows["measure"].nunique() > 1 else "test"]
    if not view.results.complete:
        warnings.warn(f"{view.results.name}: {UNFINISHED}", stacklevel=3)
    is_finished = view.results.complete
    return Audit(view.marked(cells), headings, group, rows["cause"], is_finished=is_finished)


def _name_the_unmatched(published: Published, found: pd.DataFrame) -> None:
    rows, is_lost = published.rows, found["verdict"] == NOT_RUN
    lost = (rows["place"] + ": " + found["cause"])[is_lost].unique().tolist()
    lines = "".join(f"\n  {line}" for line in lost[:_LISTED])
    lines += f"\n  and {len(lost) - _LISTED:,} more" * (len(lost) > _LISTED)
    if is_lost.all():
        raise InputError(f"no published row matches the results:{lines}")
    if lost:
        text = f"{counted(int(is_lost.sum()), 'published number')} matched nothing:{lines}"
        warnings.warn(text, stacklevel=4)
    keys = rows[["measure", *_ARGUMENTS]].assign(match=found["match"])
    if (twice := keys.duplicated(keep=False) & found["match"].notna()).any():
        ignored = f"; the study has no {' or '.join(published.labels)}" * bool(published.labels)
        places = listed(rows["place"][twice].unique().tolist())
        warnings.warn(
            f"several rows are compared with one result ({places}){ignored}", stacklevel=4
        )
