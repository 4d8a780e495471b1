"""This process and its descendants, none of which may outlive a computation."""

import os
import sys
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from psutil import Process

_PR_SET_CHILD_SUBREAPER = 36
_LONGEST_WAIT = 5
_is_command = False


def note_command() -> None:
    """Note that this process is the ``simstudy`` command, and holds nobody else's state."""
    global _is_command
    _is_command = True


def is_command() -> bool:
    return _is_command


def may_fork() -> bool:
    return _is_command and sys.platform == "linux"


def adopt_orphans(adopt: bool = True) -> None:
    """On Linux, keep among this process's descendants those whose parents have ended."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(adopt), 0, 0, 0)


def descendants(pid: int | None = None) -> list["Process"]:
    """List the descendants of a process, by default of this one."""
    if pid is None and not _has_children():
        return []
    import psutil

    try:
        return psutil.Process(pid).children(recursive=True)
    except psutil.Error:
        return []


def _has_children() -> bool:
    """Spare the usual case the import of psutil, and its search of all processes."""
    if hasattr(os, "waitid"):
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return False
    return True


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


def end_descendants(spare: Callable[["Process"], bool] = lambda process: False) -> None:
    """Kill this process's descendants, and any that they start in the meantime."""
    ended: set[Process] = set()
    while new := [p for p in descendants() if p not in ended and not spare(p)]:
        end(new)
        ended.update(new)


@contextmanager
def leaving_no_process() -> Iterator[None]:
    """End the processes that were started within the context, in a process that goes on."""
    before = set(descendants())

    def spare(process: "Process") -> bool:
        import psutil

        with suppress(psutil.Error):
            # Python's resource tracker leaves with this process, and complains if it is killed.
            is_tracker = "resource_tracker" in " ".join(process.cmdline())
            return is_tracker or not before.isdisjoint([process, *process.parents()])
        return False

    adopt_orphans()
    try:
        yield
    finally:
        end_descendants(spare)
        adopt_orphans(False)
