"""A study as plain, frozen data: all that the engine knows of a config."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Coordinate = bool | int | float | str


@dataclass(frozen=True)
class Call:
    """A function, named as in the study file, and its fixed keyword arguments."""

    name: str
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Axis:
    """One dimension of the grid.

    At position ``i`` the cube's coordinate is ``coordinates[i]`` and the generator gets
    ``parameters[i]``: one argument on a plain axis, several on a linked one.
    """

    name: str
    coordinates: tuple[Coordinate, ...]
    parameters: tuple[Mapping[str, Any], ...]


@dataclass(frozen=True)
class Study:
    """A validated study.

    With ``target_mcse``, a cell runs between ``min_replicates`` and ``replicates``.
    ``folder`` anchors file references, and ``config`` is the whole resolved config.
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

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.coordinates) for axis in self.axes)

    @property
    def n_cells(self) -> int:
        return math.prod(self.shape)

    def cells(self) -> Iterator[Mapping[str, Any]]:
        """Every argument of the generator at each point, with the last axis varying fastest."""
        for index in itertools.product(*map(range, self.shape)):
            parameters = dict(self.generator.options)
            for axis, position in zip(self.axes, index, strict=True):
                parameters.update(axis.parameters[position])
            yield parameters
