"""The pipe tables of a Markdown document."""

import html
import re

from markdown_it import MarkdownIt
from markdown_it.token import Token

from simstudy.datafiles.latex import plain_text
from simstudy.datafiles.sheet import PrintedRow, Sheet
from simstudy.errors import InputError

_RULE = re.compile(r"^(?=.*\|)[ \t|:]*-[-\s|:]*$", re.MULTILINE)


def markdown_sheets(text: str) -> list[Sheet]:
    """Each table. The paragraph above it is its caption, and the others after it are its notes."""
    if not (rule := _RULE.search(text)):
        return []
    lines = [line.strip() for line in text.split("\n")]
    sheets: list[Sheet] = []
    paragraphs: list[str] = []
    is_in_table = False
    for token in MarkdownIt("commonmark").enable("table").parse("\n".join(lines)):
        if token.type == "table_open":
            caption = paragraphs.pop() if paragraphs else ""
            paragraphs, is_in_table = [], True
            sheets.append(Sheet([], caption, paragraphs))
        elif token.type == "table_close":
            is_in_table = False
        elif token.type == "tr_open" and token.map:
            sheets[-1].rows.append(PrintedRow(f"line {token.map[0] + 1}", []))
        elif token.type == "inline":
            (sheets[-1].rows[-1].cells if is_in_table else paragraphs).append(_text(token))
    if not sheets:
        line = text.count("\n", 0, rule.end()) + 1
        raise InputError(f"line {line}: this Markdown rule must have as many cells as the heading.")
    for sheet in sheets:
        _refuse_misfits(sheet, lines)
    return sheets


def _refuse_misfits(sheet: Sheet, lines: list[str]) -> None:
    """Markdown pads or cuts a row to the heading's width, whichever cell was lost or added."""
    for place, cells in sheet.rows:
        line = re.sub(r"^\||(?<!\\)\|$", "", lines[int(place.split()[-1]) - 1])
        count = len(re.findall(r"(?<!\\)\|", line)) + 1
        if count != len(cells) and sum(map(bool, cells)) > 1:
            raise InputError(f"{place}: {count} cells where the heading has {len(cells)}.")


def _text(inline: Token) -> str:
    if re.search(r"(?<!\\)\$.*(?<!\\)\$", inline.content):
        return plain_text(html.unescape(inline.content).replace("%", r"\%").replace("\\\\%", r"\%"))
    pieces = []
    for token in inline.children or ():
        if token.type == "html_inline":
            pieces.append(
                "^" if token.content == "<sup>" else " " * token.content.startswith("<br")
            )
        else:
            pieces.append(" " if token.type.endswith("break") else token.content)
    return "".join(pieces).strip()
