"""Cut a printed table into its title, its headings, its body and the remarks below."""

import itertools
from dataclasses import dataclass

from simstudy.datafiles.sheet import PrintedRow, Sheet
from simstudy.report.audit.entries import is_blank, lone_error, read_entry
from simstudy.report.audit.vocabulary import Vocabulary


@dataclass
class Sections:
    """Rows of one width, without the columns that are empty.

    ``headings`` has each column's, outermost first, with one that spans columns in each of them.
    """

    title: list[str]
    headings: list[list[str]]
    body: list[PrintedRow]
    remarks: list[PrintedRow]


def banner(row: PrintedRow) -> str | None:
    """The text of a row that has only its first cell, or one cell across the table."""
    first, *others = row.cells
    spans = set(others) <= {first, ""} and not read_entry(first) and not is_blank(first)
    return first if first and others and (spans or not any(others)) else None


def split_sheet(sheet: Sheet, vocabulary: Vocabulary) -> Sections:
    rows = _without_empty_columns(sheet.rows)
    start = next((i for i, row in enumerate(rows) if not _is_title(row, sheet)), len(rows))
    title, rows = [row.cells[0] for row in rows[:start]], rows[start:]
    stop = len(rows)
    while stop > 1 and _is_remark(rows[stop - 1], vocabulary):
        stop -= 1
    rows, remarks = _without_empty_columns(rows[:stop]), rows[stop:]
    depth = next((i for i in range(1, len(rows)) if _is_body(rows, i, vocabulary)), len(rows))
    while depth > 1 and (text := banner(rows[depth - 1])) and not _names(text, vocabulary):
        depth -= 1
    # A longtable gives its headings twice.
    header = list(dict.fromkeys(tuple(row.cells) for row in rows[:depth]))
    body = [row for row in rows[depth:] if tuple(row.cells) not in header]
    headings = [list(column) for column in zip(*header, strict=True)]
    if not sheet.has_spans:
        _spread(headings, vocabulary)
    return Sections(title, headings, body, remarks)


def _without_empty_columns(rows: list[PrintedRow]) -> list[PrintedRow]:
    used = sorted({j for row in rows for j, text in enumerate(row.cells) if text})
    return [
        PrintedRow(place, [cells[j] if j < len(cells) else "" for j in used])
        for place, cells in rows
    ]


def _is_title(row: PrintedRow, sheet: Sheet) -> bool:
    is_comment = row.cells[0].startswith("# ")
    return is_comment or (banner(row) is not None and not (sheet.has_spans and row.cells[1]))


def _is_remark(row: PrintedRow, vocabulary: Vocabulary) -> bool:
    """Whether a row at the foot has neither a number nor a label of the study's."""
    if (text := banner(row)) is not None:
        return not vocabulary.parts(text)
    return not any(
        read_entry(text) or lone_error(text) or vocabulary.parts(text) or (text and is_blank(text))
        for text in row.cells
    )


def _names(text: str, vocabulary: Vocabulary) -> bool:
    """Whether a text can only be the name of a parameter or a role."""
    return vocabulary.key_named(text) is not None and not vocabulary.readings(text)


def _is_body(rows: list[PrintedRow], i: int, vocabulary: Vocabulary) -> bool:
    """Whether a row has numbers or dashes, other than values of a parameter that head columns."""
    cells = rows[i].cells
    numbers = [text for text in cells if read_entry(text) or (text and is_blank(text))]
    if not numbers:
        return False
    named = [text for text in cells if _names(text, vocabulary)]
    if named or not cells[0] or cells[0] == rows[i - 1].cells[0]:
        n_known = sum(bool(vocabulary.readings(text)) for text in numbers)
        return not n_known or (
            not named
            and any(not text.isdecimal() and not vocabulary.readings(text) for text in numbers)
        )
    return True


def _spread(headings: list[list[str]], vocabulary: Vocabulary) -> None:
    """Give each heading to the blank cells on its right, as far as the heading above it reaches."""
    for before, column in itertools.pairwise(headings):
        lowest = max((i for i, text in enumerate(column) if text), default=0)
        if _names(column[lowest], vocabulary):
            continue
        for i in range(lowest):
            if column[i] or not any(before[i + 1 :]):
                if column[i] != before[i]:
                    break
            else:
                column[i] = before[i]
