"""The program of a runner: a process that computes, under a keeper that clears up after it."""

import gc
import os
import pickle
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from simstudy import platforms, processes
from simstudy.worker.shared_progress import PID, STATUS, SharedProgress

_PARENT_CHECK_SECONDS = 0.5
_OBJECTS_BETWEEN_COLLECTIONS = 700


def command(function: str, *arguments: object) -> list[str]:
    """Give the command that calls a function of this module in a new Python."""
    program = (
        f"import sys; sys.path[:] = {list(map(str, sys.path))!a}; "
        f"from {__name__} import {function}; {function}(*{arguments!a})"
    )
    return [sys.executable, *(f"-W{option}" for option in sys.warnoptions), "-c", program]


def main(parent: int, folder: str, mark: str) -> None:
    """Keep a runner, which serves tasks on standard input until that closes.

    ``folder`` is the runner's to use up, and ``mark`` is in the environment of all that it starts.
    """
    platforms.reset_interrupts()
    platforms.adopt_orphans()
    runner: int | subprocess.Popen[bytes]
    if not platforms.has_fork():
        runner = subprocess.Popen(command("serve", folder), stdin=0, stdout=1)
    elif not (runner := os.fork()):
        serve(folder)
        return
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        status = _keep(runner, parent) if isinstance(runner, int) else _poll(runner, parent)
        # Nothing is left mapped, since Windows would then not delete the file.
        SharedProgress(Path(folder, "progress")).slots[STATUS] = status
        processes.end_descendants()
        is_orphan = _has_ended(parent)
        if is_orphan:
            processes.end_marked(mark)
        shutil.rmtree(folder, ignore_errors=True)
        if is_orphan:
            platforms.kill_group(os.getpid())
    finally:
        os._exit(0)


def _has_ended(parent: int) -> bool:
    if platforms.has_fork():
        return os.getppid() != parent
    return processes.status(parent) in ("dead", "zombie")


def _poll(runner: subprocess.Popen[bytes], parent: int) -> int:
    """Do as `_keep` does, with no signals."""
    while True:
        with suppress(subprocess.TimeoutExpired):
            return runner.wait(_PARENT_CHECK_SECONDS)
        if _has_ended(parent):
            processes.end_descendants()


def _keep(runner: int, parent: int) -> int:
    """Wait for the runner's exit status, and kill it on SIGTERM or if the parent has died.

    The runner could not be trusted with this, since a method may hold the GIL for ever.
    """

    def check(number: int, frame: object) -> None:
        if number == signal.SIGTERM or _has_ended(parent):
            with suppress(ProcessLookupError):
                os.kill(runner, signal.SIGKILL)

    signal.signal(signal.SIGTERM, check)
    signal.signal(signal.SIGALRM, check)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_REAL, _PARENT_CHECK_SECONDS, _PARENT_CHECK_SECONDS)
    while (ended := os.wait())[0] != runner:
        pass
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    return os.waitstatus_to_exitcode(ended[1])


def serve(scratch: str) -> None:
    """Be the runner."""
    platforms.reset_interrupts()
    folder = Path(scratch)
    progress = SharedProgress(folder / "progress")
    progress.slots[PID] = os.getpid()
    # The pipes move out of reach of what methods read and print.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    # Imports make much that lasts and little garbage.
    gc.disable()
    from simstudy.contract.calling.foreign import Host
    from simstudy.worker.compiling import excuse_warming_up
    from simstudy.worker.perform import Worker
    from simstudy.worker.tasks import Outcome

    excuse_warming_up(progress)
    Host.excusing, Host.scratch = progress.excusing, folder
    worker, starting = Worker(progress=progress, scratch=folder), True
    with suppress(EOFError, BrokenPipeError):
        while True:
            task, payloads = pickle.load(requests)
            try:
                refused = worker.load(task.job, payloads)
                if starting and not refused:
                    starting = False
                    gc.freeze()
                    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
                    gc.enable()
                outcome = refused or worker.perform(task, payloads)
            except Exception as error:
                outcome = Outcome(refusal=f"{type(error).__name__}: {error}")
            sys.stdout.flush()
            pickle.dump(pickle.dumps(outcome), replies)
            replies.flush()
    gc.freeze()
