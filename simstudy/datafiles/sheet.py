"""A table as it is printed: cells of text, with nothing yet taken for a heading or a number."""

from dataclasses import dataclass, field
from typing import NamedTuple


class PrintedRow(NamedTuple):
    """Where a row is, such as "line 4", and its trimmed cells."""

    place: str
    cells: list[str]


@dataclass
class Sheet:
    """The rows of one table, with the text above and below it.

    If it ``has_spans``, a cell over several columns is repeated in each. Otherwise only the first
    has it, and the others are blank.
    """

    rows: list[PrintedRow]
    caption: str = ""
    notes: list[str] = field(default_factory=list)
    has_spans: bool = False
    has_semicolons: bool = False
