"""The tasks that are on workers, and which of them deserve another attempt elsewhere."""

import concurrent.futures
import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from simstudy.execute.backlog import Assignment
from simstudy.worker.tasks import Heartbeat

if TYPE_CHECKING:
    from distributed import Future

_PULSES_MISSED = 3
_TIMES_SLOWER = 5
_LEAST_OVERDUE = 10
_LEAST_OVERDUE_UNTRIED = 30


@dataclass(eq=False)
class Slot:
    """One thread of a worker, with the tasks sent to it and the payloads that it should have."""

    address: str
    flights: list["Flight"] = field(default_factory=list)
    has: set[str] = field(default_factory=set)
    asked_for: set[str] = field(default_factory=set)
    heard_at: float = 0.0


@dataclass(eq=False)
class Flight:
    """An attempt at an assignment. One with none is a greeting, which a free slot answers."""

    assignment: Assignment | None
    slot: Slot
    future: "Future"
    reply: concurrent.futures.Future[bytes]
    sent_at: float = field(default_factory=time.monotonic)
    heartbeat: Heartbeat | None = None


def is_silent(flight: Flight, now: float) -> bool:
    assert flight.assignment
    quiet = now - max(flight.slot.heard_at, flight.sent_at)
    return quiet > _PULSES_MISSED * flight.assignment.task.heartbeat_seconds


def is_straggling(assignment: Assignment, flights: list[Flight], now: float) -> bool:
    """Tell whether the attempts at an assignment have all gone silent, or are far too slow.

    The work itself may be what is slow, so a second live attempt is the last.
    """
    live = [flight for flight in flights if not is_silent(flight, now)]
    if len(live) != 1:
        return not live
    usual, is_own = assignment.usual_seconds()
    if usual is None:
        return False
    least = _LEAST_OVERDUE if is_own else _LEAST_OVERDUE_UNTRIED
    return now - live[0].sent_at > max(_TIMES_SLOWER * usual, least, assignment.task.seconds * 2)
