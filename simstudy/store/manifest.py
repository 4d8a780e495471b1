"""What a results folder says of the study that was last run in it."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from simstudy.config.floats import Floats
from simstudy.config.study import Axis, Call, Study, name_cell
from simstudy.contract.seeding.streams import digest
from simstudy.limits import THREADS
from simstudy.wording import counted, listed

FORMAT_VERSION = 3
EXCLUDED = "excluded"
"""The key of every cell that a study leaves out, and of a method where it is left out."""

Code = dict[str, dict[str, str]]
"""Fingerprints by `code_name`."""


def code_name(kind: str, name: str, text: str | None = None) -> str:
    """Name a function or an object, or what a function reaches through a text that it is given."""
    return f"{kind} {name}" + ("" if text is None else f" {text!r}")


class Recipe(TypedDict):
    """All that decides what a generator or a method computes."""

    name: str
    options: dict[str, Any]
    code: dict[str, str]
    files: dict[str, str]
    returns: NotRequired[str | Sequence[str]]
    score: NotRequired[dict[str, Any]]
    deterministic: NotRequired[bool]
    inputs: NotRequired[dict[str, str]]
    score_inputs: NotRequired[dict[str, str]]
    store: NotRequired[bool]


class TruthKeys(TypedDict):
    """Where the first ``repeats`` calls of a computed truth are, for the key of each cell."""

    cells: dict[str, str]
    method: str
    repeats: int


class PreviousCodeVersion(TypedDict):
    """What the keys of an earlier run in the folder were made from, besides its study."""

    code: Code
    floats: Floats
    format: int


class Unreproducible(TypedDict):
    """A method's key, the key of a cell in which it did not repeat itself, and what it gave."""

    method: str
    cell: str
    text: str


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

    ``steps`` and ``step_keys`` have each step's recipe and first key, by its label, and ``absent``
    the labels of the methods that are excluded in a cell. ``roots`` are the folders that the
    study's modules were imported from.

    The rest is the folder's history. ``earlier`` has previous versions of the code, ``reused`` the
    replicates that were kept across a change, and ``not_reusable`` the changes that replays have
    shown to matter. ``set_aside`` counts how often a method's replicates have proved stale, by its
    first key. Each time gave it a new key.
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
    code: Code = field(default_factory=dict)
    floats: Floats = field(default_factory=dict)
    earlier: list[PreviousCodeVersion] = field(default_factory=list)
    reused: list[Reuse] = field(default_factory=list)
    not_reusable: list[str] = field(default_factory=list)
    set_aside: dict[str, int] = field(default_factory=dict)
    unreproducible: list[Unreproducible] = field(default_factory=list)
    steps: dict[str, Recipe] = field(default_factory=dict)
    step_keys: dict[str, str] = field(default_factory=dict)
    absent: dict[str, list[str]] = field(default_factory=dict)
    truth: TruthKeys | None = None
    roots: list[str] = field(default_factory=list)
    shard: list[int] = field(default_factory=list)
    format_version: int = FORMAT_VERSION

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis["coordinates"]) for axis in self.axes)

    @property
    def method_keys(self) -> list[str]:
        """The distinct methods: two labels for the same function and options share a key."""
        return list(dict.fromkeys(self.methods.values()))

    def methods_in(self, cell: str) -> dict[str, str]:
        """Give the key of each label that is run in the cell with this key."""
        absent = self.absent.get(cell)
        return (
            {k: v for k, v in self.methods.items() if k not in absent} if absent else self.methods
        )

    def keys_in(self, cell: str) -> dict[str, str]:
        """Give the key under which to read each label in a cell, `EXCLUDED` if it is not run."""
        return dict.fromkeys(self.methods, EXCLUDED) | self.methods_in(cell)

    def method_keys_in(self, cell: str) -> list[str]:
        return list(dict.fromkeys(self.methods_in(cell).values()))

    @property
    def stored_steps(self) -> dict[str, str]:
        """The key of each step whose outputs are stored, by its label."""
        firsts = {k: key for k, key in self.step_keys.items() if self.steps[k].get("store")}
        return {label: _later_key(k, self.set_aside.get(k, 0)) for label, k in firsts.items()}

    @property
    def generator_key(self) -> str:
        return digest(self.seed, self.generator["code"])

    @property
    def first_keys(self) -> dict[str, str]:
        """The key that each label had before any of its replicates were set aside."""
        first = {_later_key(key, times): key for key, times in self.set_aside.items()}
        return {label: first.get(key, key) for label, key in self.methods.items()}

    def was_set_aside(self, method: str) -> bool:
        return method not in self.first_keys.values()

    def with_set_aside(self, counts: Mapping[str, int]) -> "Manifest":
        """Give the manifest with the higher of these counts and its own, and the keys to match."""
        counts = self.set_aside | {k: max(n, self.set_aside.get(k, 0)) for k, n in counts.items()}
        methods = {label: _later_key(k, counts.get(k, 0)) for label, k in self.first_keys.items()}
        return replace(self, set_aside=counts, methods=methods)

    def setting_aside(self, method: str, steps: Iterable[str] = ()) -> "Manifest":
        """Give the manifest with new keys for a method, and for the steps of these labels."""
        key = next(self.first_keys[label] for label, key in self.methods.items() if key == method)
        keys = [key, *(self.step_keys[label] for label in steps)]
        return self.with_set_aside({key: self.set_aside.get(key, 0) + 1 for key in keys})

    def current_unreproducible(self) -> list[Unreproducible]:
        """List the entries that are about this study's methods and cells."""
        methods, cells = set(self.methods.values()), set(self.cells)
        return [e for e in self.unreproducible if e["method"] in methods and e["cell"] in cells]

    def unreproducible_notes(self) -> list[str]:
        """Say which methods are not reproducible, with the evidence against the first."""
        texts = {entry["method"]: entry["text"] for entry in self.current_unreproducible()[::-1]}
        labels = [label for label, key in self.methods.items() if key in texts]
        if not labels:
            return []
        first = f"for {labels[0]}, " * (len(labels) > 1) + texts[self.methods[labels[0]]]
        return [f"the results of {listed(labels, 20)} are not reproducible ({first})"]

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

    def cell_name(self, key: str) -> str:
        """Name the cell that has this key."""
        return next(itertools.islice(self.cell_names(), self.cells.index(key), None))

    def study(self, folder: Path | None = None) -> Study:
        """Rebuild the study, with its files looked for in ``folder`` if they have moved."""

        def call(recipe: Recipe) -> Call:
            options = dict(recipe.get("score", {}))
            inputs = recipe.get("score_inputs", {})
            return Call(
                name=recipe["name"],
                options=recipe["options"],
                returns=recipe.get("returns"),
                score=Call(options.pop("name"), options, inputs=inputs) if options else None,
                deterministic=recipe.get("deterministic"),
                inputs=recipe.get("inputs", {}),
                is_stored=recipe.get("store", False),
            )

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
            steps={label: call(recipe) for label, recipe in self.steps.items()},
            is_settled=True,
            varied=self.varied,
            floats=self.floats,
            timeout=self.config.get("timeout"),
            cluster={"kind": "serial", "threads": int(self.generator["code"].get(THREADS, 1))},
            **self.design,
        )

    def most(self, key: str) -> int:
        """The most replicates that a cell gets."""
        return 0 if key == EXCLUDED else self.limits.get(key, self.replicates)


def _later_key(first: str, times: int) -> str:
    return digest(first, times) if times else first
