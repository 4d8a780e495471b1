"""Read one cell's file, in which a later record replaces an earlier one where they overlap."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.contract.outputs.result import Column, is_valid, not_given
from simstudy.store.old_formats import retire_format_1
from simstudy.store.records import Note, Record, read_record, scan
from simstudy.store.spans import Span

WINDOW = 1 << 21
"""Values held at once, so that memory does not grow with the replicates."""


def by_output(columns: Iterable[Column]) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for output, name in columns:
        names.setdefault(output, []).append(name)
    return names


class Entry(NamedTuple):
    """Where a record is, and what can be known of it without its values."""

    offset: int
    start: int
    stop: int
    columns: list[Column]
    seconds: dict[str, float]
    traits: list[tuple[str, str]] | None
    calls: list[float] | None


@dataclass
class Window:
    """Consecutive replicates of one method."""

    start: int
    computed: NDArray[np.bool_]
    values: dict[Column, NDArray[np.float64]]
    notes: list[Note]

    @cached_property
    def _names(self) -> dict[str, list[str]]:
        return by_output(self.values)

    @property
    def outputs(self) -> list[str]:
        return list(self._names)

    def valid(self, output: str) -> NDArray[np.bool_]:
        result = {name: self.values[output, name] for name in self._names.get(output, ())}
        return is_valid(result, len(self.computed))

    def failed(self) -> NDArray[np.bool_]:
        """Mark the replicates in which any output failed."""
        valid = [self.valid(output) for output in self.outputs]
        return self.computed & ~np.all(valid, axis=0) if valid else self.computed


class StoredCell:
    """The replicates that a cell's file held when it was opened."""

    def __init__(self, path: Path) -> None:
        self.path, self.key = path, path.stem
        self.entries: dict[str, list[Entry]] = defaultdict(list)
        if path.exists():
            with path.open("rb") as file:
                for offset, r in scan(file):
                    entry = Entry(offset, r.start, r.stop, r.columns, r.seconds, r.traits, r.calls)
                    self.entries[r.method].append(entry)
        for method, entries in self.entries.items():
            if retire_format_1(self.traits(method)):
                entries[:] = [entry for entry in entries if entry.traits is not None]

    def traits(self, method: str) -> set[tuple[str, str]]:
        return {trait for entry in self.entries[method] for trait in entry.traits or ()}

    def columns(self, method: str, stop: int) -> list[Column]:
        entries = sorted(self.entries[method], key=lambda entry: entry.start)
        return list(dict.fromkeys(c for e in entries if e.start < stop for c in e.columns))

    def missing(self, method: str, stop: int) -> list[Span]:
        """List the replicates below ``stop`` that have not been computed."""
        spans, reached = [], 0
        for first, last in [*sorted((e.start, e.stop) for e in self.entries[method]), (stop, stop)]:
            if reached < min(first, stop):
                spans.append((reached, min(first, stop)))
            reached = max(reached, last)
        return spans

    def failed(self, method: str, start: int, stop: int) -> list[Span]:
        spans = []
        for window in self.windows(method, start, stop):
            edges = np.flatnonzero(np.diff(window.failed(), prepend=False, append=False))
            spans += [(a, b) for a, b in (window.start + edges).reshape(-1, 2).tolist()]
        return spans

    def windows(self, method: str, start: int, stop: int) -> Iterator[Window]:
        columns = self.columns(method, stop)
        stop = min(stop, max((entry.stop for entry in self.entries[method]), default=0))
        size = max(1, WINDOW // max(len(columns), 1))
        for first in range(start, stop, size):
            yield self.read(method, first, min(first + size, stop), columns)

    def read(self, method: str, start: int, stop: int, columns: list[Column]) -> Window:
        values = {column: not_given(stop - start) for column in columns}
        entries = [e for e in self.entries[method] if e.start < stop and e.stop > start]
        window = Window(start, np.zeros(stop - start, dtype=bool), values, [])
        for record in self.records(method, entries[::-1]):
            first, last = max(start, record.start), min(stop, record.stop)
            here = slice(first - start, last - start)
            there = slice(first - record.start, last - record.start)
            new = ~window.computed[here]
            for column, row in zip(record.columns, record.values, strict=True):
                if column in values:
                    np.copyto(values[column][here], row[there], where=new)
            for note in record.notes:
                kept = [r for r in note["replicates"] if first <= r < last and new[r - first]]
                if kept:
                    window.notes.append({**note, "replicates": kept})
            window.computed[here] = True
        return window

    def records(self, method: str, entries: Sequence[Entry]) -> Iterator[Record]:
        if not entries:
            return
        with self.path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            for entry in entries:
                record = read_record(file, entry.offset, size)
                if record is None or (record.method, record.start) != (method, entry.start):
                    raise OSError(f"{self.path} changed while it was being read")
                yield record
