"""The rows of a text file, before any is taken as a header."""

import csv
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple, TypeVar

from simstudy.datafiles import limits
from simstudy.datafiles.decode import Line
from simstudy.datafiles.layout import Layout
from simstudy.datafiles.numbers import ANY_NUMBER, GAP
from simstudy.errors import InputError

_DELIMITERS = "\t;,| "
_HEAD = 1_000_000
BLANKS = f"{GAP} \t\u00a0"
T = TypeVar("T")


class Record(NamedTuple):
    """A row that is not blank: its line in the file, and its fields with `GAP` between them.

    One string for a row, and none for a cell, is what lets Arrow parse the numbers at its speed.
    """

    line: int
    text: str

    @property
    def width(self) -> int:
        """The number of fields."""
        return self.text.count(GAP) + 1

    @property
    def extent(self) -> int:
        """The number of fields up to the last that is not blank."""
        return self.text.rstrip(BLANKS).count(GAP) + 1

    def fields(self, limit: int | None = None) -> list[str]:
        """The fields, or the first few, trimmed."""
        return [field.strip() for field in self.text.split(GAP, limit or -1)[:limit]]


def usual_width(widths: Iterable[int]) -> int:
    """The width of the rows that hold most fields, so that a long preamble is outvoted."""
    counts = Counter(widths)
    return max(counts, key=lambda width: width * counts[width], default=0)


def take_head(rows: Iterator[T], length: Callable[[T], int]) -> list[T]:
    """The rows from which a layout is inferred: a megabyte, and a few more if they are long."""
    head, total, beyond = [], 0, 0
    for row in rows:
        head.append(row)
        total += length(row) + 20
        beyond += total > _HEAD
        if beyond > (6 if total < 20 * _HEAD else 1):
            break
    return head


def text_records(lines: Iterator[Line], path: Path, layout: Layout) -> tuple[Iterator[Record], str]:
    """The records of delimited text, and the delimiter."""
    delimiter, skipped = layout.delimiter, layout.skip_rows or 0
    first = next(lines, (0, ""))
    if len(first[1]) == 5 and first[1].lower().startswith("sep="):
        delimiter, skipped = delimiter or first[1][4], max(skipped, first[0])
    lines = (line for line in chain([first], lines) if line[0] > skipped)
    head = take_head(lines, lambda line: len(line[1]))
    delimiter = delimiter or _find_delimiter([text for _, text in head])
    return _records(chain(head, lines), delimiter, path), delimiter


def record(line: int, text: str, path: Path) -> Iterator[Record]:
    """The record of some fields, unless all are blank."""
    start = 0
    while len(text) - start > limits.FIELD:
        if not (start := text.rfind(GAP, start, start + limits.FIELD + 1) + 1):
            raise limits.long_field(path, line)
    if text.lstrip(BLANKS):
        yield Record(line, text)


def _records(lines: Iterator[Line], delimiter: str, path: Path) -> Iterator[Record]:
    def unquoted(texts: Iterable[str]) -> str:
        reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True, strict=True)
        return GAP.join(next(reader))

    def plain(text: str) -> str:
        while delimiter == " " and "  " in text:
            text = text.replace("  ", " ")
        return text.replace(delimiter, GAP)

    for number, line in lines:
        line = line.strip(" ")
        if '"' not in line:
            yield from record(number, plain(line), path)
            continue
        # R quotes a row's name and not its numbers, which can then skip the csv module.
        cut = (line.find(delimiter, line.rindex('"')) + 1 or len(line) + 1) - 1
        try:
            text = unquoted([line[:cut]]) + plain(line[cut:])
        except csv.Error as error:
            if "field limit" in str(error):
                raise limits.long_field(path, number) from error
            try:
                text = unquoted(f"{part}\n" for _, part in chain([(number, line)], lines))
            except csv.Error:
                raise InputError(
                    f"{path}, row {number}: a quotation mark is not closed where its field ends."
                ) from error
        yield from record(number, text, path)


def _find_delimiter(lines: list[str]) -> str:
    """The delimiter that leaves the largest share of numbers, or failing that splits most lines.

    Counting delimiters, as csv.Sniffer does, cannot tell "1,5;2,5" from three fields.
    """
    sample = [line[:5000] for line in lines[:: max(1, len(lines) // 30)]]

    def score(delimiter: str) -> tuple[float, int]:
        shares = []
        for line in sample:
            fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            words = "".join(
                f"{GAP}{field}"
                for field in map(str.strip, fields)
                if not ANY_NUMBER.fullmatch(field)
            )
            # Names hold spaces and lists hold semicolons, but no field holds a tab.
            rivals = _DELIMITERS[:-1] if delimiter == " " else "\t"
            comment = delimiter == " " and line.startswith("#")
            if len(fields) > 1 and not comment and not any(rival in words for rival in rivals):
                shares.append(1 - words.count(GAP) / len(fields))
        return sum(shares), len(shares)

    return max(_DELIMITERS, key=score)
