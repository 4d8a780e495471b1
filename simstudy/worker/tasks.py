"""What the driver and a worker say to each other."""

from dataclasses import dataclass, field
from typing import NamedTuple

from simstudy.config.study import Cell
from simstudy.plan.gaps import Gap
from simstudy.store.records import Record
from simstudy.worker.shared_progress import Invocation

GENERATOR = "generator"
"""Stands for the generator among the keys of methods."""


class Piece(NamedTuple):
    """Replicates of one cell. ``prepared`` names a payload for each step that has prepared."""

    cell: str
    parameters: Cell
    gap: Gap
    prepared: dict[str, str]

    @property
    def steps(self) -> tuple[str, ...]:
        return (GENERATOR, *self.gap.methods)


@dataclass
class Task:
    """Pieces to compute for at most ``seconds``, or the steps to ``prepare`` for one piece.

    One call of a generator or a method may take ``timeout`` seconds. The calls in ``verdicts``
    are not made: each has ended an earlier attempt at the task, and fails with that text.
    """

    job: str
    pieces: list[Piece]
    seconds: float = float("inf")
    prepare: tuple[str, ...] = ()
    timeout: float | None = None
    verdicts: dict[Invocation, str] = field(default_factory=dict)

    @property
    def payloads(self) -> list[str]:
        """Name the large things that it needs, which a worker keeps from task to task."""
        return [self.job, *(name for piece in self.pieces for name in piece.prepared.values())]


@dataclass
class Outcome:
    """The records of each piece that was begun, or the pickled preparations with their times.

    A worker that lacks payloads names them in ``missing``, and one that cannot run the job says
    why in ``refusal``. Nothing was done if the worker was ``lost``.
    """

    records: list[list[Record]] = field(default_factory=list)
    prepared: dict[str, tuple[bytes, float]] = field(default_factory=dict)
    missing: list[str] = field(default_factory=list)
    refusal: str = ""
    lost: bool = False


class Heartbeat(NamedTuple):
    """A worker's sign of life during a long task: the call under way, and its seconds so far."""

    call: Invocation | None
    seconds: float


def heartbeat_seconds(task: Task) -> float:
    """The time between heartbeats. A task that goes to plan ends before the first."""
    return 1.5 * max(task.seconds, 2)
