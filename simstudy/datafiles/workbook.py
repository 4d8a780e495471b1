"""The rows of an xlsx worksheet."""

import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from simstudy.datafiles import limits
from simstudy.datafiles.layout import Layout
from simstudy.datafiles.names import NameIndex
from simstudy.datafiles.numbers import ANY_NUMBER, GAP
from simstudy.datafiles.records import Record, record
from simstudy.datafiles.source import Source
from simstudy.errors import InputError
from simstudy.wording import quoted

_ERRORS = {"#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!"}
_LOOKED_AT = 1000


def sheet_records(source: Source, layout: Layout, notes: list[str]) -> list[Record]:
    """The records of the chosen worksheet, or of the only one that holds a table of numbers."""
    from openpyxl import load_workbook

    path, data = source.path, source.whole()
    try:
        archive = zipfile.ZipFile(data)
        if "[Content_Types].xml" not in (members := archive.namelist()):
            raise InputError(
                f"{path} is a zip archive of {quoted(members, 3)}, and not an xlsx workbook. "
                "Unpack it, or save the table as CSV, xlsx or Parquet."
            )
        limits.check_size(path, sum(part.file_size for part in archive.infolist()), source.size)
        # openpyxl warns of styles and extensions that it skips, and no value depends on them.
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(data, read_only=True, data_only=True, keep_links=False)
            sheet = book[_choose(book, path, layout, notes)]
            return _padded(list(_rows(sheet, path, layout)), path)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook fails in the zip, XML or openpyxl layer.
        raise InputError(f"{path} is a zip archive but not a readable xlsx workbook.") from error


def _choose(book: Any, path: Path, layout: Layout, notes: list[str]) -> str:
    names = [sheet.title for sheet in book.worksheets]
    if layout.sheet is not None:
        index = NameIndex(names)
        if not (found := index.positions(layout.sheet)):
            raise InputError(f"{path} has no sheet {layout.sheet!r}. {index.hint(layout.sheet)}")
        return names[found[0]]
    filled = [name for name in names if any(_rows(book[name], path, layout))] or names[:1]
    if len(filled) == 1:
        return filled[0]
    tables = [name for name in filled if _holds_numbers(_rows(book[name], path, layout))]
    if len(tables) != 1:
        raise InputError(f"{path} has the sheets {quoted(filled)}. Choose one with --sheet.")
    notes.append(f"{path}: read the sheet {tables[0]!r}, the only one with rows of numbers.")
    return tables[0]


def _holds_numbers(records: Iterator[Record]) -> bool:
    numeric = (row for row in records if any(map(ANY_NUMBER.fullmatch, row.fields(_LOOKED_AT))))
    return len(list(islice(numeric, 2))) == 2


def _rows(sheet: Any, path: Path, layout: Layout) -> Iterator[Record]:
    """Each row up to its last value."""
    # Otherwise every row is padded to the size that the sheet declares, which may be anything.
    sheet.reset_dimensions()
    cells = 0
    for line, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        if row and line > (layout.skip_rows or 0):
            cells += len(row)
            limits.check_shape(path, rows=line, cells=cells)
            fields = [_field(cell, layout.decimal or ".") for cell in row]
            yield from record(line, GAP.join(fields).rstrip(GAP), path)


def _field(cell: object, mark: str) -> str:
    """A number gets the stated decimal mark, or else the point of 1.234 would mean thousands."""
    if isinstance(cell, float):
        return str(cell).replace(".", mark)
    return "" if cell is None else "#N/A" if cell in _ERRORS else str(cell)


def _padded(records: list[Record], path: Path) -> list[Record]:
    from openpyxl.utils import get_column_letter

    if not records:
        return []
    widest, last = max(records, key=lambda row: row.width), records[-1]
    width, filled = widest.width, sum(sum(map(bool, row.text.split(GAP))) for row in records)
    if width * last.line > max(100_000, 100 * filled):
        far = (f"{get_column_letter(row.width)}{row.line}" for row in (widest, last))
        raise InputError(
            f"{path} has {filled:,} cells with a value, which reach as far as "
            f"{' and '.join(dict.fromkeys(far))}. Delete what lies outside the table."
        )
    return [Record(line, text + GAP * (width - 1 - text.count(GAP))) for line, text in records]
