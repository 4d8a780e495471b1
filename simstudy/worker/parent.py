"""Start a runner's process, talk to it, and end it."""

import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from contextlib import suppress
from pathlib import Path

from simstudy import processes
from simstudy.worker.child import main
from simstudy.worker.shared_progress import PID, STATUS, SharedProgress

EXIT_SECONDS = 2
_PROGRAM = "import sys; sys.path[:] = {!r}; from simstudy.worker.child import main; main({}, {!r})"


class Child:
    """A runner's process, seen from its parent. One that is ``forked`` has the imports already."""

    def __init__(self, *, forked: bool = False) -> None:
        self._folder = tempfile.mkdtemp(prefix="simstudy-")
        self.progress = SharedProgress(Path(self._folder, "progress"))
        self._process = _Forked(self._folder) if forked else _spawn(self._folder)
        self.requests: queue.SimpleQueue[object] = queue.SimpleQueue()
        self.replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        threading.Thread(target=self._talk, name="simstudy-runner", daemon=True).start()

    def _talk(self) -> None:
        """Either pipe can block for as long as the child pleases, so they have a thread."""
        assert self._process.stdin and self._process.stdout
        with (
            suppress(EOFError, OSError, pickle.UnpicklingError),
            self._process.stdout as replies,
            self._process.stdin as requests,
        ):
            while (request := self.requests.get()) is not None:
                pickle.dump(request, requests)
                requests.flush()
                self.replies.put(pickle.load(replies))
        self.replies.put(None)

    @property
    def is_stopped(self) -> bool:
        return processes.status(self.progress.slots[PID] or self._process.pid) == "stopped"

    def end(self, patience: float = 0) -> int:
        """End it and all that it started, and give its exit status."""
        self.requests.put(None)
        for step, seconds in ((None, patience), ("terminate", EXIT_SECONDS), ("kill", 0)):
            if step and self._process.poll() is None:
                if step == "kill" or sys.platform == "win32":
                    processes.end(processes.descendants(self._process.pid))
                getattr(self._process, step)()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(seconds)
        if self._process.wait() and sys.platform != "win32":
            # The keeper itself was killed, and has cleared up nothing.
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        shutil.rmtree(self._folder, ignore_errors=True)
        return self._process.returncode or self.progress.slots[STATUS]


def _spawn(folder: str) -> subprocess.Popen[bytes]:
    program = _PROGRAM.format(list(map(str, sys.path)), os.getpid(), folder)
    return subprocess.Popen(
        [sys.executable, *(f"-W{option}" for option in sys.warnoptions), "-c", program],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )


class _Forked:
    """As much of ``Popen`` as a child needs."""

    def __init__(self, folder: str) -> None:
        (requests, stdin), (stdout, replies), parent = os.pipe(), os.pipe(), os.getpid()
        sys.stdout.flush()
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            self.pid = os.fork()
        if not self.pid:
            try:
                os.setsid()
                os.dup2(requests, 0)
                os.dup2(replies, 1)
                for descriptor in (requests, stdin, stdout, replies):
                    os.close(descriptor)
                signal.signal(signal.SIGTERM, signal.SIG_DFL)
                # The progress bar has taken over the streams, and its thread is not here.
                sys.stdout = sys.stderr = os.fdopen(2, "w", buffering=1, closefd=False)
                main(parent, folder)
            finally:
                os._exit(0)
        os.close(requests)
        os.close(replies)
        self.stdin, self.stdout = os.fdopen(stdin, "wb"), os.fdopen(stdout, "rb")
        self.returncode: int | None = None

    def poll(self) -> int | None:
        if self.returncode is None and (ended := os.waitpid(self.pid, os.WNOHANG))[0]:
            self.returncode = os.waitstatus_to_exitcode(ended[1])
        return self.returncode

    def wait(self, timeout: float = float("inf")) -> int:
        deadline = time.monotonic() + timeout
        while (status := self.poll()) is None:
            if time.monotonic() > deadline:
                raise subprocess.TimeoutExpired("a runner", timeout)
            time.sleep(0.002)
        return status

    def terminate(self) -> None:
        os.kill(self.pid, signal.SIGTERM)

    def kill(self) -> None:
        os.kill(self.pid, signal.SIGKILL)
