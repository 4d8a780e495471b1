"""What a results folder says of the study that was last run in it."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from simstudy.config.study import Axis, Call, Study, name_cell

FORMAT_VERSION = 2
EXCLUDED = "excluded"
"""The key of every cell that a study leaves out."""


class Recipe(TypedDict):
    """All that decides what a generator or a method computes."""

    name: str
    options: dict[str, Any]
    code: dict[str, str]
    files: dict[str, str]
    returns: NotRequired[str | Sequence[str]]
    score: NotRequired[dict[str, Any]]


@dataclass(frozen=True)
class Manifest:
    """Plain data that maps the grid and the labels to keys in the store.

    ``cells`` has a key for each point of the grid, with the last axis varying fastest, and
    ``methods`` a key for each label. Each axis has a name, coordinates and parameters.
    ``limits`` has the replicates of any cell that has its own number, ``varied`` the entry and the
    options behind each label that ``vary`` made, and ``objects`` the names that stand for objects
    of a Python session.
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
    design: dict[str, Any] = field(default_factory=dict)
    limits: dict[str, int] = field(default_factory=dict)
    varied: dict[str, dict[str, Any]] = field(default_factory=dict)
    objects: list[str] = field(default_factory=list)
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
        return map(name_cell, itertools.product(*(axis["parameters"] for axis in self.axes)))

    def study(self, folder: Path | None = None) -> Study:
        """Rebuild the study, with its files looked for in ``folder`` if they have moved."""

        def call(recipe: Recipe) -> Call:
            options = dict(recipe.get("score", {}))
            score = Call(options.pop("name"), options) if options else None
            return Call(recipe["name"], recipe["options"], recipe.get("returns"), score)

        return Study(
            name=self.name,
            folder=folder or Path(self.folder),
            seed=self.seed,
            replicates=self.replicates,
            alpha=tuple(self.alpha),
            generator=call(self.generator),
            axes=tuple(Axis(**axis) for axis in self.axes),
            methods={label: call(recipe) for label, recipe in self.recipes.items()},
            limits=[self.most(key) for key in self.cells] if self.limits else (),
            **self.design,
        )

    def most(self, key: str) -> int:
        """The most replicates that a cell gets."""
        return 0 if key == EXCLUDED else self.limits.get(key, self.replicates)
