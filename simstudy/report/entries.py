"""Print a measure's numbers, in the same way wherever they appear."""

import math
from dataclasses import dataclass
from decimal import Decimal

import pandas as pd

from simstudy.measures.catalogue import MEASURES, Request
from simstudy.report.table import (
    FEWER_CELLS,
    NO_VALUE,
    OFF_NOMINAL,
    OUTLYING,
    WARNED,
    Entry,
    shortfall_marks,
)
from simstudy.report.view import View

LARGEST_PLAIN, MOST_DECIMALS = 1e7, 8


def rounded(value: float, digits: int, is_percent: bool = False) -> str:
    """Round the stored number itself. Multiplying by 100 first could carry it over a tie."""
    if is_percent:
        return f"{Decimal(f'{value:.{digits + 2}f}').scaleb(2):z.{digits}f}"
    return f"{value:z.{digits}f}"


@dataclass(frozen=True)
class NumberStyle:
    """How one measure is printed. ``is_fixed`` means that the user chose the ``digits``."""

    digits: int
    is_percent: bool
    has_errors: bool
    is_fixed: bool

    @classmethod
    def of(cls, view: View, request: Request, frame: pd.DataFrame) -> "NumberStyle":
        options = view.options
        is_percent, digits = options.percent and MEASURES[request.basis].is_share, options.digits
        if digits is None:
            digits = max(_digits(view, request, frame) - 2 * is_percent, 0)
        has_errors = options.errors and MEASURES[request.name].has_error
        return cls(digits, is_percent, has_errors, options.digits is not None)

    def number(self, value: float, significant: int = 4) -> str:
        if math.isnan(value):
            return NO_VALUE
        scaled = value * (100 if self.is_percent else 1)
        is_tiny = not self.is_fixed and self.digits > MOST_DECIMALS and 0 < abs(value) < 1e-4
        if is_tiny or abs(scaled) >= LARGEST_PLAIN:
            return f"{scaled:.{significant - 1}e}".replace("inf", "∞")
        return rounded(value, self.digits, self.is_percent)

    def with_error(self, value: float, mcse: float) -> str:
        if self.has_errors and not math.isnan(value):
            return f"{self.number(value)} ({self.number(mcse, 2)})"
        return self.number(value)


def entries_of(view: View, request: Request, frame: pd.DataFrame) -> list[Entry]:
    """Each row of a measure as a table prints it."""
    style = NumberStyle.of(view, request, frame)
    texts = map(style.with_error, frame[view.column(request.name)], frame["mcse"])
    return list(map(Entry, texts, marks_of(view, frame)))


def marks_of(view: View, frame: pd.DataFrame) -> list[str]:
    def marks(flag: int, failed: int, dropped: int, missing: int, warned: int, wild: int) -> str:
        left_out = OFF_NOMINAL * bool(flag) + shortfall_marks(failed + dropped, missing)
        return left_out + WARNED * bool(warned) + OUTLYING * bool(wild)

    counts = [
        frame[view.column(f"n_{n}")] for n in ("failed", "dropped", "missing", "warned", "wild")
    ]
    found = map(marks, frame.get("size_flag", [0] * len(frame)), *counts)
    absent = frame[view.column("n_cells_absent")] if view.averaged_over else [0] * len(frame)
    return [text + FEWER_CELLS * bool(n) for text, n in zip(found, absent, strict=True)]


def least_share_digits(view: View) -> int:
    """The decimals that show the smallest level of a test."""
    return max(3, 1 - math.floor(math.log10(min(view.alpha))))


def _digits(view: View, request: Request, frame: pd.DataFrame) -> int:
    """Enough decimals to show a typical error, and the smallest level."""
    errors = frame["mcse"][frame["mcse"].between(0, LARGEST_PLAIN, "neither")]
    tame = errors[frame[view.column("n_wild")] == 0]
    typical = (tame if len(tame) else errors).median()
    if math.isnan(typical) and (request.subject == "time" or not MEASURES[request.name].has_error):
        sizes = frame[view.column(request.name)].abs()
        typical = sizes[sizes.between(0, LARGEST_PLAIN, "neither")].median() / 30
    needed = 3 if math.isnan(typical) else -math.floor(math.log10(typical))
    if not MEASURES[request.basis].is_share:
        return min(max(needed + 1, 0), 15)
    return min(max(needed, least_share_digits(view)), MOST_DECIMALS)
