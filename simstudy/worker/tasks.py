"""What the driver and a worker say to each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from simstudy.plan.gaps import Gap
from simstudy.store.records import Record

GENERATOR = "generator"
"""Stands for the generator among the keys of methods."""


class Piece(NamedTuple):
    """Replicates of one cell. ``prepared`` names a parcel for each step that has prepared."""

    cell: str
    parameters: Mapping[str, Any]
    gap: Gap
    prepared: dict[str, str]


@dataclass
class Task:
    """Pieces to compute for at most ``seconds``, or the steps to ``prepare`` for one piece.

    An ``isolated`` task runs in a process of its own, because one like it has killed a worker.
    """

    job: str
    pieces: list[Piece]
    seconds: float = float("inf")
    prepare: tuple[str, ...] = ()
    isolated: bool = False

    @property
    def parcels(self) -> list[str]:
        """Name the large things that it needs, which a worker keeps from task to task."""
        return [self.job, *(name for piece in self.pieces for name in piece.prepared.values())]


@dataclass
class Outcome:
    """The records of each piece that was begun, or the pickled preparations with their times.

    A worker that lacks parcels names them in ``missing``, and one that cannot run the job says
    why in ``refusal``. Nothing was done if the worker was ``lost``. An isolated task says
    whether anything ``crashed``.
    """

    records: list[list[Record]] = field(default_factory=list)
    prepared: dict[str, tuple[bytes, float]] = field(default_factory=dict)
    missing: list[str] = field(default_factory=list)
    refusal: str = ""
    lost: bool = False
    crashed: bool = False
