"""This process and its descendants, none of which may outlive a computation."""

import os
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from simstudy import platforms

if TYPE_CHECKING:
    from psutil import Process

_LONGEST_WAIT = 5
_is_command = False


def note_command() -> None:
    """Note that this process is the ``simstudy`` command, and holds nobody else's state."""
    global _is_command
    _is_command = True


def is_command() -> bool:
    return _is_command


def may_fork() -> bool:
    return _is_command and platforms.forks_safely()


def descendants(pid: int | None = None) -> list["Process"]:
    """List the descendants of a process, by default of this one."""
    # This spares the usual case the import of psutil, and its search of all processes.
    if pid is None and not platforms.may_have_children():
        return []
    import psutil

    try:
        return psutil.Process(pid).children(recursive=True)
    except psutil.Error:
        return []


def status(pid: int) -> str:
    """Give a process's status in psutil's words, such as ``stopped`` or ``zombie``."""
    import psutil

    try:
        return psutil.Process(pid).status()
    except psutil.Error:
        return "dead"


def end(processes: Collection["Process"]) -> None:
    """Kill processes, and wait until none of them can run again."""
    if not processes:
        return
    import psutil

    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    deadline = time.monotonic() + _LONGEST_WAIT
    for process in processes:
        while status(process.pid) not in ("dead", "zombie") and time.monotonic() < deadline:
            time.sleep(0.002)


def _marked(mark: str) -> list["Process"]:
    """List the other processes that have inherited a mark, where no parent can adopt them."""
    if platforms.has_subreaper():
        return []
    import psutil

    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.pid != os.getpid() and mark in process.environ():
                found.append(process)
    return found


def new_mark() -> str:
    """Name an environment variable, by which all that a process starts can be found later."""
    return f"SIMSTUDY_FAMILY_{os.urandom(8).hex().upper()}"


def _end_all(find: Callable[[], Iterable["Process"]]) -> None:
    """Kill what is found, and any that those start in the meantime."""
    ended: set[Process] = set()
    while new := set(find()) - ended:
        end(new)
        ended |= new


def end_marked(mark: str) -> None:
    _end_all(lambda: _marked(mark))


def end_descendants() -> None:
    _end_all(descendants)


@contextmanager
def leaving_no_process() -> Iterator[None]:
    """End the processes that were started within the context, in a process that goes on."""
    before, mark = set(descendants()), new_mark()

    def spare(process: "Process") -> bool:
        import psutil

        with suppress(psutil.Error):
            # Python's resource tracker leaves with this process, and complains if it is killed.
            is_tracker = "resource_tracker" in " ".join(process.cmdline())
            return is_tracker or not before.isdisjoint([process, *process.parents()])
        return False

    platforms.adopt_orphans()
    os.environ[mark] = "1"
    try:
        yield
    finally:
        os.environ.pop(mark, None)
        _end_all(lambda: (p for p in [*descendants(), *_marked(mark)] if not spare(p)))
        platforms.adopt_orphans(False)
