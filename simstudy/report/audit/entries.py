"""A number as a paper prints it, with its marks and its error."""

import re
from typing import NamedTuple

from simstudy.datafiles.numbers import ANY_NUMBER

_BLANKS = {"", ".", "…", "...", "na", "n/a", "n.a.", "#n/a", "nan", "<na>", "null", "none"}
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_MARK = r"(?:[*∗⁎†‡§¶!#⁺ᵃᵇᶜᵈᵉᶠ¹²³]|\^[*†‡§!a-z\d,]*|(?<=\d)[a-d]\b)"
_NUMBER = rf"(?:{ANY_NUMBER.pattern})(?:\s*[×x]\s*10\^-?\d+)?"
_ERROR = rf"[(\[]\s*(?P<bracketed>{_NUMBER}|[-–—∞]|NA)\s*%?\s*[)\]]"
_ENTRY = re.compile(
    rf"[*†‡]*(?P<number>{_NUMBER})\s*(?P<percent>%)?(?:\s*{_MARK})*\s*"
    rf"(?:{_ERROR}|(?:±|\+/-)\s*(?P<margin>{_NUMBER})\s*%?)?(?:\s*{_MARK})*"
)


class Printed(NamedTuple):
    """The texts of a number and of its error, which may be empty."""

    number: str
    error: str
    is_percent: bool


def is_blank(text: str) -> bool:
    """Whether a cell has no number: it is empty, a dash, or says so."""
    bare = re.sub(rf"{_MARK}|[-–—−]", "", text).strip()
    return bare.casefold() in _BLANKS


def read_entry(text: str) -> Printed | None:
    """Take a cell apart, unless it is no number."""
    if not (found := _ENTRY.fullmatch(_with_plain_signs(text))):
        return None
    error = found["bracketed"] or found["margin"] or ""
    return Printed(found["number"], error * bool(re.search(r"\d", error)), bool(found["percent"]))


def lone_error(text: str) -> str | None:
    """The number of a cell that has only an error in brackets."""
    found = re.fullmatch(_ERROR, text)
    return found["bracketed"] if found and re.search(r"\d", text) else None


def _with_plain_signs(text: str) -> str:
    # The apostrophe is what keeps a spreadsheet from taking a minus for a formula.
    text = re.sub(r"[−–‐‑]\s*(?=[\d.])|^-\s+", "-", text.removeprefix("'").translate(_FULL_WIDTH))
    return text.replace("·", ".")


def with_point(number: str, mark: str) -> str:
    """Write a number that has this decimal mark as Python does, with all its digits."""
    number = re.sub(r"\s*[×x]\s*10\^", "e", _with_plain_signs(number))
    if not re.match(r"[-+]?[1-9]\d{0,2}(?:[.,\s]\d{3})+(?:[.,]\d*)?$", number):
        return re.sub(r"\s", "", number).replace(",", ".")
    return re.sub(rf"[^-+\d{mark}]", "", number).replace(",", ".")
