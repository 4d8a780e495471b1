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
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy import platforms, processes
from simstudy.threads import thread_variables
from simstudy.worker.child import command, main
from simstudy.worker.shared_progress import PID, STATUS, SharedProgress

if TYPE_CHECKING:
    from simstudy.worker.memory import MemoryGauge

EXIT_SECONDS = 2


class Child:
    """A runner's process, seen from its parent.

    One that is ``forked`` has the imports already. Any other's libraries start with ``threads``,
    and it has the variables of ``environment`` besides this process's.
    """

    def __init__(
        self, environment: Mapping[str, str], *, forked: bool = False, threads: int = 1
    ) -> None:
        self.threads = threads
        self._folder = tempfile.mkdtemp(prefix="simstudy-")
        self._mark = processes.new_mark()
        self.progress = SharedProgress(Path(self._folder, "progress"))
        variables = {**environment, **(thread_variables(threads) if threads > 1 else {})}
        self._process = (
            _Forked(self._folder, self._mark)
            if forked
            else _spawn(self._folder, self._mark, variables)
        )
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

    @cached_property
    def memory(self) -> "MemoryGauge":
        from simstudy.worker.memory import MemoryGauge

        return MemoryGauge(self._process.pid, self.progress)

    @property
    def is_stopped(self) -> bool:
        return processes.status(self.progress.slots[PID] or self._process.pid) == "stopped"

    def end(self, patience: float = 0) -> int:
        """End it and all that it started, and give its exit status.

        From then on ``progress`` is a copy of what the runner showed last.
        """
        self.requests.put(None)
        for step, seconds in ((None, patience), ("terminate", EXIT_SECONDS), ("kill", 0)):
            if step and self._process.poll() is None:
                # Where the keeper cannot adopt them, the runner's children are lost with it.
                if step == "kill" or not platforms.has_subreaper():
                    processes.end(processes.descendants(self._process.pid))
                getattr(self._process, step)()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(seconds)
        if self._process.wait() or not platforms.has_subreaper():
            # The keeper was killed before it could clear up, or could not find all.
            platforms.kill_group(self._process.pid)
            processes.end_marked(self._mark)
        # Windows deletes no file that is mapped.
        self.progress.slots = memoryview(bytearray(self.progress.slots)).cast("q")
        shutil.rmtree(self._folder, ignore_errors=True)
        return self._process.returncode or self.progress.slots[STATUS]


def _spawn(folder: str, mark: str, variables: dict[str, str]) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        command("main", os.getpid(), folder, mark),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {mark: "1"} | variables,
        **platforms.own_group(),
    )


class _Forked:
    """As much of ``Popen`` as a child needs."""

    def __init__(self, folder: str, mark: str) -> None:
        (requests, stdin), (stdout, replies), parent = os.pipe(), os.pipe(), os.getpid()
        sys.stdout.flush()
        encoding = getattr(sys.__stderr__, "encoding", "utf-8")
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
                sys.stdout = sys.stderr = os.fdopen(
                    2, "w", 1, encoding, "backslashreplace", closefd=False
                )
                main(parent, folder, mark)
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
