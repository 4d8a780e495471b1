"""Which cells are numbers, and which are missing.

A cell that is no number is a NaN whose spare bits give its place in a list of words, as R and
Stata tag their missing values. A table is then one matrix of eight bytes a cell, and its text
follows its numbers through every selection and transposition.
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simstudy.datafiles.names import fold
from simstudy.errors import InputError

Floats = NDArray[np.float64]

GAP = "\0"  # Between fields. Text that has it is refused.
# "None", "-" and "." are left out: they are as often the label of a group.
_MISSING = ("", "na", "nan", "n/a", "#n/a", "<na>", "null")
_SPACES = " \u00a0\u202f"
_NAN = np.float64("nan").view(np.uint64)
_SWAP_MARKS = bytes.maketrans(b".,", b",.")
_STARTS, _ENDS = (np.isin(np.arange(256), list(b"0123456789" + more)) for more in (b"-.", b""))


def _pattern(mark: str, thousands: str = "") -> str:
    whole = f"[1-9][0-9]{{0,2}}(?:[{thousands}{_SPACES}][0-9]{{3}})+|[0-9]+"
    return f"[-+−]?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+−]?[0-9]+)?"


ANY_NUMBER = re.compile(f"{_pattern('.', ',')}|{_pattern(',', '.')}")
_EITHER_WAY = "[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}"


def split_cells(text: str) -> pa.Array:
    """The fields between `GAP`s, as an Arrow array."""
    data = f"{text}{GAP}".encode(errors="replace")
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == 0)
    offsets = np.concatenate([[0], ends - np.arange(len(ends))], dtype=np.int32)
    buffers = map(pa.py_buffer, (offsets, data.translate(None, GAP.encode())))
    cells = pa.StringArray.from_buffers(len(ends), *buffers)
    return pc.ascii_trim_whitespace(cells) if b" " in data else cells


class Parser:
    """Turns cells into numbers, and collects the words among them."""

    def __init__(self, mark: str = ".", *, thousands: bool = False) -> None:
        other = "," if mark == "." else "."
        self._mark, self._pattern = mark, f"^{_pattern(mark, other if thousands else '')}$"
        self._ignored = f"[+{other}{_SPACES}]"
        self._words = {"": 0}

    @property
    def words(self) -> tuple[str, ...]:
        """The distinct cells so far that were no finite number. The first is the blank."""
        return tuple(self._words)

    def parse(self, cells: pa.Array) -> Floats:
        """Each cell of `split_cells` as a finite number, or as a NaN that is tagged with it."""
        values = self._plain(cells)
        others = np.flatnonzero(~np.isfinite(values))
        if others.size:
            encoded = pc.utf8_trim_whitespace(cells.take(others)).dictionary_encode()
            values[others] = self._unusual(encoded.dictionary)[encoded.indices.to_numpy()]
        return values

    def _plain(self, cells: pa.Array) -> Floats:
        """Numbers as programs write them. Arrow rounds correctly, where pandas may not."""
        _, offsets, data = cells.buffers()
        text = data.to_pybytes() + b" "
        text = text.translate(_SWAP_MARKS) if self._mark == "," else text
        codes, edges = np.frombuffer(text, np.uint8), np.frombuffer(offsets, np.int32)
        starts, stops = edges[: len(cells)], edges[1 : len(cells) + 1]

        def only(chosen: NDArray[np.bool_]) -> pa.Array:
            valid = pa.py_buffer(np.packbits(chosen, bitorder="little"))
            return pa.StringArray.from_buffers(len(cells), offsets, pa.py_buffer(text), valid)

        likely = _STARTS.take(codes.take(starts)) & _ENDS.take(codes.take(stops - 1))
        candidates = only(likely & (stops > starts))
        try:
            numbers = candidates.cast(pa.float64())
        except pa.ArrowInvalid:  # A date or the like. Matching every cell doubles the time.
            matches = pc.match_substring_regex(candidates, r"^-?\d*\.?\d+([eE][-+]?\d+)?$")
            numbers = only(matches.fill_null(False).to_numpy(False)).cast(pa.float64())
        return numbers.to_numpy(zero_copy_only=False, writable=True)

    def _unusual(self, cells: pa.Array) -> Floats:
        """Numbers with grouped digits or a typographic sign, and words."""
        values = np.full(len(cells), np.nan)
        matches = pc.match_substring_regex(cells, self._pattern).to_numpy(zero_copy_only=False)
        if matches.any():
            digits = pc.replace_substring_regex(cells.filter(matches), self._ignored, "")
            digits = pc.replace_substring(pc.replace_substring(digits, "−", "-"), ",", ".")
            values[matches] = digits.cast(pa.float64()).to_numpy()
        others = ~np.isfinite(values)
        values[others] = self.tagged(cells.filter(others).to_pylist())
        return values

    def tagged(self, words: Iterable[str]) -> Floats:
        """The NaN that stands for each word."""
        return nans([self._words.setdefault(word, len(self._words)) for word in words])


def nans(positions: Sequence[int] | NDArray[np.intp]) -> Floats:
    """NaNs that are tagged with these positions among the words."""
    return (np.array(positions, dtype=np.uint64) | _NAN).view(np.float64)


def tags(values: Floats) -> NDArray[np.intp]:
    """The position among the words of each of these NaNs."""
    return (values.view(np.uint64) & 0xFFFFFFFF).astype(np.intp)


def is_missing(values: Floats, words: Sequence[str], na: Sequence[str] = ()) -> NDArray[np.bool_]:
    """Where a cell is blank, says that it is missing, or is one of `na` as text or number."""
    markers = {*_MISSING, *map(fold, na)}
    missing = np.isnan(values)
    missing[missing] = np.array([fold(word) in markers for word in words])[tags(values[missing])]
    for code in Parser().parse(split_cells(GAP.join(na))) if na else ():
        # A binary file may hold -99.99 in single precision.
        with np.errstate(over="ignore"):
            missing |= (values == code) | (values == np.float32(code if code % 1 else np.nan))
    return missing


def decimal_mark(text: str, path: Path, *, semicolons: bool = False) -> str:
    """The decimal mark that most cells prove. Cells with the other one will count as text."""
    if "," not in text and not semicolons:
        return "."
    cells = split_cells(text)
    proofs, doubtful = {}, {}
    for mark in ".,":
        marked = cells.filter(pc.match_substring(cells, mark))
        numbers = marked.filter(pc.match_substring_regex(marked, f"^{_pattern(mark)}$"))
        doubtful[mark] = numbers.filter(pc.match_substring_regex(numbers, f"^{_EITHER_WAY}$"))
        proofs[mark] = len(numbers) - len(doubtful[mark])
    examples = doubtful[","] or (doubtful["."] if semicolons else [])
    if examples and not any(proofs.values()):
        raise InputError(
            f"{path}: the mark in {examples[0].as_py()!r} may be a decimal mark or may separate "
            "thousands. Name the decimal mark with --decimal point or --decimal comma."
        )
    return "," if proofs[","] > proofs["."] else "."
