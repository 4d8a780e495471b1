"""A study as plain, frozen data: all that the engine knows of a config."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from simstudy.config.expressions import UndefinedName, evaluate
from simstudy.config.values import to_text
from simstudy.errors import InputError

Coordinate = bool | int | float | str


@dataclass(frozen=True)
class Call:
    """A function, named as in the study file, and its fixed keyword arguments.

    A method's ``returns``, ``score`` and ``deterministic`` stay among its options until its
    signature is known, and so does a step's ``store``. ``inputs`` then has the label of the step
    that each of the function's parameters names.
    """

    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    returns: str | Sequence[str] | None = None
    score: "Call | None" = None
    deterministic: bool | None = None
    inputs: Mapping[str, str] = field(default_factory=dict)
    is_stored: bool = False

    @property
    def all_inputs(self) -> list[str]:
        """The labels of the steps that it or its score names."""
        return list(
            dict.fromkeys([*self.inputs.values(), *(self.score or _NOTHING).inputs.values()])
        )


_NOTHING = Call("")


@dataclass(frozen=True)
class Axis:
    """One dimension of the grid.

    At position ``i`` the cube's coordinate is ``coordinates[i]`` and the generator gets
    ``parameters[i]``: one argument on a plain axis, several on a linked one. On a linked axis,
    ``name`` chooses the generator.
    """

    name: str
    coordinates: Sequence[Coordinate]
    parameters: Sequence[Mapping[str, Any]]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for part in self.parameters for name in part))

    @property
    def names_generators(self) -> bool:
        return self.name != "name" and "name" in self.parameters[0]


class Cell(dict[str, Any]):
    """The arguments of the generator at one point of the grid.

    Its random streams derive from all of them but those in ``common``, where ``name`` stands for
    the generator.
    """

    generator = ""
    common: Sequence[str] = ()
    is_excluded = False


NO_CELL = Cell()
NO_CELL.is_excluded = True


@dataclass(frozen=True)
class Study:
    """A validated study.

    With ``target_mcse``, a cell runs between ``min_replicates`` and ``replicates``.
    ``folder`` anchors file references, and ``config`` is the whole resolved config. ``objects``
    holds what a study in Python has in place of names and plain values, by the text that stands
    for each. ``limits`` may give each cell its own number of replicates, where 0 excludes it.
    Once it ``is_settled``, each value of a ``vary`` is a method or a step of its own, and
    ``varied`` has the entry and the options behind each such label.
    ``floats`` has the whole numbers that were written as floats: see `floats.as_written`.
    ``verify`` is whether a run replays stored replicates before it trusts them.
    """

    name: str
    folder: Path
    seed: int
    replicates: int
    alpha: tuple[float, ...]
    generator: Call
    axes: tuple[Axis, ...]
    methods: Mapping[str, Call]
    target_mcse: float | None = None
    min_replicates: int = 100
    timeout: float | None = None
    cluster: Mapping[str, Any] = field(default_factory=lambda: {"kind": "serial"})
    config: Mapping[str, Any] = field(default_factory=dict)
    score: Call | None = None
    derive: Mapping[str, str] = field(default_factory=dict)
    exclude: Sequence[str] = ()
    common: Sequence[str] = ()
    objects: Mapping[str, Any] = field(default_factory=dict)
    limits: Sequence[int] = ()
    steps: Mapping[str, Call] = field(default_factory=dict)
    truth: Call | None = None
    is_settled: bool = False
    varied: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    floats: Mapping[str, Mapping[str, Mapping[str, Any]]] = field(default_factory=dict)
    verify: bool = True

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.coordinates) for axis in self.axes)

    @property
    def n_cells(self) -> int:
        return math.prod(self.shape)

    @property
    def generators(self) -> list[str]:
        named = [p["name"] for axis in self.axes if axis.names_generators for p in axis.parameters]
        return list(dict.fromkeys(named)) or [self.generator.name]

    def cells(self) -> Iterator[Cell]:
        """Every point of the grid, excluded or not, with the last axis varying fastest."""
        for index, parts in enumerate(itertools.product(*(a.parameters for a in self.axes))):
            if self.limits and not self.limits[index]:
                yield NO_CELL
            else:
                yield self.cell(parts)

    def cell(self, parts: Sequence[Mapping[str, Any]]) -> Cell:
        """The cell that has these parameters from the axes."""
        cell = Cell(self.generator.options)
        for part in parts:
            cell.update(part)
        try:
            self._complete(cell)
        except InputError as error:
            raise InputError(
                f"{error}, in the cell {name_cell(parts)}" if parts else error
            ) from None
        cell.generator = self.generator.name or cell.pop("name")
        cell.common = self.common
        return cell

    def _complete(self, cell: Cell) -> None:
        # A cell may be excluded because something cannot be derived in it.
        failures = []
        for name, expression in self.derive.items():
            try:
                cell[name] = evaluate(expression, cell)
            except InputError as error:
                failures.append(InputError(f"derive.{name}: {error}"))
        for condition in self.exclude:
            # It does not hold for a generator that lacks one of its parameters.
            with suppress(UndefinedName):
                holds = evaluate(condition, cell)
                if not isinstance(holds, bool):
                    raise InputError(f"exclude: {condition!r} is neither true nor false")
                if holds:
                    cell.is_excluded = True
                    return
        if failures:
            raise failures[0]


def name_cell(parts: Sequence[Mapping[str, Any]]) -> str:
    """Name a cell as ``--cell`` takes it."""
    return ",".join(f"{key}={to_text(value)}" for part in parts for key, value in part.items())
