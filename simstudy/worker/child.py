"""The program of a runner: a process that computes, under a keeper that clears up after it."""

import gc
import os
import pickle
import shutil
import signal
import sys
from contextlib import suppress
from pathlib import Path

from simstudy.processes import adopt_orphans, end_descendants
from simstudy.worker.shared_progress import PID, STATUS, SharedProgress

_PARENT_CHECK_SECONDS = 0.5
_OBJECTS_BETWEEN_COLLECTIONS = 700


def main(parent: int, folder: str) -> None:
    """Serve tasks on standard input until it closes. ``folder`` is this runner's to use up."""
    progress = SharedProgress(Path(folder, "progress"))
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_SETMASK, [])
        adopt_orphans()
        if runner := os.fork():
            try:
                progress.slots[STATUS] = _keep(runner, parent)
                end_descendants()
                shutil.rmtree(folder, ignore_errors=True)
            finally:
                os._exit(0)
    progress.slots[PID] = os.getpid()
    _serve(progress, Path(folder))


def _keep(runner: int, parent: int) -> int:
    """Wait for the runner's exit status, and kill it on SIGTERM or if the parent has died.

    The runner could not be trusted with this, since a method may hold the GIL for ever.
    """

    def check(number: int, frame: object) -> None:
        if number == signal.SIGTERM or os.getppid() != parent:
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


def _serve(progress: SharedProgress, folder: Path) -> None:
    # The pipes move out of reach of what methods read and print.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.default_int_handler)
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
