"""What a results folder says of the study that was last run in it."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from simstudy.config.study import Axis, Call, Study, name_cell
from simstudy.contract.seeding.streams import digest
from simstudy.wording import counted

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


class Era(TypedDict):
    """The ``code`` of an earlier run in the folder, with its Python and its format."""

    code: dict[str, dict[str, str]]
    python: str
    format: int


class Reuse(TypedDict):
    """Replicates that were kept across a change of code, for a method's and a generator's key."""

    method: str
    generator: str
    replicates: int
    replayed: int
    change: str
    date: str


@dataclass(frozen=True)
class Manifest:
    """Plain data that maps the grid and the labels to keys in the store.

    ``cells`` has a key for each point of the grid, with the last axis varying fastest, and
    ``methods`` a key for each label. Each axis has a name, coordinates and parameters.
    ``limits`` has the replicates of any cell that has its own number, ``varied`` the entry and the
    options behind each label that ``vary`` made, and ``objects`` the names that stand for objects
    of a Python session. ``code`` has the fingerprint of each function, and ``shard`` is K and N in
    the folder of a shard.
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
    code: dict[str, dict[str, str]] = field(default_factory=dict)
    earlier: list[Era] = field(default_factory=list)
    reused: list[Reuse] = field(default_factory=list)
    shard: list[int] = field(default_factory=list)
    format_version: int = FORMAT_VERSION

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis["coordinates"]) for axis in self.axes)

    @property
    def method_keys(self) -> list[str]:
        """The distinct methods: two labels for the same function and options share a key."""
        return list(dict.fromkeys(self.methods.values()))

    @property
    def generator_key(self) -> str:
        return digest(self.seed, self.generator["code"])

    def reuse_notes(self) -> list[str]:
        """Say which of this study's replicates other code has computed."""
        return [
            f"{label}: {counted(entry['replicates'], 'replicate')} reused on {entry['date']}, with "
            f"{entry['replayed']:,} replayed and unchanged, after {entry['change']}"
            for entry in self.reused
            for label, method in self.methods.items()
            if (entry["method"], entry["generator"]) == (method, self.generator_key)
        ]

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
