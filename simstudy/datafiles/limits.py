"""The largest files that are read. Real data lie well within these, and a laptop can hold them."""

from pathlib import Path

from simstudy.errors import InputError
from simstudy.wording import amount

BYTES = 2_000_000_000
# Tables of numbers pack to a tenth, and the sparsest counts to a fiftieth.
EXPANSION, BYTES_AT_ANY_EXPANSION = 100, 200_000_000
CELLS = 200_000_000
SIDE = 5_000_000
LINE = 50_000_000
FIELD = 131_072  # That of the csv module, which splits quoted fields.


def check_size(path: Path, unpacked: int, packed: int) -> None:
    """Refuse a file of which at least `unpacked` bytes come from `packed`."""
    if unpacked > BYTES:
        raise InputError(
            f"{path} is too large: its unpacked size is over the limit of {amount(BYTES)}. "
            "Save the rows and columns that you need."
        )
    if unpacked > (limit := max(BYTES_AT_ANY_EXPANSION, EXPANSION * packed)):
        raise InputError(
            f"{path} is too large: its unpacked size is over {amount(limit)}, the limit for a "
            f"compressed file of {amount(packed)}. If it is a real table, unpack it first."
        )


def check_shape(path: Path, *, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    """Refuse a table that has at least these counts."""
    counts = {"rows": (rows, SIDE), "columns": (columns, SIDE)}
    for noun, (count, limit) in (counts | {"cells": (cells or rows * columns, CELLS)}).items():
        if count > limit:
            raise InputError(
                f"{path} is too large: it has more than the limit of {limit:,} {noun}. "
                "Save the rows and columns that you need."
            )


def check_line(path: Path, line: int, length: int) -> None:
    """Refuse a line that is at least this long."""
    if length > LINE:
        raise InputError(
            f"{path}, line {line} is too large: its length, when unpacked, is over the limit of "
            f"{amount(LINE)}."
        )


def long_field(path: Path, line: int) -> InputError:
    """The error for a field beyond the limit."""
    return InputError(
        f"{path}, row {line}: a field is too long, at more than the limit of {FIELD:,} characters. "
        "Shorten it, or check --delimiter."
    )
