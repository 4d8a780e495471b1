"""The tabular environments of a LaTeX document, as plain text."""

import re
import unicodedata
from collections.abc import Iterator

from simstudy.datafiles.sheet import PrintedRow, Sheet
from simstudy.errors import InputError

# Braces, to the depth that tables have them.
_GROUP = r"\{(?:\\.|[^\\{}])*\}"
for _ in range(5):
    _GROUP = rf"\{{(?:\\.|[^\\{{}}]|{_GROUP})*+\}}"
_OPTION = r"(?:\s*\[[^\]]*\])?"
_BEGIN = re.compile(
    rf"\\begin\{{(?:(tabular\*|tabularx|tabulary|xltabular)\}}\s*{_GROUP}|(tabular|longtable|tblr)\}})"
    rf"{_OPTION}\s*{_GROUP}",
    re.DOTALL,
)
_CAPTION = re.compile(rf"\\caption\*?{_OPTION}\s*({_GROUP})", re.DOTALL)
_SPAN = re.compile(rf"\\multicolumn\s*\{{(\d+)\}}\s*{_GROUP}", re.DOTALL)
_ROWS = re.compile(rf"\\multirow{_OPTION}\s*\{{(-?\d+)\}}{_OPTION}\s*(?:\*|{_GROUP}){_OPTION}")
_INVISIBLE = re.compile(
    rf"\\(?:(?:top|mid|bottom)rule|addlinespace)\b{_OPTION}"
    rf"|\\(?:cmidrule|cline|label|[hv]?phantom|[hv]space\*?|(?:row|cell|text)?color|noalign|hhline"
    rf"|footnote|tnote|rule\s*{_GROUP}|cite[pt]?|begin|end){_OPTION}(?:\([^)]*\))?\s*{_GROUP}",
    re.DOTALL,
)
_SYMBOLS = {
    **{"pm": "±", "times": "×", "cdot": "×", "infty": "∞", "dagger": "†", "dag": "†", "ast": "*"},
    **{"ddagger": "‡", "ddag": "‡", "mathsection": "§", "S": "§", "star": "*", "ell": "ℓ"},
    **{"le": "≤", "leq": "≤", "ge": "≥", "geq": "≥", "textless": "<", "textgreater": ">"},
    **{"textbar": "|", "mathdollar": "$", "textbackslash": "\\", "textasciitilde": "~"},
    **{"textasciicircum": "^", "textsuperscript": "^", "textendash": "–", "textemdash": "—"},
    **{"textminus": "-", "quad": " ", "qquad": " ", "newline": " ", "textdagger": "†"},
}
_ACCENTS = dict(zip("`'^~=.\"", "\u0300\u0301\u0302\u0303\u0304\u0307\u0308", strict=True))


def plain_text(source: str) -> str:
    """What some LaTeX prints. A superscript follows ``^``, and unknown commands print nothing."""

    def printed(match: re.Match[str]) -> str:
        accent, letter, word, escaped = match.groups()
        if accent:
            return letter + _ACCENTS[accent]
        if word:
            return _SYMBOLS.get(word) or _greek(word)
        if escaped:
            return " " if escaped in "\\,;: \n" else "" if escaped in "!()" else escaped
        return {"---": "—", "--": "–", "~": " "}.get(match[0], "")

    tokens = r"""\\([`'^~=."])\{?(\w)|\\([a-zA-Z]+)\s*|\\(.)|---?|[{}$~]"""
    text = re.sub(tokens, printed, _INVISIBLE.sub("", source), flags=re.DOTALL)
    return unicodedata.normalize("NFC", " ".join(text.split()))


def _greek(word: str) -> str:
    name = word.removeprefix("var").replace("mbd", "md")
    try:
        return unicodedata.lookup(f"greek {'capital' if name.istitle() else 'small'} letter {name}")
    except KeyError:
        return ""


def latex_sheets(text: str) -> list[Sheet]:
    """Each tabular, with the caption of the table that it is in."""
    text = re.sub(r"(\\.)|%.*", lambda match: match[1] or "", text)
    sheets: list[Sheet] = []
    position = 0
    while begin := _BEGIN.search(text, position):
        rows, stop = _rows(text, begin)
        opening, closing = _surroundings(text, begin.start(), stop)
        # Where one float has several captions, each is above its own tabular.
        captions = _CAPTION.findall(text, opening, stop)[-1:] + _CAPTION.findall(
            text, stop, closing
        )
        caption = captions[0] if captions else ""
        notes = [plain_text(text[stop:closing].rpartition(r"\end{longtable}")[2])]
        sheets.append(Sheet(rows, plain_text(caption), notes, has_spans=True))
        position = stop
    return sheets


def _surroundings(text: str, start: int, stop: int) -> tuple[int, int]:
    """Where the float or the group around a tabular begins and ends, or else the tabular."""
    edges = list(re.finditer(r"\\(begin|end)(?:\{(?:sideways)?table\*?\}|group)", text))
    before = [edge for edge in edges if edge.start() < start]
    after = [edge for edge in edges if edge.start() >= stop]
    if before and after and before[-1][1] == "begin":
        return before[-1].start(), after[0].start()
    return start, stop


def _rows(text: str, begin: re.Match[str]) -> tuple[list[PrintedRow], int]:
    """The rows of a tabular, and where it ends."""
    rows: list[PrintedRow] = []
    cells: list[str] = []
    spans, line, counted, stop = [], 1, 0, begin.end()
    for start, stop, ending in _cells(text, begin):
        source = _CAPTION.sub("", text[start:stop])
        across, down = _SPAN.search(source), _ROWS.search(source)
        if down:
            spans.append((len(rows), len(cells), int(down[1])))
        cells += [plain_text(_ROWS.sub("", _SPAN.sub("", source)))] * (
            int(across[1]) if across else 1
        )
        if ending != "&":
            line, counted = line + text.count("\n", counted, stop), stop
            rows.append(PrintedRow(f"line {line}", cells))
            cells = []
    # A label that spans rows upwards is written in the last of them.
    for row, column, count in spans:
        for above in rows[max(row + count + 1, 0) : row] if count < 0 else ():
            if above.cells[column : column + 1] == [""]:
                above.cells[column] = rows[row].cells[column]
    return [row for row in rows if any(row.cells)], stop


def _cells(text: str, begin: re.Match[str]) -> Iterator[tuple[int, int, str]]:
    """Where each cell starts and stops, and what ends it."""
    start, depth = begin.end(), 0
    tokens = re.compile(
        r"\\\\\*?(?:\[[-\d. ]+[a-z]{2}\])?|\\tabularnewline|\\begin\b|\\end\b|\\.|[{}&]", re.DOTALL
    )
    for token in tokens.finditer(text, start):
        word = token[0]
        if not depth and (word in ("&", r"\end", r"\tabularnewline") or word.startswith("\\\\")):
            yield start, token.start(), word
            if word == r"\end":
                return
            start = token.end()
        else:
            depth += (word in ("{", r"\begin")) - (word in ("}", r"\end"))
    line = text.count("\n", 0, begin.start()) + 1
    raise InputError(f"line {line}: this LaTeX tabular does not end, or its braces do not match.")
