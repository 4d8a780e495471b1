"""Which cells are numbers, and which are missing."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.datafiles.names import fold
from simstudy.errors import InputError

TEXT = np.dtypes.StringDType()

# "None", "-" and "." are left out: they are as often the label of a group.
_MISSING = ("", "na", "nan", "n/a", "#n/a", "<na>", "null")
_BLOCK = 1 << 20
_SPACES = " \u00a0\u202f"


def _pattern(mark: str, thousands: str = "") -> str:
    whole = f"[1-9][0-9]{{0,2}}(?:[{thousands}{_SPACES}][0-9]{{3}})+|[0-9]+"
    return f"[-+−]?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+−]?[0-9]+)?"


ANY_NUMBER = re.compile(f"{_pattern('.', ',')}|{_pattern(',', '.')}")
_EITHER_WAY = re.compile("[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def decimal_mark(cells: np.ndarray, path: Path, *, semicolons: bool = False) -> str:
    """The decimal mark that most cells prove. Cells with the other one will count as text."""
    commas = cells[np.strings.find(cells, ",") >= 0][:_BLOCK].tolist()
    if not commas and not semicolons:
        return "."
    points = cells[np.strings.find(cells, ".") >= 0][:_BLOCK].tolist()
    proofs, doubtful = {}, {}
    for mark, candidates in ((".", points), (",", commas)):
        numbers = list(filter(re.compile(_pattern(mark)).fullmatch, candidates))
        doubtful[mark] = list(filter(_EITHER_WAY.fullmatch, numbers))
        proofs[mark] = len(numbers) - len(doubtful[mark])
    examples = doubtful[","] or (doubtful["."] if semicolons else [])
    if examples and not any(proofs.values()):
        raise InputError(
            f"{path}: the mark in {examples[0]!r} may be a decimal mark or may separate "
            "thousands. Name the decimal mark with --decimal point or --decimal comma."
        )
    return "," if proofs[","] > proofs["."] else "."


def parse_numbers(cells: np.ndarray, mark: str, *, thousands: bool) -> NDArray[np.float64]:
    """Each cell as a finite number, or NaN. With `thousands`, the other mark may group digits."""
    other = "," if mark == "." else "."
    pattern = _pattern(mark, other if thousands else "")
    flat = cells.ravel()
    values = np.full(flat.size, np.nan)
    for start in range(0, flat.size, _BLOCK):
        block = pd.Series(flat[start : start + _BLOCK].tolist(), dtype="string[pyarrow]")
        block = block[block.str.fullmatch(pattern)]
        block = block.str.replace(f"[+{other}{_SPACES}]", "", regex=True)
        block = block.str.replace("−", "-").str.replace(",", ".")
        # Arrow rounds correctly, where pandas.to_numeric can be off in the last digits.
        values[start + block.index] = block.astype("float64[pyarrow]").to_numpy(dtype=float)
    values[np.isinf(values)] = np.nan
    return values.reshape(cells.shape)


def is_missing(cells: np.ndarray, values: np.ndarray, na: Sequence[str] = ()) -> NDArray[np.bool_]:
    """Where a cell is blank, says that it is missing, or is one of `na` as text or number."""
    markers = {*_MISSING, *map(fold, na)}
    codes = parse_numbers(np.array(na, dtype=TEXT), ".", thousands=False)
    missing = np.isin(values, codes[~np.isnan(codes)])
    unread = np.isnan(values)
    missing[unread] = [fold(cell) in markers for cell in cells[unread].tolist()]
    return missing
