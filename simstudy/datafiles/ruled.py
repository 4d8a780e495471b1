"""Tables of aligned text between rules, as simstudy prints them in a terminal."""

import re

from rich.cells import cell_len

from simstudy.datafiles.sheet import PrintedRow, Sheet
from simstudy.errors import InputError


def ruled_sheets(text: str) -> list[Sheet]:
    """Each table: a rule, its headings, a rule, its rows and a rule."""
    lines = text.split("\n")
    rules = [i for i, line in enumerate(lines) if re.fullmatch("─+", line.strip())]
    if len(rules) % 3:
        raise InputError(f"line {rules[-1] + 1}: a table needs three rules, and this has fewer.")
    sheets: list[Sheet] = []
    end = -1
    for top, middle, bottom in zip(rules[::3], rules[1::3], rules[2::3], strict=True):
        below, _, caption = "\n".join(["", *lines[end + 1 : top]]).rpartition("\n\n")
        if sheets and not caption.strip():
            # A further part of a table that was too wide.
            caption, notes = sheets[-1].caption, sheets[-1].notes
        else:
            notes = []
            if sheets:
                sheets[-1].notes.append(" ".join(below.split()))
        rows = _rows(lines, top, middle, bottom)
        sheets.append(Sheet(rows, " ".join(caption.split()), notes, has_spans=True))
        end = bottom
    if sheets:
        sheets[-1].notes.append(" ".join(" ".join(lines[end + 1 :]).split()))
    return sheets


def _pieces(line: str) -> list[tuple[int, int, str]]:
    """The texts that two spaces or more separate, with the screen columns that each takes."""
    found = re.finditer(r"\S+(?: \S+)*", line)
    return [(cell_len(line[: m.start()]), cell_len(line[: m.end()]), m[0]) for m in found]


def _rows(lines: list[str], top: int, middle: int, bottom: int) -> list[PrintedRow]:
    pieces = {i: _pieces(lines[i]) for i in range(top + 1, bottom) if i != middle}
    columns: list[list[int]] = []
    for start, stop, _ in sorted(p for i in pieces if i >= middle - 1 for p in pieces[i]):
        if columns and start < columns[-1][1] + 2:
            columns[-1][1] = max(columns[-1][1], stop)
        else:
            columns.append([start, stop])

    def cells(i: int) -> list[str]:
        return [
            " ".join(text.strip("─ ") for a, b, text in pieces[i] if a < stop and b > start)
            for start, stop in columns
        ]

    return [PrintedRow(f"line {i + 1}", cells(i)) for i in pieces if pieces[i]]
