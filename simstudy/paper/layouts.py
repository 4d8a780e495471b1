"""What is declared of the paper: its tables' layouts, its rates, and where we expect to differ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import pandas as pd
import yaml

CITATION = (
    "He, Xu, Wu and Pan (2021), Asymptotically independent U-statistics in high-dimensional "
    "testing, The Annals of Statistics 49(1), 154–181"
)
ALPHA = 0.05
PUBLISHED_REPLICATES = 1000


@dataclass(frozen=True)
class Layout:
    """One table. ``rows[row][calibration]`` is our test, or None if we have none."""

    number: int
    caption: str
    axis: str
    rows: Mapping[str, Mapping[str, str | None]]
    percent: bool = False
    notes: Sequence[str] = ()

    @property
    def name(self) -> str:
        """The name of its study, and of its files."""
        return f"table{self.number}"


@dataclass(frozen=True)
class KnownDifference:
    """Published rows that seem wrong for one reason, each with the variant that imitates it."""

    title: str
    tables: Sequence[int]
    rows: Mapping[str, str | None]
    cause: str


@cache
def layouts() -> dict[int, Layout]:
    def by_calibration(rows: Mapping[str, Any]) -> dict[str, Any]:
        return {row: test if isinstance(test, dict) else {"": test} for row, test in rows.items()}

    return {
        number: Layout(number, **{**table, "rows": by_calibration(table["rows"])})
        for number, table in _read("layouts.yaml")["tables"].items()
    }


def reference_notes() -> dict[str, str]:
    return _read("layouts.yaml")["references"]


@cache
def known_differences() -> list[KnownDifference]:
    return [KnownDifference(**entry) for entry in _read("known_differences.yaml")]


def published() -> pd.DataFrame:
    """The 1,300 published rates. ``column`` stays text, as the paper prints it."""
    with (files(__package__) / "published.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, dtype={"column": str}, keep_default_na=False)


@cache
def _read(name: str) -> Any:
    return yaml.safe_load((files(__package__) / name).read_text(encoding="utf-8"))
