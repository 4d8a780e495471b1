"""What a results folder says of the study that was last run in it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypedDict

from simstudy.config.values import to_text

FORMAT_VERSION = 1


class Recipe(TypedDict):
    """All that decides what a generator or a method computes."""

    name: str
    options: dict[str, Any]
    code: dict[str, str]
    files: dict[str, str]


@dataclass(frozen=True)
class Manifest:
    """Plain data that maps the grid and the labels to keys in the store.

    ``cells`` has a key for each point of the grid, with the last axis varying fastest, and
    ``methods`` a key for each label. Each axis has a name, coordinates and parameters.
    """

    name: str
    folder: str
    seed: int
    replicates: int
    min_replicates: int
    target_mcse: float | None
    alpha: list[float]
    axes: list[dict[str, Any]]
    generator: Recipe
    recipes: dict[str, Recipe]
    methods: dict[str, str]
    cells: list[str]
    config: dict[str, Any]
    versions: dict[str, str]
    format_version: int = FORMAT_VERSION

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis["coordinates"]) for axis in self.axes)

    @property
    def method_keys(self) -> list[str]:
        """The distinct methods: two labels for the same function and options share a key."""
        return list(dict.fromkeys(self.methods.values()))

    def cell_names(self) -> Iterator[str]:
        """Name each cell as ``--cell`` takes it."""
        for parts in itertools.product(*(axis["parameters"] for axis in self.axes)):
            yield ",".join(
                f"{key}={to_text(value)}" for part in parts for key, value in part.items()
            )
