"""Run tasks in a child process, which is ended if a call passes a limit and replaced if it dies.

There the user's code has a main thread and may start processes, as under ``simstudy check``, and
whatever it does to the GIL the process that watches it stays responsive.
"""

import pickle
import queue
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

from simstudy import limits, platforms
from simstudy.worker.parent import EXIT_SECONDS, Child
from simstudy.worker.shared_progress import PREPARATION, Invocation, Stopwatch
from simstudy.worker.tasks import Heartbeat, Outcome, Task

Watcher = Callable[[Heartbeat | None], None]
"""Called now and then during a task, with None while the child is stopped. It may raise."""

TICK = 0.25
_SHORTEST_TICK = 0.005
_MOST_UNEXPLAINED = 3


def is_verdict(error: str) -> bool:
    """Tell whether the text of a failure is that of a call which passed a limit or crashed."""
    return is_over_limit(error) or bool(re.search(r"the process crashed \(.*\)$", error))


def is_over_limit(error: str) -> bool:
    """Tell whether it is that of a call which ran out of time or of memory."""
    return limits.has_outgrown(error) or bool(
        re.search(r"timed out after \S+ s \(timeout\)$", error)
    )


class _Ended(Exception):
    """The child is gone: in which call, after how long, and why."""

    def __init__(self, call: Invocation | None, block: int, seconds: float, verdict: str) -> None:
        self.call, self.block, self.seconds, self.verdict = call, block, seconds, verdict


class _Killed(_Ended):
    """It was ended from outside, as a rule, so the call gets a second chance."""


class _Crowded(_Ended):
    """It outgrew its memory, most of which earlier calls may have left behind."""


class Runner:
    """One child at a time, and the payloads that its successor would need.

    A library may fail in a fork for no fault of the call's. So a ``forked`` child has no successor,
    and a task that ends it is lost. Any other gets the variables of ``environment``.
    """

    def __init__(
        self, environment: Mapping[str, str] | None = None, *, forked: bool = False
    ) -> None:
        self._environment, self._is_forked = environment or {}, forked
        self.payloads: dict[str, bytes] = {}
        self._files: set[str] = set()
        self._child: Child | None = Child(self._environment, forked=forked)

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            child.end(EXIT_SECONDS / 2)

    def perform(self, task: Task, payloads: Mapping[str, bytes], watch: Watcher) -> Outcome:
        """Carry out a task. After a call that ends the child, do it again up to that call."""
        needed = set(task.payloads)
        self._files |= payloads.keys() - needed
        held = self.payloads | dict(payloads)
        self.payloads = {name: held[name] for name in held if name in needed or name in self._files}
        if missing := [name for name in task.payloads if name not in held]:
            return Outcome(missing=missing)

        spent: dict[Invocation, float] = {}
        unexplained = 0
        while True:
            is_fresh = self._child is None
            try:
                outcome = self._attempt(task, payloads, watch)
                if outcome.missing:
                    outcome = self._attempt(task, self.payloads, watch)
                return _charged(outcome, spent)
            except _Ended as ended:
                if self._is_forked:
                    return Outcome(lost=True)
                call, verdict = ended.call, ended.verdict
                if call is None or call in task.verdicts:
                    if (unexplained := unexplained + 1) == _MOST_UNEXPLAINED:
                        return Outcome(refusal=f"{verdict} outside any call of a function")
                    continue
                if isinstance(ended, _Crowded):
                    # A call is to blame only if it is among the first of a new process.
                    if not is_fresh:
                        continue
                    if earlier := _before(task, call, ended.block):
                        task = earlier
                        continue
                if not isinstance(ended, _Killed) or call in spent:
                    task = _up_to(task, call, ended.block, verdict)
                spent[call] = spent.get(call, 0) + ended.seconds

    def _attempt(self, task: Task, payloads: Mapping[str, bytes], watch: Watcher) -> Outcome:
        threads, memory = task.limits
        if self._child and self._child.threads != threads:
            self._child.end()
            self._child = None
        child = self._child = self._child or Child(self._environment, threads=threads)
        limit = float("inf") if task.prepare or task.timeout is None else task.timeout
        tick = max(min(TICK, limit / 10), _SHORTEST_TICK)
        stopwatch, overran, outgrew = Stopwatch(child.progress, tick), False, False
        try:
            child.requests.put((task, payloads))
            while not overran:
                with suppress(queue.Empty):
                    wait = min(tick, limits.MEMORY_TICK) if memory else tick
                    if reply := child.replies.get(timeout=wait):
                        return pickle.loads(reply)
                    break
                stopped = child.progress.call == stopwatch.call and child.is_stopped
                stopwatch.read(paused=stopped)
                if outgrew := bool(memory and child.memory.exceeds(memory)):
                    break
                overran = stopwatch.seconds > limit
                watch(None if stopped else Heartbeat(stopwatch.call, stopwatch.seconds))
        except BaseException:
            self._child = None
            child.end()
            raise
        self._child = None
        status = child.end(0 if overran or outgrew else EXIT_SECONDS)
        when = child.progress.block, stopwatch.seconds
        if memory and outgrew:
            kind = _Crowded if child.memory.bytes_before_call > memory / 2 else _Ended
            raise kind(child.memory.call, *when, limits.outgrew(memory))
        if overran:
            raise _Ended(stopwatch.call, *when, f"timed out after {limit:g} s (timeout)")
        verdict = f"the process crashed ({platforms.cause_of_exit(status)})"
        kind = _Killed if status in platforms.SENT_FROM_OUTSIDE else _Ended
        raise kind(child.progress.call, *when, verdict)


def _before(task: Task, call: Invocation, block: int) -> Task | None:
    """Cut a task before the block of a call, or give None if nothing would be left."""
    *pieces, piece = task.pieces[: call.piece + 1]
    if (stop := call.replicate // block * block) > piece.gap.start:
        pieces.append(piece._replace(gap=piece.gap._replace(stop=stop)))
    return replace(task, pieces=pieces) if pieces else None


def _up_to(task: Task, call: Invocation, block: int, verdict: str) -> Task:
    """Cut a task after a call, so that it neither stops short of it nor meets the next culprit."""
    *before, piece = task.pieces[: call.piece + 1]
    if call.replicate != PREPARATION:
        stop = (call.replicate // block + 1) * block if call.whole else call.replicate + 1
        piece = piece._replace(gap=piece.gap._replace(stop=min(stop, piece.gap.stop)))
    verdicts = task.verdicts | {call: verdict}
    return replace(task, pieces=[*before, piece], seconds=float("inf"), verdicts=verdicts)


def _charged(outcome: Outcome, spent: Mapping[Invocation, float]) -> Outcome:
    """Add the time of the calls that were ended to that of their functions."""
    for call, seconds in spent.items():
        if call.piece < len(outcome.records):
            records = outcome.records[call.piece]
            part = "generator" if not call.function else "method"
            part = "steps" if call.function > len(records) else part
            times = records[call.function - 1 if part == "method" else 0].seconds
            times[part] = times.get(part, 0) + seconds
    return outcome
