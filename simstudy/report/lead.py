"""What a large study has found, in a few sentences and short tables, ahead of its details."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.measures.catalogue import MEASURES, Request
from simstudy.report import captions, dependence, ranking, sentences
from simstudy.report.cellwise import Layer, layers
from simstudy.report.entries import NumberStyle, entries_of
from simstudy.report.factors import effects_in, factor_name, pooled
from simstudy.report.margins import MarginView
from simstudy.report.table import UNFINISHED, Entry, Table, replicate_count
from simstudy.report.tabulate import COMFORTABLE_COLUMNS, table_size, tabulate
from simstudy.report.view import View
from simstudy.summarise.effects import UNKNOWN, Effects
from simstudy.summarise.ranks import loss
from simstudy.wording import counted

FEWEST_CELLS, LONG_ROWS, MANY_ENTRIES = 16, 60, 1000
_MOST_MEASURES, _MOST_ROWS, _MOST_FACTORS = 4, 40, 8
_SHARES, _RANKS = NumberStyle(1, True, True, True), NumberStyle(2, False, False, True)


def is_long(view: View) -> bool:
    """Whether there are many cells, and a leading measure's table is too long to read."""
    sizes = (table_size(view, r) for r in view.measures("headline") if not view.obstacle(r))
    return len(view.cells()) >= FEWEST_CELLS and any(
        rows > LONG_ROWS or entries > MANY_ENTRIES for rows, entries in sizes
    )


def _long_measures(view: View) -> list[Request]:
    return [r for r in view.measures("headline") if not view.obstacle(r)] if is_long(view) else []


def leading_measures(view: View) -> list[Request]:
    """The measures to sum up, if their tables are too long to read."""
    requests = [
        r for r in _long_measures(view) if r.subject != "label" and MEASURES[r.name].has_error
    ]
    return [r for r in requests if not dependence.obstacle(view.of_cells, r)][:_MOST_MEASURES]


def omissions(view: View) -> list[str]:
    """Say why a long table's measure is not summed up, where the folder is the cause."""
    requests = _long_measures(view)
    reasons = {r.name: dependence.obstacle(view.of_cells, r) for r in requests}
    return [f"the summary of {name} {reason}" for name, reason in reasons.items() if reason]


def to_be_ranked(view: View, requests: Sequence[Request]) -> list[Request]:
    """Those of the measures by which there are rivals to rank, and replicates to pair them by."""
    if not view.results.has_replicates:
        return []
    firsts = (next(layers(view, request)) for request in requests)
    return [
        layer.request
        for layer in firsts
        if len(set(layer.terms)) < len(layer.terms) and ranking.ideal_of(view, layer) is not None
    ]


def compute_for_lead(
    view: View, leading: Sequence[Request], others: Sequence[Request] = ()
) -> None:
    """Make one pass over the replicates serve the lead and any other measures."""
    cells = view.of_cells
    shared = [request for request in leading if dependence.sharing(cells, request)]
    view.compute([*leading, *others], [*to_be_ranked(cells, leading), *shared])


@dataclass(frozen=True)
class Topic:
    """One measure at its first level, in the flat ``cells`` where it means one thing."""

    view: View
    subject: str
    layer: Layer
    cells: NDArray
    is_power: bool = False

    @property
    def name(self) -> str:
        """The subject, with its level if that needs saying."""
        view, request = self.view, self.layer.request
        levels = self.layer.level.items() if request.by_alpha or view.spanned(request) else ()
        return self.subject + "".join(f" at {view.options.setting(*level)}" for level in levels)

    @cached_property
    def ideal(self) -> float | None:
        return ranking.ideal_of(self.view, self.layer)

    @cached_property
    def effects(self) -> dict[str, Effects]:
        return effects_in(self.view, self.layer)

    @cached_property
    def ranks(self) -> pd.DataFrame | None:
        if self.ideal is None or not to_be_ranked(self.view, [self.layer.request]):
            return None
        ranks = ranking.ranks_in(self.view, self.layer, self.ideal, is_power=self.is_power)
        return ranks if ranks["n_cells"].any() else None

    @cached_property
    def main_axes(self) -> list[str]:
        """The one or two axes that matter most, interactions included: the longer first."""
        grid, totals = self.view.grid, pooled([*self.effects.values()]).totals
        ordered = sorted(filter(lambda a: totals[a].is_clear, totals), key=totals.__getitem__)
        return [[*grid.axes][a] for a in sorted(ordered[-2:], key=lambda a: -grid.shape[a])]

    @cached_property
    def margins(self) -> MarginView | None:
        """The means over all but the main axes, if there are others."""
        grid = self.view.grid
        places = np.argwhere((self.cells & self.view.is_cell_chosen).reshape(grid.shape)).T
        over = [axis for axis, at in zip(grid.axes, places, strict=True) if len(set(at)) > 1]
        over = [axis for axis in over if axis not in self.main_axes]
        if not over or not self.main_axes:
            return None
        # An axis with one value in these cells goes too, but is nothing to speak of.
        margins = self._means([axis for axis in grid.axes if axis not in self.main_axes])
        margins.averaged_over = over
        longer, *shorter = self.main_axes
        rows, columns = [longer], ["test", *shorter]
        if len(self.layer.tests) * margins.cube.sizes[self.main_axes[-1]] > COMFORTABLE_COLUMNS:
            is_wide = len(self.layer.tests) > COMFORTABLE_COLUMNS
            rows, columns = (
                ([*shorter, "test"], [longer]) if is_wide else (self.main_axes, ["test"])
            )
        margins.options = replace(margins.options, rows=rows, columns=columns)
        return margins

    def _means(self, over: Sequence[str]) -> MarginView:
        means = MarginView(self.view, over, self.cells)
        means.options = replace(means.options, caption=None, measure_axis=None, x=None, panels=())
        return means

    @cached_property
    def sentences(self) -> str:
        found = [*sentences.of_effects(self.view, self.subject, self.effects)]
        if self.ranks is not None and len(set(self.layer.terms)) == 1:
            n_cells = np.count_nonzero(~np.isnan(self.layer.value).all(axis=1))
            found += sentences.of_ranks(self.view, self.ranks, int(n_cells), self.is_power)
        return " ".join(found)

    @cached_property
    def tables(self) -> list[Table]:
        tables = [self._overview(), *self._shares()]
        if self.margins:
            table = tabulate(self.margins, self.layer.request)
            tables.append(replace(table, caption=f"{self._scope}{table.caption}"))
        return [table.head(_MOST_ROWS) for table in tables]

    @property
    def _scope(self) -> str:
        """Open a caption with the cells that it is of, if they are not all."""
        if self.cells.all():
            return ""
        null = captions.settings(self.view, self.view.aims.null_cell or {})
        if self.layer.request.name == "adjusted_power" or self.layer.request.name in ranking.RATES:
            is_null = not self.is_power and self.layer.request.name in ranking.RATES
            return f"{'Where' if is_null else 'Away from'} {null}. "
        return "Away from the baseline. "

    def _overview(self) -> Table:
        """Each test's mean, its rank, and its worst cell, or its extremes if none is worst."""
        view, layer, request = self.view, self.layer, self.layer.request
        means = self._means([*view.grid.axes])
        frame = means.by_method(request, means.frame(request))
        for name, level in layer.level.items():
            frame = frame[frame[name] == level] if name in frame else frame
        frame = frame.set_index("test").loc[layer.tests].reset_index()
        columns = {"Mean": entries_of(means, request, frame)}
        notes = captions.notes(means, {request: frame})
        if self.ranks is not None:
            columns["Mean rank"] = [Entry(_RANKS.number(r)) for r in self.ranks["mean_rank"]]
            shares = map(
                _SHARES.with_error, self.ranks["share_best"], self.ranks["share_best_mcse"]
            )
            columns["Best or tied (%)"] = list(map(Entry, shares))
            notes.append(sentences.of_ideal(self.ideal, self.is_power, self.ranks["n_cells"]))
        style = NumberStyle.of(view, request, view.frame(request, telling=True))
        ends = (
            {"Lowest": np.inf, "Highest": -np.inf} if self.ideal is None else {"Worst": self.ideal}
        )
        for name, ideal in ends.items():
            at = ranking.worst_cells(layer, ideal), range(len(layer.tests))
            losses = loss(layer.value, ideal)
            others = np.count_nonzero(losses == losses[at], axis=0) - 1
            columns[name] = list(map(Entry, map(style.with_error, layer.value[at], layer.mcse[at])))
            columns[f"{name} in"] = [
                Entry(ranking.cell_name(view, cell) + f" (and {n:,} more)" * bool(n))
                for cell, n in zip(at[0], others, strict=True)
            ]
        notes.append("The extreme of many cells is in part the extreme of their errors.")
        errors = " Monte Carlo standard errors in brackets." * view.options.errors
        unit = " (%)" * style.is_percent
        return Table(
            caption=f"{self._scope}{self.name}{unit} over the cells.{errors}",
            stub=(view.noun(request),),
            rows=[(view.options.label(test),) for test in layer.tests],
            columns=[(name,) for name in columns],
            entries=list(zip(*columns.values(), strict=True)),
            notes=notes,
        )

    def _shares(self) -> Iterator[Table]:
        """The largest shares of the variation, for the tests that have any."""
        view, label = self.view, self.view.options.label
        tests = {test: found.shares for test, found in self.effects.items() if found.variance}
        shares = pooled([*self.effects.values()]).shares
        if len(shares) < 2:
            return
        terms = sorted(filter(None, shares), key=lambda term: -np.nan_to_num(shares[term].value))
        terms = [
            t
            for i, t in enumerate(terms)
            if len(t) == 1 or (i < _MOST_FACTORS and shares[t].is_clear)
        ]
        names = [(factor_name(view, term, label),) for term in terms]
        entries = [
            [Entry(_SHARES.with_error(*own.get(term, UNKNOWN))) for own in tests.values()]
            for term in terms
        ]
        table = Table(
            caption=f"{self.name}: the share (%) of its variation between cells that each factor, "
            "and each leading pair, accounts for, net of Monte Carlo noise.",
            stub=("factor",),
            rows=names,
            columns=[(label(test),) for test in tests],
            entries=entries,
        )
        if len(tests) > COMFORTABLE_COLUMNS:
            stub, turned = (view.noun(self.layer.request),), list(zip(*entries, strict=True))
            table = replace(table, stub=stub, rows=table.columns, columns=names, entries=turned)
        yield table


def topics(view: View, requests: Sequence[Request]) -> list[Topic]:
    """A topic for each measure. Rejection rates give two, since size and power do not mix."""
    view, found = view.of_cells, []
    for request in requests:
        layer, name = next(layers(view, request)), captions.title(view, request)
        is_free = ~view.is_fixed(request, view.counts)
        parts = [(name, view.over_cells(is_free.any(set(is_free.dims) & {"test"})).ravel(), False)]
        if request.name in ranking.RATES and view.aims.null_cell is not None:
            nulls, whole = ranking.null_cells(view), "Family-wise " * request.is_joint
            parts = [(f"{whole}size".capitalize(), nulls, False)]
            parts += [(f"{whole}power".capitalize(), ~nulls, True)]
        for name, cells, is_power in parts:
            if (own := layer.only(cells)).tests:
                found.append(Topic(view, name, own, cells, is_power))
    return found


def opening(view: View) -> str:
    """Say how large the study is, and what a reader must know before any of its numbers."""
    cells = view.of_cells
    done = (cells.counts["n_valid"] + cells.counts["n_failed"]).max("test").values.ravel()
    methods = {o.method for o in view.results.outputs if o.test in view.chosen}
    size = (
        f"{counted(len(cells.cells()), 'cell')}, {counted(len(methods), 'method')}, "
        f"{replicate_count(done[cells.is_cell_chosen].tolist())}."
    )
    cautions = [UNFINISHED] * (not view.results.complete) + view.results.unreproducible_sentences
    return " ".join([size, *cautions])
