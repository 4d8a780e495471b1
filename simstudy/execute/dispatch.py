"""Work through a backlog on Dask workers.

Each task is pinned to a worker. Dask would otherwise pass a task that kills its worker on to the
others, and wait without end for one that nobody can run.
"""

import asyncio
import concurrent.futures
import pickle
import queue
import time
import uuid
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from distributed import Client, Future, KilledWorker

from simstudy.clusters import diagnose, given_up
from simstudy.errors import RunError
from simstudy.execute.backlog import Assignment, Backlog
from simstudy.execute.signals import Interrupts
from simstudy.worker.tasks import Outcome

_POLL_SECONDS = 0.25
_SCHEDULER_TIMEOUT = 60


@dataclass(eq=False)
class _Slot:
    """One thread of a worker, with the tasks sent to it and the parcels that it should have."""

    address: str
    flights: list["_Flight"] = field(default_factory=list)
    has: set[str] = field(default_factory=set)
    asked_for: set[str] = field(default_factory=set)


@dataclass(eq=False)
class _Flight:
    assignment: Assignment
    slot: _Slot
    future: Future
    reply: concurrent.futures.Future[bytes]


def _entry_point() -> Callable[[bytes], bytes]:
    # Being local, this is pickled by value. So the scheduler needs no simstudy, and a worker
    # without it raises ImportError where it would otherwise die unpickling the task.
    def simulate(request: bytes) -> bytes:
        from simstudy.worker.perform import serve

        return serve(request)

    return simulate


class Dispatcher:
    def __init__(self, client: Client, backlog: Backlog, worker_timeout: float) -> None:
        self._client, self._backlog, self._worker_timeout = client, backlog, worker_timeout
        self._loop = client.loop.asyncio_loop  # type: ignore[union-attr]
        self._entry = _entry_point()
        self._workers: dict[str, list[_Slot]] = {}
        self._n_slots = self._n_flights = 0
        self._landed: queue.SimpleQueue[_Flight] = queue.SimpleQueue()
        self._wanting: dict[_Slot, None] = {}
        self._last_seen = time.monotonic()
        self._demand: Future | None = None

    def run(self, interrupts: Interrupts, report: Callable[[int], None]) -> None:
        next_census = 0.0
        try:
            while not interrupts.received() and (self._n_flights or self._backlog.has_work):
                if time.monotonic() >= next_census:
                    self._census()
                    # Asking costs the scheduler's time, which workers on this machine could use.
                    pause = 1 + self._n_slots / 400 if self._workers else _POLL_SECONDS
                    next_census = time.monotonic() + pause
                self._hand_out()
                with suppress(queue.Empty):
                    self._land(self._landed.get(timeout=_POLL_SECONDS))
                report(len(self._workers))
            while not self._landed.empty():
                self._land(self._landed.get())
        finally:
            for slots in self._workers.values():
                for flight in (flight for slot in slots for flight in slot.flights):
                    flight.future.release()
            if self._demand is not None:
                self._demand.release()

    def _census(self) -> None:
        """Take on the workers that have come, and take back the tasks of those that have gone."""
        try:
            threads = self._client.sync(
                self._client.scheduler.ncores, callback_timeout=_SCHEDULER_TIMEOUT
            )
        except (OSError, AttributeError, RuntimeError) as error:
            raise RunError("lost the connection to the Dask scheduler") from error
        for address in self._workers.keys() - threads.keys():
            for slot in self._workers[address]:
                for flight in list(slot.flights):
                    self._land(flight)
                self._wanting.pop(slot, None)
                self._backlog.forget(slot)
            del self._workers[address]
        for address in threads.keys() - self._workers.keys():
            self._workers[address] = [_Slot(address) for _ in range(threads[address])]
            self._wanting.update(dict.fromkeys(self._workers[address]))
        self._n_slots = sum(threads.values())

        if self._workers:
            self._last_seen, self._demand = time.monotonic(), None
        elif given_up(self._client):
            raise RunError(f"the workers cannot start: {diagnose(self._client)}")
        elif time.monotonic() - self._last_seen > self._worker_timeout:
            raise RunError(
                f"there have been no workers for {self._worker_timeout:g} seconds "
                f"(cluster.worker_timeout)\n{diagnose(self._client)}".rstrip()
            )
        elif self._demand is None:
            # A cluster that adapts to its load starts no worker until a task is waiting.
            self._demand = self._client.submit(int, pure=False)

    def _hand_out(self) -> None:
        """Give every slot a task, and then a second, so that it need not wait between them."""
        for queued in (0, 1):
            for slot in [slot for slot in self._wanting if len(slot.flights) == queued]:
                if queued and not slot.flights[0].assignment.is_brief:
                    continue
                assignment = self._backlog.take(slot, self._n_slots, idle=not queued)
                if assignment is not None:
                    self._launch(assignment, slot)
                elif not queued or not self._backlog.has_work:
                    return

    def _parcels(self, assignment: Assignment, slot: _Slot) -> dict[str, bytes]:
        job, task = assignment.ledger.plan.job, assignment.task
        parcels = {
            k: v for k, v in assignment.prepared.items() if task.isolated or k not in slot.has
        }
        if job.key not in slot.has:
            parcels[job.key] = pickle.dumps(job)
            for file in job.data.values():
                if file.digest in slot.asked_for:
                    parcels[file.digest] = file.path.read_bytes()
        slot.has = set(task.parcels)
        return parcels

    def _launch(self, assignment: Assignment, slot: _Slot) -> None:
        request = pickle.dumps((assignment.task, self._parcels(assignment, slot)))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(
                self._entry, request, key=f"simstudy-{uuid.uuid4().hex}", workers=[slot.address]
            )

        async def fetch() -> Any:
            return await self._client.gather(future, asynchronous=True)

        reply = asyncio.run_coroutine_threadsafe(fetch(), self._loop)
        flight = _Flight(assignment, slot, future, reply)
        reply.add_done_callback(lambda _: self._landed.put(flight))
        slot.flights.append(flight)
        self._n_flights += 1
        if len(slot.flights) > 1:
            del self._wanting[slot]

    def _land(self, flight: _Flight) -> None:
        slot = flight.slot
        if flight not in slot.flights:
            return
        outcome = self._outcome(flight)
        flight.future.release()
        slot.flights.remove(flight)
        self._n_flights -= 1
        self._wanting[slot] = None
        if outcome.refusal:
            raise RunError(f"the worker at {slot.address} cannot run the study: {outcome.refusal}")
        if outcome.missing or outcome.lost:
            slot.has.clear()
            slot.asked_for.update(outcome.missing)
        self._backlog.settle(flight.assignment, outcome)

    def _outcome(self, flight: _Flight) -> Outcome:
        try:
            return pickle.loads(flight.reply.result(timeout=0))
        except (TimeoutError, concurrent.futures.CancelledError, KilledWorker, OSError):
            return Outcome(lost=True)
        except Exception as error:
            return Outcome(refusal=f"{type(error).__name__}: {error}")
