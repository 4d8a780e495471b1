"""What the driver and a worker say to each other."""

from dataclasses import dataclass, field
from typing import NamedTuple

from simstudy.config.study import Cell
from simstudy.limits import Limits
from simstudy.plan.gaps import Gap
from simstudy.store.records import Record
from simstudy.worker.shared_progress import Invocation

GENERATOR = "generator"
"""Stands for the generator among the keys of methods."""

STEP = "step "
"""Goes before the label of a step among the keys of methods."""

Outputs = dict[tuple[str, int], bytes]
"""The pickled outputs of stored steps, by the step's label and the replicate."""


class Piece(NamedTuple):
    """Replicates of one cell.

    Attributes
    ----------
    prepared
        The name of a payload for each of its ``functions`` that has prepared.
    steps
        The labels of the steps that its methods need.
    stored
        The outputs of those steps that the folder has.
    """

    cell: str
    parameters: Cell
    gap: Gap
    prepared: dict[str, str]
    steps: tuple[str, ...] = ()
    stored: Outputs | None = None

    @property
    def functions(self) -> tuple[str, ...]:
        """`GENERATOR`, the keys of its methods, and `STEP` with the label of each step."""
        return (GENERATOR, *self.gap.methods, *(STEP + label for label in self.steps))


@dataclass
class Task:
    """Pieces to compute for at most ``seconds``, or the functions to ``prepare`` for one piece.

    One call of a generator or a method may take ``timeout`` seconds. The calls in ``verdicts``
    are not made: each has ended an earlier attempt at the task, and fails with that text. It
    ends early once it has ``most_bytes`` of steps' outputs to store. While it lasts, a worker gives
    a sign of life every ``heartbeat_seconds``.
    """

    job: str
    pieces: list[Piece]
    seconds: float = float("inf")
    prepare: tuple[str, ...] = ()
    timeout: float | None = None
    verdicts: dict[Invocation, str] = field(default_factory=dict)
    most_bytes: int = 1 << 24
    heartbeat_seconds: float = 3
    limits: Limits = field(default_factory=Limits)

    @property
    def payloads(self) -> list[str]:
        """Name the large things that it needs, which a worker keeps from task to task."""
        return [self.job, *(name for piece in self.pieces for name in piece.prepared.values())]


@dataclass
class Outcome:
    """The records and steps' outputs of each piece begun, or the preparations with their times.

    A worker that lacks payloads names them in ``missing``, and one that cannot run the job says
    why in ``refusal``. Nothing was done if the worker was ``lost``.
    """

    records: list[list[Record]] = field(default_factory=list)
    outputs: list[Outputs] = field(default_factory=list)
    prepared: dict[str, tuple[bytes, float]] = field(default_factory=dict)
    missing: list[str] = field(default_factory=list)
    refusal: str = ""
    lost: bool = False


class Heartbeat(NamedTuple):
    """A worker's sign of life during a long task: the call under way, and its seconds so far."""

    call: Invocation | None
    seconds: float
