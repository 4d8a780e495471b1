"""Keep a second writer out of a folder, on any file system.

``flock`` ends with its process, but a network disk may lack it, or honour it on one machine only.
So the writer also holds a lease: a file that names it, which it touches as long as it lives.
"""

import functools
import os
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import SoftFileLease, Timeout

from simstudy import processes
from simstudy.errors import InputError, RunError
from simstudy.platforms import is_flocked
from simstudy.wording import say

LEASE_SECONDS = 30.0
_BEATS = 10
# Whoever asks who holds the folder takes its flock for an instant, which must not turn a run away.
_GRACE = 0.5


class Busy(InputError):
    """Another process is writing to the folder."""


class Lock:
    def __init__(self, folder: Path) -> None:
        self._folder, self._path, self._lease_path = folder, folder / ".lock", folder / ".lease"
        self._held: SoftFileLease | None = None
        self._checked_at = 0.0

    def _lease(self) -> SoftFileLease:
        return SoftFileLease(
            self._lease_path,
            lease_duration=LEASE_SECONDS,
            heartbeat_interval=LEASE_SECONDS / _BEATS,
            thread_local=False,
        )

    @contextmanager
    def held(self) -> Iterator[None]:
        with ExitStack() as stack:
            try:
                file = stack.enter_context(self._path.open("ab"))
                deadline = time.monotonic() + _GRACE
                while is_flocked(file.fileno(), exclusive=True):
                    if time.monotonic() > deadline:
                        raise self._refusal()
                    time.sleep(_GRACE / 10)
                lease = self._take_lease()
            except OSError as error:
                raise InputError(f"cannot write to {self._folder}: {error.strerror}") from error
            stack.callback(_release, lease)
            self._held, self._checked_at = lease, time.monotonic()
            try:
                yield
            finally:
                self._held = None

    def _take_lease(self) -> SoftFileLease:
        """Wait out the lease of a run on another machine, unless it shows a sign of life."""
        lease, touched = self._lease(), self._touched()
        with suppress(Timeout):
            lease.acquire(timeout=_GRACE / 5)
            return lease
        if not (owner := lease.owner) or owner.hostname != _this_host():
            say(
                f"{self._folder} is held by {self._name()}; waiting up to {LEASE_SECONDS:g} "
                "seconds to see whether it is alive"
            )
            with suppress(Timeout):
                lease.acquire(
                    timeout=2 * LEASE_SECONDS,
                    cancel_check=lambda: self._touched() not in (touched, None),
                )
                return lease
        raise self._refusal()

    def _touched(self) -> float | None:
        # Opening makes NFS ask the server, where stat alone may answer from its cache.
        with suppress(OSError), self._lease_path.open("rb") as file:
            return os.fstat(file.fileno()).st_mtime
        return None

    def _name(self) -> str:
        if not (owner := self._lease().owner):
            return "an unknown process"
        return f"process {owner.pid} on {owner.hostname.partition('?pidns-')[0]}"

    def _refusal(self) -> Busy:
        return Busy(
            f"another run is writing to {self._folder} ({self._name()}); wait for it, or choose "
            "another --out"
        )

    def check(self) -> None:
        """Stop a writer that was suspended for so long that another took its place."""
        if self._held is None or time.monotonic() < self._checked_at + LEASE_SECONDS / _BEATS:
            return
        owner = self._held.owner
        if owner is None or owner.token != self._held.token:
            successor = f"{self._name()} has" if owner else "another run may have"
            raise RunError(
                f"this run has lost its lock on {self._folder}, and {successor} taken over; "
                "what was stored is safe"
            )
        self._checked_at = time.monotonic()

    def holder(self) -> str | None:
        """Name the process that is writing, if any, and change nothing."""
        with suppress(OSError), self._path.open("rb") as file:
            if is_flocked(file.fileno(), exclusive=False):
                return self._name()
        owner, touched = self._lease().owner, self._touched()
        if owner is None or touched is None or time.time() - touched > LEASE_SECONDS:
            return None
        is_here = owner.hostname == _this_host()
        is_dead = is_here and processes.status(owner.pid) in ("dead", "zombie")
        return None if is_dead else self._name()


@functools.cache
def _this_host() -> str:
    """Name this machine as a lease does, which tells apart containers of one host name."""
    with suppress(OSError), tempfile.TemporaryDirectory(prefix="simstudy-") as folder:
        lease = SoftFileLease(Path(folder, "lease"), lease_duration=LEASE_SECONDS)
        with lease:
            if owner := lease.owner:
                return owner.hostname
    return socket.gethostname()


def _release(lease: SoftFileLease) -> None:
    # A lease that cannot be removed expires.
    with suppress(OSError):
        lease.release()
