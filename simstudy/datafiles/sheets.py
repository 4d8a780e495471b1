"""Find the printed tables in a file: Markdown, LaTeX, ruled text, delimited text or a workbook."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.datafiles.cells import read_cells
from simstudy.datafiles.decode import read_lines
from simstudy.datafiles.latex import latex_sheets
from simstudy.datafiles.layout import Layout
from simstudy.datafiles.markdown import markdown_sheets
from simstudy.datafiles.numbers import ANY_NUMBER
from simstudy.datafiles.read import is_binary
from simstudy.datafiles.records import Record, text_records, usual_width
from simstudy.datafiles.ruled import ruled_sheets
from simstudy.datafiles.sheet import PrintedRow, Sheet
from simstudy.datafiles.source import open_source
from simstudy.datafiles.workbook import sheet_records
from simstudy.errors import InputError

_COLOUR = re.compile(r"\x1b\[[\d;]*m")


def read_sheets(path: str | PathLike[str], layout: Layout, notes: list[str]) -> list[Sheet]:
    """Read every table of a file. The format is told from the contents."""
    path = Path(path)
    with open_source(path) as source:
        if is_binary(source.start):
            header, typed, said = read_cells(path, layout)
            notes += said
            body = [PrintedRow(f"line {row.line}", list(row.text)) for row in typed]
            return [Sheet([PrintedRow("the header", list(header)), *body])]
        if source.start.startswith(b"PK\x03\x04"):
            return [Sheet(_rows(sheet_records(source, layout, notes)))]
        lines = [
            (n, _COLOUR.sub("", line)) for n, line in read_lines(source, layout.encoding, notes)
        ]
    kept = {number: line for number, line in lines if number > (layout.skip_rows or 0)}
    text = "\n".join(kept.get(number, "") for number in range(1, max(kept, default=0) + 1))
    if not layout.delimiter:
        if re.match(r"\s*<(!doctype|html|table)\b", text, re.IGNORECASE):
            raise InputError(f"{path} is a web page. Save its table as CSV, Markdown or LaTeX.")
        for find in (latex_sheets, ruled_sheets, markdown_sheets):
            try:
                if sheets := find(text):
                    return sheets
            except InputError as error:
                raise InputError(f"{path}, {error}") from None
    records, delimiter = text_records(iter(lines), path, layout)
    if delimiter == " " and not layout.delimiter and (other := _other_delimiter([*kept.values()])):
        records, delimiter = text_records(iter(lines), path, replace(layout, delimiter=other))
    rows = _rows(records)
    _refuse_misfits(rows, path)
    return [Sheet(rows, has_semicolons=delimiter == ";")]


def frame_sheet(frame: pd.DataFrame) -> Sheet:
    """A data frame as it prints, with any index that is more than the rows' numbers."""

    def text(value: Any) -> str:
        if value is None or value is pd.NA or value != value:
            return "NA"
        return f"{value:.12g}" if isinstance(value, float) else str(value).strip()

    places = [f"row {label}" for label in frame.index]
    if any(frame.index.names) or frame.index.inferred_type != "integer":
        names = ["" if name is None else name for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    header = [
        [text(name) for name in frame.columns.get_level_values(i)]
        for i in range(frame.columns.nlevels)
    ]
    if frame.columns.names[-1] is not None and frame.columns.nlevels == 1:
        header = [[f"{frame.columns.name} = {h}" if h[:1].isdigit() else h for h in header[0]]]
    body = [
        ["" if cell == "NA" else cell for cell in map(text, row)]
        for row in frame.astype(object).to_numpy()
    ]
    rows = [*(PrintedRow("the header", row) for row in header), *map(PrintedRow, places, body)]
    return Sheet(rows, has_spans=True)


def _other_delimiter(lines: list[str]) -> str | None:
    """One that most lines have. Spaces also come between a number and its error."""
    for mark, pattern in (("\t", "\t"), (";", ";"), (",", r"\D,|,\D")):
        is_in_most = 2 * sum(mark in line for line in lines) > len(lines)
        if is_in_most and any(re.search(pattern, line) for line in lines):
            return mark
    return None


def _rows(records: Iterable[Record]) -> list[PrintedRow]:
    rows = [PrintedRow(f"line {record.line}", record.fields()) for record in records]
    width = usual_width(len(row.cells) for row in rows[1:])
    # R's write.table leaves out the field above the row names.
    is_short = rows and len(rows[0].cells) == width - 1 > 1 and all(rows[0].cells)
    if is_short and all(len(row.cells) == width and row.cells[-1] for row in rows[1:]):
        rows[0].cells.insert(0, "")
    return rows


def _refuse_misfits(rows: list[PrintedRow], path: Path) -> None:
    """Refuse a row of numbers that has lost or gained a field, since they may be out of place."""
    width = usual_width(len(row.cells) for row in rows)
    below = list(itertools.dropwhile(lambda row: len(row.cells) != width, rows))
    needed = max((j + 1 for row in below for j, c in enumerate(row.cells[:width]) if c), default=0)
    for place, cells in below:
        is_data = any(map(ANY_NUMBER.match, cells[1:]))
        if is_data and (len(cells) < needed or any(cells[width:])):
            raise InputError(
                f"{path}, {place}: {len(cells)} fields where most rows have {width}. Look for a "
                "lost field, a second table or an unquoted delimiter."
            )
