"""The flags that say how a table is saved, for the commands that read one."""

import argparse
import math
from collections.abc import Callable

FILE_OPTIONS = ("skip_rows", "delimiter", "decimal", "encoding", "sheet")
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def add_file_options(add: Callable[..., object]) -> None:
    add("--skip-rows", metavar="N", type=at_least(0), help="the lines above the table")
    add("--delimiter", metavar="CHAR", type=_delimiter, help="a character, tab or space")
    add("--decimal", metavar="{point,comma}", type=_decimal, help="the decimal mark")
    add("--encoding", metavar="NAME", help="such as cp1251 or gbk")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


def at_least(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        try:
            number = int(text) if text.isdecimal() else float(text)
        except ValueError:
            number = math.nan
        if not (number >= least and number % 1 == 0):
            raise argparse.ArgumentTypeError(f"expected a whole number from {least}, not {text!r}")
        return int(number)

    return whole_number


def _delimiter(text: str) -> str:
    character = _DELIMITERS.get(text.lower(), text)
    if len(character) != 1 or character in '"\r\n':
        raise argparse.ArgumentTypeError(f"expected one character, tab or space, not {text!r}")
    return character


def _decimal(text: str) -> str:
    if text not in _DECIMAL_MARKS:
        raise argparse.ArgumentTypeError(f"expected point or comma, not {text!r}")
    return _DECIMAL_MARKS[text]
