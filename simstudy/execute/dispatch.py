"""Work through a backlog on Dask workers.

Each task is pinned to a worker. Dask would otherwise pass a task that kills its worker on to the
others, and wait without end for one that nobody can run.
"""

import asyncio
import concurrent.futures
import gc
import pickle
import queue
import sys
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from distributed import Client, Future, KilledWorker

from simstudy.clusters import diagnose, given_up
from simstudy.errors import RunError
from simstudy.execute.backlog import Assignment, Backlog
from simstudy.execute.flights import Flight, Slot, is_silent, is_straggling
from simstudy.execute.session import SESSIONS, remotely
from simstudy.execute.signals import Interrupts
from simstudy.execute.stalls import Stalls
from simstudy.worker.shared_progress import Invocation
from simstudy.worker.tasks import Heartbeat, Outcome

_POLL_SECONDS = 0.25
_LONGEST_PAUSE = 3
_SCHEDULER_TIMEOUT = 60
_HEARD_LATELY = 5
_BYTES_BETWEEN_COLLECTIONS = 1 << 24
_PYTHON = "{}.{}".format(*sys.version_info)


class Dispatcher:
    def __init__(self, client: Client, backlog: Backlog, worker_timeout: float) -> None:
        self._client, self._backlog, self._worker_timeout = client, backlog, worker_timeout
        self._loop = client.loop.asyncio_loop  # type: ignore[union-attr]
        self._session = SESSIONS[client]
        self._workers: dict[str, list[Slot]] = {}
        self._n_slots = 0
        self._flights: dict[object, Flight] = {}
        self._attempts: dict[Assignment, list[Flight]] = {}
        self._landed: queue.SimpleQueue[Flight] = queue.SimpleQueue()
        self._wanting: dict[Slot, None] = {}
        self._last_seen = time.monotonic()
        self._demand: Future | None = None
        self._bytes_passed = 0

    def run(self, interrupts: Interrupts, report: Callable[[int], None], stalls: Stalls) -> None:
        next_census = 0.0
        self._client.subscribe_topic(self._session, self._feel_heartbeat)
        # What exists already is left out of collections, which makes them quick.
        gc.freeze()
        try:
            while not interrupts.received() and (self._attempts or self._backlog.has_work):
                if time.monotonic() >= next_census:
                    self._census()
                    self._hand_out()
                    self._relieve_stragglers()
                    stalls.update(self._heartbeats())
                    seconds = self._backlog.task_seconds(self._n_slots)
                    # Asking costs the scheduler's time, which workers on this machine could use.
                    pause = max(1 + self._n_slots / 400, min(seconds / 4, _LONGEST_PAUSE))
                    next_census = time.monotonic() + (pause if self._workers else _POLL_SECONDS)
                self._hand_out()
                with suppress(queue.Empty):
                    self._land(self._landed.get(timeout=_POLL_SECONDS))
                report(len(self._workers))
            while not self._landed.empty():
                self._land(self._landed.get())
        finally:
            gc.unfreeze()
            for flight in list(self._flights.values()):
                self._recall(flight)
            if self._demand is not None:
                self._demand.release()
            with suppress(Exception):
                self._client.unsubscribe_topic(self._session)

    def _census(self) -> None:
        """Take on the workers that have come, and take back the tasks of those that have gone."""
        try:
            threads = self._client.sync(
                self._client.scheduler.ncores, callback_timeout=_SCHEDULER_TIMEOUT
            )
        except (OSError, AttributeError, RuntimeError) as error:
            raise RunError("lost the connection to the Dask scheduler") from error
        for address in self._workers.keys() - threads.keys():
            for slot in self._workers.pop(address):
                for flight in list(slot.flights):
                    self._land(flight)
                self._wanting.pop(slot, None)
                self._backlog.forget(slot)
        for address in threads.keys() - self._workers.keys():
            self._workers[address] = [Slot(address) for _ in range(threads[address])]
            for slot in self._workers[address]:
                self._launch(None, slot)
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
                if queued and not ((first := slot.flights[0].assignment) and first.is_brief):
                    continue
                assignment = self._backlog.take(slot, self._n_slots, idle=not queued)
                if assignment is not None:
                    self._launch(assignment, slot)
                elif not queued or not self._backlog.has_work:
                    return

    def _relieve_stragglers(self) -> None:
        """Give the idle slots, for which the backlog has nothing, what others are sitting on."""
        now = time.monotonic()
        idle = [slot for slot in self._wanting if not slot.flights]
        for assignment, flights in self._attempts.items() if idle else ():
            if is_straggling(assignment, flights, now):
                busy = {flight.slot.address for flight in flights}
                for slot in [slot for slot in idle if slot.address not in busy]:
                    idle.remove(slot)
                    # It may have been suspended while it was idle.
                    is_awake = now - slot.heard_at < _HEARD_LATELY
                    self._launch(assignment if is_awake else None, slot)
                    if is_awake:
                        break

    def _feel_heartbeat(self, event: tuple[float, Any]) -> None:
        key, call, seconds = event[1]
        if flight := self._flights.get(key):
            flight.heartbeat = Heartbeat(call and Invocation(*call), seconds)
            flight.slot.heard_at = time.monotonic()

    def _heartbeats(self) -> Iterator[tuple[Assignment, Heartbeat]]:
        now = time.monotonic()
        for assignment, flights in self._attempts.items():
            for flight in flights:
                if flight.heartbeat and not is_silent(flight, now):
                    yield assignment, flight.heartbeat

    def _payloads(self, assignment: Assignment, slot: Slot) -> dict[str, bytes]:
        job = assignment.ledger.plan.job
        payloads = {k: v for k, v in assignment.prepared.items() if k not in slot.has}
        if job.key not in slot.has:
            payloads[job.key] = pickle.dumps(job)
            for file in job.data.values():
                if file.digest in slot.asked_for:
                    payloads[file.digest] = file.path.read_bytes()
        slot.has = set(assignment.task.payloads)
        return payloads

    def _launch(self, assignment: Assignment | None, slot: Slot) -> None:
        key = f"simstudy-{uuid.uuid4().hex}"
        call = remotely("greet", session=self._session)
        if assignment:
            request = pickle.dumps((assignment.task, self._payloads(assignment, slot)))
            call = remotely("serve", session=self._session, key=key, py=_PYTHON, request=request)
            self._count_bytes(len(request))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(*call, key=key, workers=[slot.address])

        async def fetch() -> Any:
            return await self._client.gather(future, asynchronous=True)

        reply = asyncio.run_coroutine_threadsafe(fetch(), self._loop)
        flight = self._flights[key] = Flight(assignment, slot, future, reply)
        reply.add_done_callback(lambda _: self._landed.put(flight))
        slot.flights.append(flight)
        if assignment:
            self._attempts.setdefault(assignment, []).append(flight)
        if len(slot.flights) > 1:
            self._wanting.pop(slot, None)

    def _count_bytes(self, size: int) -> None:
        """Free the requests and replies that have passed, once they add up.

        They are held in reference cycles, and Python collects those by the number of objects, not
        by their size.
        """
        self._bytes_passed += size
        if self._bytes_passed > _BYTES_BETWEEN_COLLECTIONS:
            self._bytes_passed = 0
            gc.collect()

    def _recall(self, flight: Flight) -> None:
        """Forget a flight. If it is still under way, its worker sees that and gives it up."""
        del self._flights[flight.future.key]
        flight.slot.flights.remove(flight)
        flight.future.release()

    def _land(self, flight: Flight) -> None:
        """Settle an assignment by its first answer, or by the loss of its last attempt."""
        slot, assignment = flight.slot, flight.assignment
        if flight not in slot.flights:
            return
        outcome = _outcome(flight)
        self._count_bytes(sum(len(o) for outputs in outcome.outputs for o in outputs.values()))
        self._recall(flight)
        self._wanting[slot], slot.heard_at = None, time.monotonic()
        if outcome.refusal:
            raise RunError(f"the worker at {slot.address} cannot run the study: {outcome.refusal}")
        if is_void := bool(outcome.missing or outcome.lost):
            slot.has.clear()
            slot.asked_for.update(outcome.missing)
        if assignment is None:
            return
        rivals = self._attempts[assignment]
        rivals.remove(flight)
        if is_void and rivals:
            return
        for rival in self._attempts.pop(assignment):
            self._recall(rival)
            rival.slot.has.clear()
            if not rival.slot.flights:
                self._launch(None, rival.slot)
        self._backlog.settle(assignment, outcome)


def _outcome(flight: Flight) -> Outcome:
    try:
        return pickle.loads(flight.reply.result(timeout=0))
    except (TimeoutError, concurrent.futures.CancelledError, KilledWorker, OSError):
        return Outcome(lost=True)
    except Exception as error:
        return Outcome(refusal=f"{type(error).__name__}: {error}")
