"""The rows of a text file or a worksheet, before any is taken as a header."""

import csv
import io
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from simstudy.datafiles.layout import Layout
from simstudy.datafiles.names import NameIndex
from simstudy.datafiles.numbers import ANY_NUMBER, TEXT
from simstudy.errors import InputError
from simstudy.wording import quoted

_DELIMITERS = "\t;,| "


class Record(NamedTuple):
    """A row that is not blank: its line in the file, from 1, and its trimmed fields."""

    line: int
    fields: np.ndarray


def usual_width(widths: Iterable[int]) -> int:
    """The width of the rows that hold most fields, so that a long preamble is outvoted."""
    counts = Counter(widths)
    return max(counts, key=lambda width: width * counts[width], default=0)


def text_records(text: str, path: Path, layout: Layout) -> tuple[list[Record], str]:
    """The records of delimited text, and the delimiter."""
    lines = text.split("\n")
    skipped = layout.skip_rows or 0
    delimiter = layout.delimiter
    if len(lines[0]) == 5 and lines[0].lower().startswith("sep="):
        delimiter, skipped = delimiter or lines[0][4], max(skipped, 1)
    delimiter = delimiter or _find_delimiter(lines[skipped:])
    # pandas.read_csv pads short rows and keeps no line numbers; its Python engine is this reader.
    reader = csv.reader(
        (line.rstrip(" ") + "\n" for line in lines[skipped:]),
        delimiter=delimiter,
        skipinitialspace=True,
        strict=True,
    )
    records, line = [], skipped + 1
    try:
        for fields in reader:
            records += _record(line, fields)
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, row {line}: a quotation mark is not closed where its field ends ({error})."
        ) from error
    return records, delimiter


def sheet_records(data: bytes, path: Path, layout: Layout, notes: list[str]) -> list[Record]:
    """The records of the chosen worksheet, or of the only one that holds a table of numbers."""
    try:
        # openpyxl warns of styles and extensions that it skips, and no value depends on them.
        with warnings.catch_warnings(action="ignore"):
            frames = pd.read_excel(
                io.BytesIO(data),
                None,
                header=None,
                dtype=object,
                na_filter=False,
                engine="openpyxl",
            )
    except Exception as error:  # A damaged workbook fails in the zip, XML or openpyxl layer.
        raise InputError(f"{path} is a zip archive but not a readable xlsx workbook.") from error
    sheets = {
        str(name): [
            record
            for line, row in enumerate(frame.to_numpy().tolist(), start=1)
            if line > (layout.skip_rows or 0)
            for record in _record(line, list(map(str, row)))
        ]
        for name, frame in frames.items()
    }
    names = list(sheets)
    if layout.sheet is not None:
        index = NameIndex(names)
        if not (found := index.positions(layout.sheet)):
            raise InputError(f"{path} has no sheet {layout.sheet!r}. {index.hint(layout.sheet)}")
        return sheets[names[found[0]]]
    filled = [name for name in names if sheets[name]] or names[:1]
    if len(filled) > 1:
        tables = [name for name in filled if _holds_numbers(sheets[name])]
        if len(tables) != 1:
            raise InputError(f"{path} has the sheets {quoted(filled)}. Choose one with --sheet.")
        notes.append(f"{path}: read the sheet {tables[0]!r}, the only one with rows of numbers.")
        return sheets[tables[0]]
    return sheets[filled[0]]


def _record(line: int, fields: Sequence[str]) -> list[Record]:
    trimmed = [field.strip() for field in fields]
    return [Record(line, np.array(trimmed, dtype=TEXT))] if any(trimmed) else []


def _holds_numbers(records: list[Record]) -> bool:
    return sum(any(map(ANY_NUMBER.fullmatch, record.fields)) for record in records) >= 2


def _find_delimiter(lines: list[str]) -> str:
    """The delimiter that leaves the largest share of numbers, or failing that splits most lines.

    Counting delimiters, as csv.Sniffer does, cannot tell "1,5;2,5" from three fields.
    """
    filled = [line for line in lines if line.strip()]
    sample = [line[:20_000] for line in filled[:: max(1, len(filled) // 30)]]

    def score(delimiter: str) -> tuple[float, int]:
        shares = []
        for line in sample:
            fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            words = [field for field in fields if not ANY_NUMBER.fullmatch(field.strip())]
            # Spaces are common inside names, so they count only where nothing else could.
            rivalled = delimiter == " " and (
                line.startswith("#") or not set("".join(words)).isdisjoint(_DELIMITERS[:-1])
            )
            if len(fields) > 1 and not rivalled:
                shares.append(1 - len(words) / len(fields))
        return sum(shares), len(shares)

    return max(_DELIMITERS, key=score)
