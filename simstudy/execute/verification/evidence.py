"""Compare replays with the stored replicates, and with each other."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from simstudy.contract.outputs.labels import remarks
from simstudy.contract.outputs.result import LEADING, METRIC, Column
from simstudy.execute.verification.sampling import Pick, StoredMethod
from simstudy.store import spans
from simstudy.store.cell import Window
from simstudy.store.old_formats import may_lack_fields
from simstudy.store.records import Note, Record
from simstudy.worker.runner import is_over_limit, is_verdict

ROUNDING = 1e-6
"""The share of a column's interquartile range that another processor's rounding may explain."""

TIMINGS = {f"{METRIC}seconds"}
"""The metrics that are in no comparison of results."""

_RELATIVE, _ABSOLUTE = 1e-9, 1e-12
_FOR_THE_SPREAD = 200


class Row(NamedTuple):
    """One replicate's numbers, without any that is NaN, and the text of its error if it has one."""

    values: dict[Column, float]
    error: str

    @classmethod
    def of(cls, values: Iterable[tuple[Column, float]], notes: Iterable[Note], index: int) -> "Row":
        errors = (n["text"] for n in notes if n["kind"] == "error" and index in n["replicates"])
        numbers = {c: float(v) for c, v in values if not math.isnan(v) and c[1] not in TIMINGS}
        return cls(numbers, next(errors, ""))

    def without_extras(self, other: "Row") -> "Row":
        """Drop the fields and metrics that only add to results which another row has."""
        outputs = {output for output, _ in other.values}
        return self._replace(
            values={
                (output, name): value
                for (output, name), value in self.values.items()
                if (output, name) in other.values or name in LEADING or output not in outputs
            }
        )

    @property
    def has_failed(self) -> bool:
        return bool(self.error) and not self.values


class Difference(NamedTuple):
    """A replicate on which two computations disagree, and how: ``estimate 0.1 and then 0.7``."""

    pick: Pick
    text: str


@dataclass
class Finding:
    """What the replays of one method have shown.

    Attributes
    ----------
    checked
        The replicates that had a result, and were replayed.
    changed
        Those whose replay differs from what is stored.
    unstable
        Those whose replays differ from each other.
    failing
        The errors of those whose replays all failed.
    mended
        The replicates that were stored as failures, and now have a result.
    """

    checked: int = 0
    changed: list[Difference] = field(default_factory=list)
    unstable: list[Difference] = field(default_factory=list)
    failing: list[str] = field(default_factory=list)
    mended: list[Pick] = field(default_factory=list)

    @property
    def always_fails(self) -> bool:
        return bool(self.failing) and len(self.failing) == self.checked


class Evidence:
    """The stored rows of a sample, and all their replays. ``rounding`` is as `ROUNDING`."""

    def __init__(self, stored: Mapping[str, StoredMethod], rounding: float = ROUNDING) -> None:
        self.traits: dict[str, set[tuple[str, str]]] = defaultdict(set)
        self._stored, self._rounding = stored, rounding
        self._incomplete: set[Pick] = set()
        self._rows: dict[Pick, Row] = {}
        self._replays: dict[Pick, list[Row]] = defaultdict(list)
        self._spreads: dict[tuple[str, str], dict[Column, float]] = {}

    def read(self, picks: Iterable[Pick], *, failures: bool = True) -> list[Pick]:
        """Read the stored rows, and give the picks that are worth replaying.

        A call that timed out or crashed its process never is, and others that failed are only
        with ``failures``.
        """
        picks, wanted = list(picks), defaultdict(list)
        for pick in set(picks) - self._rows.keys():
            wanted[pick.method, pick.cell].append(pick.replicate)
        for (method, key), replicates in wanted.items():
            stored = self._stored[method]
            cell, first = stored.store.cell(stored.cells[key].key), stored.cells[key].spans[0][0]
            old = [(e.start, e.stop) for e in cell.entries[stored.key] if may_lack_fields(e.traits)]
            self._incomplete |= {Pick(method, key, r) for r in replicates if spans.contains(old, r)}
            stop = max(*replicates, first + _FOR_THE_SPREAD) + 1
            for window in cell.windows(stored.key, first, stop):
                if (method, key) not in self._spreads:
                    self._spreads[method, key] = _spreads(window)
                for replicate in replicates:
                    if 0 <= (row := replicate - window.start) < len(window.computed):
                        values = ((column, v[row]) for column, v in window.values.items())
                        pick = Pick(method, key, replicate)
                        self._rows[pick] = Row.of(values, window.notes, replicate)
        rows = ((pick, self._rows[pick]) for pick in picks if pick in self._rows)
        return [p for p, row in rows if not is_verdict(row.error) and (failures or row.values)]

    def add(self, records: Mapping[Pick, list[Record]]) -> None:
        for pick, replays in records.items():
            for record in replays:
                values = zip(record.columns, record.values[:, 0], strict=True)
                row = Row.of(values, record.notes, pick.replicate)
                if pick in self._incomplete:
                    row = row.without_extras(self._rows[pick])
                self.traits[pick.method].update(record.traits or ())
                # A limit on time or memory says nothing of the result.
                if not is_over_limit(row.error):
                    self._replays[pick].append(row)

    def finding(self, method: str) -> Finding:
        finding = Finding()
        for pick, replays in self._replays.items():
            if pick.method != method or not replays:
                continue
            stored, results = self._rows[pick], [row for row in replays if not row.has_failed]
            if stored.has_failed:
                finding.mended += [pick] * bool(results)
                continue
            finding.checked += 1
            finding.failing += [] if results else [replays[0].error]
            # A failure that does not repeat had a passing cause, such as a lack of memory.
            first, *others = results or replays
            finding.changed += self._differences(pick, stored, [first, *others])[:1]
            finding.unstable += self._differences(pick, first, others)[:1]
        return finding

    def _differences(self, pick: Pick, one: Row, others: list[Row]) -> list[Difference]:
        found, spreads = [], self._spreads[pick.method, pick.cell]
        for other in others:
            columns = {**one.values, **other.values}
            # An edit may change nothing but a label, so the exact comparison of reuse takes all.
            skipped = remarks(columns) if self._rounding else ()
            for column in (column for column in columns if column not in skipped):
                then, now = (row.values.get(column, math.nan) for row in (one, other))
                slack = max(self._rounding * spreads.get(column, 0), _ABSOLUTE)
                if not math.isclose(then, now, rel_tol=_RELATIVE, abs_tol=slack):
                    name = ".".join(filter(None, (column[0], column[1].removeprefix(METRIC))))
                    later = f"the error {other.error!r}" if other.has_failed else f"{now:.8g}"
                    found.append(Difference(pick, f"{name} {then:.8g} and then {later}"))
                    break
        return found


def _spreads(window: Window) -> dict[Column, float]:
    """Give the interquartile range of each column's first few finite values."""
    if not window.values:
        return {}
    values = np.array([row[:_FOR_THE_SPREAD] for row in window.values.values()])
    values = np.sort(np.where(np.isfinite(values), values, np.nan), axis=1)
    last, rows = np.maximum(np.isfinite(values).sum(axis=1) - 1, 0), np.arange(len(values))
    spreads = values[rows, last - last // 4] - values[rows, last // 4]
    return dict(zip(window.values, np.nan_to_num(spreads).tolist(), strict=True))
