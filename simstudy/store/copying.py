"""Compare and copy replicates between cells' files, whatever their records hold."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from simstudy.contract.outputs.labels import remarks
from simstudy.store import spans
from simstudy.store.cell import StoredCell
from simstudy.store.records import Record
from simstudy.store.spans import Span

# Another BLAS or processor sums in another order.
ROUNDING = 1e-10
_VALUES_AT_ONCE = 1 << 20


def computed(cell: StoredCell, method: str) -> list[Span]:
    return spans.union((entry.start, entry.stop) for entry in cell.entries[method])


def valid(cell: StoredCell, method: str, within: Sequence[Span]) -> list[Span]:
    """List those of these replicates that were computed and did not fail."""
    held = spans.intersection(computed(cell, method), within)
    failed = cell.failed(method, held[0][0], held[-1][1]) if held else []
    return spans.difference(held, spans.union(failed))


def n_differing(
    one: StoredCell, method: str, other: StoredCell, other_method: str, within: Sequence[Span]
) -> int:
    """Count the replicates in which any number differs by more than rounding."""
    count = 0
    for start, stop in within:
        every = {*one.columns(method, stop), *other.columns(other_method, stop)}
        columns = list(every - remarks(every))
        step = max(1, _VALUES_AT_ONCE // max(len(columns), 1))
        for first in range(start, stop, step):
            last = min(first + step, stop)
            these = one.read(method, first, last, columns).values
            those = other.read(other_method, first, last, columns).values
            same = np.ones(last - first, dtype=bool)
            for column in columns:
                same &= np.isclose(these[column], those[column], ROUNDING, 0, equal_nan=True)
            count += int(np.count_nonzero(~same))
    return count


def records_within(cell: StoredCell, method: str, within: Sequence[Span]) -> Iterator[Record]:
    """Give the parts of a method's records that hold these replicates, and none that is replaced.

    So a copy that is cut short holds nothing that its source had put right.
    """
    parts, left = [], list(within)
    for entry in reversed(cell.entries[method]):
        if own := spans.intersection([(entry.start, entry.stop)], left):
            parts.append((entry, own))
            left = spans.difference(left, own)
    parts.sort(key=lambda part: part[1][0])
    records = cell.records(method, [entry for entry, _ in parts])
    for record, (_, own) in zip(records, parts, strict=True):
        yield from (_part(record, *span) for span in own)


def _part(record: Record, start: int, stop: int) -> Record:
    share = (stop - start) / (record.stop - record.start)
    notes = [
        note | {"replicates": kept}
        for note in record.notes
        if (kept := [r for r in note["replicates"] if start <= r < stop])
    ]
    return replace(
        record,
        start=start,
        stop=stop,
        values=record.values[:, start - record.start : stop - record.start],
        notes=notes,
        seconds={step: share * seconds for step, seconds in record.seconds.items()},
        calls=record.calls and [share * part for part in record.calls],
    )
