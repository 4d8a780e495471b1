"""What a Dask worker does for a driver: lend each task a runner, and report on it meanwhile."""

import pickle
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from distributed import get_worker

from simstudy.threads import thread_variables
from simstudy.worker.runner import Runner
from simstudy.worker.tasks import Heartbeat, Outcome, Task

_IDLE_SECONDS = 300
_DISMISSAL_SECONDS = 3
_BRIEF_CALL = 1
_RUNNER_ENVIRONMENT = {
    **thread_variables(1),
    # glibc would return freed memory at once, and then every replicate's arrays page-fault.
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    # Sets of text have one order in all runners. This is the seed that Dask gives its workers.
    "PYTHONHASHSEED": "6640",
}


class _Abandoned(Exception):
    """The driver no longer wants the task."""


class _Crew:
    """The runners of one driver. A driver that is killed cannot dismiss them, so they expire."""

    def __init__(self) -> None:
        self.dismissed = False
        self._idle: list[Runner] = []
        self._n_busy, self._used_at = 0, time.monotonic()
        self._change = threading.Condition()
        self._is_watched = False

    @contextmanager
    def lent(self, payloads: Iterable[str] = ()) -> Iterator[Runner]:
        with self._change:
            if self.dismissed:
                raise _Abandoned
            self._idle.sort(key=lambda runner: len(runner.payloads.keys() & payloads))
            runner = self._idle.pop() if self._idle else Runner(_RUNNER_ENVIRONMENT)
            self._n_busy += 1
            if not self._is_watched:
                self._is_watched = True
                threading.Thread(target=self._expire, name="simstudy-crew", daemon=True).start()
        try:
            yield runner
        finally:
            with self._change:
                self._idle.append(runner)
                self._n_busy, self._used_at = self._n_busy - 1, time.monotonic()
                self._change.notify_all()
                if self.dismissed and not self._n_busy:
                    self._close()

    def _expire(self) -> None:
        while not self.dismissed:
            time.sleep(_IDLE_SECONDS / 10)
            with self._change:
                if not self._n_busy and time.monotonic() > self._used_at + _IDLE_SECONDS:
                    self._is_watched = False
                    self._close()
                    return

    def _close(self) -> None:
        idle, self._idle = self._idle, []
        # Each takes a while to exit, and a local cluster has all of its runners in one crew.
        closers = [threading.Thread(target=runner.close) for runner in idle]
        for closer in closers:
            closer.start()
        for closer in closers:
            closer.join()

    def dismiss(self) -> None:
        with self._change:
            self.dismissed = True
            self._change.wait_for(lambda: not self._n_busy, _DISMISSAL_SECONDS)
            self._close()


_CREWS: dict[str, _Crew] = defaultdict(_Crew)


def greet(session: str) -> bytes:
    """Show that this thread is free, and have a runner started."""
    with suppress(_Abandoned), _CREWS[session].lent():
        pass
    return pickle.dumps(Outcome())


def dismiss(session: str) -> None:
    """End a driver's runners and all that they started, and start none for a task that is late."""
    _CREWS[session].dismiss()


def serve(session: str, key: str, python: str, request: bytes) -> bytes:
    """Carry out a pickled task, which Dask knows by ``key``, for a driver on that Python."""
    task, payloads = pickle.loads(request)
    if refusal := _foreign_bytecode(python, payloads.values()):
        return pickle.dumps(refusal)
    crew = _CREWS[session]
    try:
        with crew.lent(task.payloads) as runner:
            outcome = runner.perform(task, payloads, _Watcher(crew, session, key, task))
    except _Abandoned:
        outcome = Outcome(lost=True)
    made = (payload for payload, _ in outcome.prepared.values())
    return pickle.dumps(_foreign_bytecode(python, made) or outcome)


def _foreign_bytecode(python: str, payloads: Iterable[bytes]) -> Outcome | None:
    """Refuse functions that are pickled by value, if they would pass between two Pythons."""
    here = "{}.{}".format(*sys.version_info)
    if here != python and any(b"cloudpickle" in p and b"CodeType" in p for p in payloads):
        return Outcome(
            refusal=f"it has Python {here} and the driver {python}, and a function that is in no "
            "file, such as a lambda, cannot pass between them; use one Python on both"
        )
    return None


class _Watcher:
    def __init__(self, crew: _Crew, session: str, key: str, task: Task) -> None:
        self._crew, self._session, self._key = crew, session, key
        self._worker, self._interval = get_worker(), task.heartbeat_seconds
        self._due = time.monotonic() + self._interval

    def __call__(self, heartbeat: Heartbeat | None) -> None:
        state = self._worker.state.tasks.get(self._key)
        is_unwanted = state is None or state.state == "cancelled"
        # A task of brief calls soon ends by itself, which costs less than a new runner.
        is_stuck = heartbeat is None or heartbeat.seconds > _BRIEF_CALL
        if self._crew.dismissed or (is_unwanted and is_stuck):
            raise _Abandoned
        if heartbeat and time.monotonic() > self._due:
            self._due = time.monotonic() + self._interval
            call = heartbeat.call and list(heartbeat.call)
            self._worker.log_event(self._session, [self._key, call, heartbeat.seconds])
