"""Write a table for the terminal, or as Markdown, LaTeX or CSV."""

import csv
import io
import shutil
import textwrap
from collections.abc import Iterable, Sequence

import pandas as pd
from rich.cells import cell_len

from simstudy import escaping
from simstudy.alignment import padded
from simstudy.report.table import FAILED, MISSING, Entry, Table

# What fits across, and down, the text block of LaTeX's article class.
_LATEX_CHARACTERS, _LATEX_SMALL_CHARACTERS, _LATEX_ROWS = 66, 90, 36


def to_text(table: Table, width: int | None = None) -> str:
    """Aligned plain text, cut into parts where it is wider than the terminal."""
    width = width or _terminal_width()
    parts = ["\n".join(_text_lines(part)) for part in table.split(width)]
    title, *notes = (paragraph(text, width) for text in (table.title, *table.screen_notes))
    return "\n".join([title, "\n\n".join(parts), *notes]) + "\n"


def paragraph(text: str, width: int | None = None) -> str:
    return textwrap.fill(escaping.one_line(text), min(width or _terminal_width(), 100))


def _terminal_width() -> int:
    return shutil.get_terminal_size((120, 0)).columns


def _text_lines(table: Table) -> list[str]:
    n_stub = len(table.stub)
    *outer, inner = [
        [(escaping.one_line(text), span) for text, span in level] for level in table.header()
    ]
    room = [max((len(row[j].marks) for row in table.entries), default=0) for j in range(len(inner))]
    lines = [
        [*map(escaping.one_line, table.stub)]
        + [text + " " * pad for (text, _), pad in zip(inner, room, strict=True)]
    ]
    for opens, headings, entries in table.body():
        if opens:
            lines.append([""] * len(lines[0]))
        lines.append(
            [*map(escaping.one_line, headings)]
            + [e.text + e.marks.ljust(pad) for e, pad in zip(entries, room, strict=True)]
        )
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for level in reversed(outer):
        for text, first, last in _spans(level, n_stub):
            widths[last] += max(0, cell_len(text) - _across(widths[first : last + 1]))
    above = [
        " " * (_across(widths[:n_stub]) + 2)
        + "  ".join(
            f" {text} ".center(_across(widths[first : last + 1]) + 2, "─")[1:-1]
            for text, first, last in _spans(level, n_stub)
        )
        for level in outer
    ]
    heading, *body = ["  ".join(padded(line, widths, range(n_stub))).rstrip() for line in lines]
    rule = "─" * _across(widths)
    return [rule, *above, heading, rule, *body, rule]


def _across(widths: Sequence[int]) -> int:
    return sum(widths) + 2 * (len(widths) - 1)


def _spans(level: Sequence[tuple[str, int]], start: int) -> Iterable[tuple[str, int, int]]:
    for text, span in level:
        yield text, start, start + span - 1
        start += span


def to_markdown(table: Table) -> str:
    """A pipe table. Markdown has one heading row, so nested headings are joined."""
    n_stub = len(table.stub)
    lines = [[*table.stub, *map(", ".join, table.columns)]]
    lines += [[*headings, *(e.text + e.marks for e in row)] for _, headings, row in table.body()]
    lines = [[escaping.markdown(text) for text in line] for line in lines]
    widths = [max(3, *map(cell_len, column)) for column in zip(*lines, strict=True)]
    rule = [":".ljust(w, "-") if j < n_stub else ":".rjust(w, "-") for j, w in enumerate(widths)]
    lines.insert(1, rule)
    grid = "\n".join(
        "| " + " | ".join(padded(line, widths, range(n_stub))) + " |" for line in lines
    )
    notes = map(escaping.markdown, table.notes)
    return "\n\n".join([escaping.markdown(table.title), grid, *notes]) + "\n"


def to_latex(table: Table) -> str:
    """A booktabs table to ``\\input``. Wide tables are cut into parts; long ones break pages."""
    parts = table.split(_LATEX_SMALL_CHARACTERS)
    stub, widths = table.widths()
    small = [r"\footnotesize\setlength{\tabcolsep}{4pt}"] * (stub + sum(widths) > _LATEX_CHARACTERS)
    caption = rf"\caption{{{escaping.latex(table.caption)}}}"
    numbered = [rf"\renewcommand{{\thetable}}{{{table.number}}}"] * bool(table.number)
    notes = [rf"{{\footnotesize\noindent {escaping.latex(note)}\par}}" for note in table.notes]
    if len(parts) * (len(table.rows) + 3) <= _LATEX_ROWS:
        lines = [r"% Needs \usepackage{booktabs}", r"\begin{table}[htbp]", r"\centering"]
        lines += [*numbered, caption, r"\medskip", *small]
        for part in parts:
            spec, head, body = _latex_pieces(part)
            lines += [rf"\begin{{tabular}}{{{spec}}}", *head, *body, r"\end{tabular}\par\smallskip"]
        lines += [r"\raggedright", *notes, r"\end{table}"]
    else:
        lines = [r"% Needs \usepackage{booktabs,longtable}", r"\begingroup", *numbered, *small]
        for number, part in enumerate(parts):
            spec, head, body = _latex_pieces(part)
            # Every longtable takes a number, with or without a caption.
            lines += [r"\addtocounter{table}{-1}"] * bool(number)
            lines += [rf"\begin{{longtable}}{{{spec}}}"]
            lines += [] if number else [caption + r" \\", *head, r"\endfirsthead"]
            lines += [*head, r"\endhead", *body, r"\end{longtable}"]
        lines += [*notes, r"\endgroup"]
    return "\n".join(lines) + "\n"


def _latex_pieces(table: Table) -> tuple[str, list[str], list[str]]:
    def row(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    def number(entry: Entry) -> str:
        # Marks hang in the gap between columns, which keeps the digits aligned.
        marks = rf"\rlap{{\textsuperscript{{{escaping.latex(entry.marks)}}}}}"
        return escaping.latex(entry.text) + (marks if entry.marks else "")

    n_stub = len(table.stub)
    *outer, inner = table.header()
    head = [r"\toprule"]
    for level in outer:
        spanned = [rf"\multicolumn{{{n}}}{{c}}{{{escaping.latex(text)}}}" for text, n in level]
        head.append(row([""] * n_stub + spanned))
        head += [rf"\cmidrule(lr){{{a + 1}-{b + 1}}}" for _, a, b in _spans(level, n_stub)]
    head += [row(map(escaping.latex, [*table.stub, *(text for text, _ in inner)])), r"\midrule"]
    body = []
    for opens, headings, entries in table.body():
        body += [r"\addlinespace"] * opens
        # The braces stop booktabs' rules from reading a leading bracket as their argument.
        body.append("{}" + row([*map(escaping.latex, headings), *map(number, entries)]))
    return "l" * n_stub + "r" * len(inner), head, [*body, r"\bottomrule"]


def to_csv(table: Table) -> str:
    """The table as laid out, keeping only the marks for failed and missing replicates."""
    lines = [[*table.stub, *map(", ".join, table.columns)]]
    for headings, entries in zip(table.rows, table.entries, strict=True):
        texts = [e.text + "".join(m for m in e.marks if m in (FAILED, MISSING)) for e in entries]
        lines.append([*headings, *texts])
    return _csv(lines)


def tidy_csv(frame: pd.DataFrame) -> str:
    """One line for each row of ``frame``, at full precision."""
    return _csv([frame.columns, *frame.astype(object).where(frame.notna(), "").to_numpy()])


def _csv(lines: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    # Only with this terminator does every version of Python quote a carriage return.
    writer = csv.writer(text, lineterminator="\r\n")
    writer.writerows(map(escaping.spreadsheet, line) for line in lines)
    return text.getvalue().replace("\r\n", "\n")


WRITERS = {"text": to_text, "md": to_markdown, "tex": to_latex, "csv": to_csv}
