"""A table as rows of plain text, before any output format."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

OFF_NOMINAL, FAILED, MISSING, WARNED, OUTLYING = "*", "†", "‡", "§", "!"
FEWER_CELLS = "¶"
UNFINISHED = "The study is unfinished, and these numbers are of its replicates so far."
NO_VALUE = "–"


@dataclass(frozen=True)
class Entry:
    """A number as printed, and the marks that point to the table's notes."""

    text: str = ""
    marks: str = ""


@dataclass(frozen=True)
class Table:
    """Entries under nested headings.

    ``rows[i]`` and ``columns[j]`` hold the headings of ``entries[i][j]``, outermost first, and
    ``stub`` names the levels of the row headings. ``notes`` are for whoever reads the numbers,
    and ``advice`` for their author, so only the screen shows it.
    """

    caption: str
    stub: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]
    columns: Sequence[tuple[str, ...]]
    entries: Sequence[Sequence[Entry]]
    notes: Sequence[str] = ()
    number: int | None = None
    advice: Sequence[str] = ()

    @property
    def title(self) -> str:
        return f"Table {self.number}. {self.caption}" if self.number else self.caption

    def header(self) -> list[list[tuple[str, int]]]:
        """Each level of the column headings, as (text, number of columns spanned)."""
        depth = len(self.columns[0]) if self.columns else 1
        outer = [
            [
                (key[-1], len(list(run)))
                for key, run in itertools.groupby(column[:level] for column in self.columns)
            ]
            for level in range(1, depth)
        ]
        return [*outer, [(column[-1], 1) for column in self.columns]]

    def body(self) -> Iterator[tuple[bool, list[str], Sequence[Entry]]]:
        """Each row: whether it opens a new block, its headings less repeats, and its entries."""
        previous: tuple[str, ...] = ()
        has_blocks = 2 * len({row[:-1] for row in self.rows}) <= len(self.rows) + 1
        for row, entries in zip(self.rows, self.entries, strict=True):
            shared = sum(row[:level] == previous[:level] for level in range(1, len(row)))
            opens = bool(previous) and shared < len(row) - 1 and has_blocks
            yield opens, [""] * shared + list(row[shared:]), entries
            previous = row

    def widths(self) -> tuple[int, list[int]]:
        """Characters across the row headings, and across each column, gaps included."""
        stub = sum(2 + max(map(len, level)) for level in zip(self.stub, *self.rows, strict=True))
        return stub, [
            2 + max([len(column[-1]), *(len(row[j].text + row[j].marks) for row in self.entries)])
            for j, column in enumerate(self.columns)
        ]

    def split(self, width: int) -> list["Table"]:
        """Cut into tables of at most ``width`` characters across, each with the row headings."""
        stub, widths = self.widths()
        if stub + sum(widths) <= width or len(widths) < 2:
            return [self]
        for n_parts in range(2, len(widths) + 1):
            step = -(-len(widths) // n_parts)
            if all(stub + sum(widths[j : j + step]) <= width for j in range(0, len(widths), step)):
                break
        return [
            replace(
                self,
                columns=self.columns[start : start + step],
                entries=[row[start : start + step] for row in self.entries],
            )
            for start in range(0, len(widths), step)
        ]

    def head(self, n_rows: int, advice: str = "") -> "Table":
        """The first rows, with a note if there were more."""
        if len(self.rows) <= n_rows:
            return self
        return replace(
            self,
            rows=self.rows[:n_rows],
            entries=self.entries[:n_rows],
            notes=[f"The first {n_rows} of {len(self.rows):,} rows.", *self.notes],
            advice=[*filter(None, [advice]), *self.advice],
        )

    @property
    def screen_notes(self) -> list[str]:
        """The notes and then the advice, less any note that a piece of advice repeats."""
        alone = (n for n in self.notes if not any(text.startswith(n) for text in self.advice))
        return [*alone, *self.advice]


def shortfall_marks(n_failed: int, n_missing: int) -> str:
    return FAILED * bool(n_failed) + MISSING * bool(n_missing)


def shortfall_notes(n_failed: Sequence[int], n_missing: Sequence[int]) -> list[str]:
    """The notes that explain `shortfall_marks`, from the counts of a table's entries."""
    notes = []
    if any(n_failed):
        notes.append(f"{FAILED} Leaves out {span(n_failed)} on which the method failed.")
    if any(n_missing):
        notes.append(f"{MISSING} Unfinished: {span(n_missing)} not yet computed.")
    return notes


def span(counts: Sequence[int], noun: str = "replicate") -> str:
    low, high = min(count for count in counts if count), max(counts)
    text = f"{low:,}" if low == high else f"{low:,} to {high:,}"
    return f"{text} {noun}{'s' * (high > 1)}"


def replicate_count(counts: Sequence[int]) -> str:
    """Say, for a caption, how many replicates stand behind each entry."""
    return f"{span(counts)} per cell" if any(counts) else "no replicates yet"
