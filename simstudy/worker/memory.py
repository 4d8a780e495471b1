"""Measure the memory of a runner, with that of all the processes that it has started."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import psutil

from simstudy.limits import MEMORY_TICK
from simstudy.worker.shared_progress import Invocation, SharedProgress

_SHARE_FOR_SEARCHING = 0.02
_LONGEST_BETWEEN_SEARCHES = 0.5


class _ProcessTree:
    """Each process's children. Finding them means reading about all, so the gauges share it."""

    def __init__(self) -> None:
        self._children: dict[int, list[psutil.Process]] = {}
        self._search_at = 0.0
        self._lock = threading.Lock()

    def descendants(self, pid: int, *, has_child: bool) -> list[psutil.Process]:
        """List them. If one that ``has_child`` shows none, the last search is older than it."""
        with self._lock:
            if time.monotonic() >= self._search_at or (has_child and pid not in self._children):
                self._search()
            children = self._children
        found: list[psutil.Process] = []
        parents = [pid]
        for parent in parents:
            new = [child for child in children.get(parent, ()) if child.pid not in parents]
            found += new
            parents += [child.pid for child in new]
        return found

    def _search(self) -> None:
        began, self._children = time.thread_time(), {}
        by_pid = {process.pid: process for process in psutil.process_iter()}
        for process in by_pid.values():
            with suppress(psutil.Error, KeyError):
                # Windows gives the number of a parent that has ended to later processes.
                if (parent := by_pid[process.ppid()]).create_time() <= process.create_time():
                    self._children.setdefault(parent.pid, []).append(process)
        pause = (time.thread_time() - began) / _SHARE_FOR_SEARCHING
        self._search_at = time.monotonic() + min(pause, _LONGEST_BETWEEN_SEARCHES)


_TREE = _ProcessTree()


class MemoryGauge:
    """Watches a process's descendants, and ``with_root`` the process itself.

    The system's own limits will not do: they count addresses that libraries reserve and never
    use, they hold for each process alone, and macOS ignores them.

    Attributes
    ----------
    call
        The call that was under way at the last reading.
    bytes_before_call
        The last reading before that call.
    """

    def __init__(self, root: int, progress: SharedProgress, *, with_root: bool = False) -> None:
        self._root, self._progress = root, progress
        self._own = [psutil.Process(root)] if with_root else []
        self.call: Invocation | None = None
        self._bytes = 0
        self.bytes_before_call = 0

    def exceeds(self, limit: int) -> bool:
        """Take a reading, and tell whether it is above ``limit`` bytes."""
        # A root that is not counted is a keeper, whose child is the runner.
        family = self._own + _TREE.descendants(self._root, has_child=not self._own)
        previous, self._bytes = self._bytes, _resident(family, shared_once=False)
        if self._bytes > limit and len(family) > 1:
            self._bytes = _resident(family, shared_once=True)
        if (call := self._progress.call) != self.call:
            self.call, self.bytes_before_call = call, previous
        return self._bytes > limit


def _resident(family: list[psutil.Process], *, shared_once: bool) -> int:
    """Add up resident memory. Counting only once what forks share is slow, and needs Linux."""
    total = 0
    for process in family:
        with suppress(psutil.Error):
            size = process.memory_info().rss
            if shared_once:
                with suppress(psutil.AccessDenied, AttributeError):
                    size = process.memory_full_info().pss
            total += size
    return total


@contextmanager
def on_growing_by(memory: int, act: Callable[[], None]) -> Iterator[None]:
    """Call ``act`` in another thread if this process and its children gain so many bytes."""
    this, ended = psutil.Process(), threading.Event()
    gauge = MemoryGauge(this.pid, SharedProgress(), with_root=True)
    limit = this.memory_info().rss + memory

    def watch() -> None:
        while not ended.wait(MEMORY_TICK):
            if gauge.exceeds(limit):
                act()
                return

    threading.Thread(target=watch, name="simstudy-memory", daemon=True).start()
    try:
        yield
    finally:
        ended.set()
