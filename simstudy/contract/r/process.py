"""Start an ``Rscript``, exchange messages with it, and end it."""

import os
import shutil
import struct
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from simstudy import platforms, processes
from simstudy.contract.calling.foreign import Host
from simstudy.contract.r import channels, wire
from simstudy.contract.r.reading import as_plain, parse
from simstudy.contract.r.writing import as_list, encode
from simstudy.errors import InputError
from simstudy.threads import started_with, thread_variables

_OLDEST = (4, 0)
_EXIT_SECONDS = 1
_LENGTH = struct.Struct("=d")


class RError(Exception):
    """An error in R. Its note has R's call stack."""


class RCrash(RError):
    """R has ended in the middle of a request. ``was_sent`` says if a signal from outside did it."""

    def __init__(self, status: int) -> None:
        super().__init__(f"the process crashed (R ended: {platforms.cause_of_exit(status)})")
        self.was_sent = status in platforms.SENT_FROM_OUTSIDE


def find_rscript() -> str:
    chosen = os.environ.get("SIMSTUDY_RSCRIPT")
    if found := shutil.which(chosen or "Rscript"):
        return str(Path(found).absolute())
    if chosen:
        raise InputError(f"SIMSTUDY_RSCRIPT is {chosen}, which is no program")
    raise InputError(
        "Rscript is not on the PATH; install R 4.0 or later, or set SIMSTUDY_RSCRIPT to its Rscript"
    )


class RProcess:
    """One running R. A fork of this process must `abandon` it, and start its own.

    Attributes
    ----------
    version
        That of R.
    answer
        Answers the questions that R asks in the middle of a request.
    """

    def __init__(self) -> None:
        program, folder = find_rscript(), Path(__file__).parent
        self.answer: Callable[..., Any] = lambda *question: None
        self._scratch = tempfile.mkdtemp(prefix="simstudy-r-", dir=Host.scratch)
        self._channel = channel = channels.open_channel()
        environment = thread_variables(started_with()) | {"LANGUAGE": "en", "TMPDIR": self._scratch}
        try:
            self._process = subprocess.Popen(
                [program, str(folder / "server.R"), str(folder), *channel.arguments],
                stdin=subprocess.DEVNULL,
                stdout=2,
                env=os.environ | environment | channel.environment,
                **channel.options,
            )
        except OSError as error:
            channel.close()
            shutil.rmtree(self._scratch, ignore_errors=True)
            raise InputError(f"cannot start {program}: {error.strerror}") from None
        try:
            channel.connect(lambda: self.is_alive)
            self.version: str = as_plain(parse(self._receive()))[1]
        except (EOFError, OSError):
            status = self.end(_EXIT_SECONDS)
            raise InputError(f"{program} ended as it started, with exit status {status}") from None
        except BaseException:
            self.end()
            raise
        if tuple(map(int, self.version.split("."))) < _OLDEST:
            self.end()
            raise InputError(f"{program} is R {self.version}, and simstudy needs 4.0 or later")

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def request(self, name: str, *arguments: Any) -> Any:
        """Have R's program carry out one of its ``requests``. Bytes are already encoded."""
        parts = [part if type(part) is bytes else encode(part) for part in (name, *arguments)]
        return as_plain(self.exchange(as_list(parts)))

    def exchange(self, message: bytes) -> Any:
        """Send a request, and give the parsed reply.

        Raises
        ------
        RError
            If R refuses it, or as an `RCrash` if R ends.
        """
        try:
            while True:
                self._channel.send(wire.HEADER + message)
                kind, content = parse(self._receive())
                if kind.content[0] != "question":
                    break
                message = encode(self.answer(*as_plain(content)))
        except (EOFError, ConnectionError):
            raise RCrash(self.end(_EXIT_SECONDS)) from None
        except BaseException:
            # Its reply would be taken for that of the next request.
            self.end()
            raise
        if kind.content[0] == "refused":
            raise RError(as_plain(content))
        return content

    def _receive(self) -> bytes:
        first = self._some()
        while len(first) < _LENGTH.size:
            first += self._some()
        parts = [first[_LENGTH.size :]]
        lacking = int(_LENGTH.unpack_from(first)[0]) - len(parts[0])
        while lacking:
            parts.append(self._some())
            lacking -= len(parts[-1])
        return b"".join(parts)

    def _some(self) -> bytes:
        while (content := self._channel.receive()) is None and self.is_alive:
            pass
        if not content:
            raise EOFError
        return content

    def end(self, patience: float = 0) -> int:
        """End R and all that it has started, and give its exit status."""
        started = processes.descendants(self._process.pid) if self.is_alive else []
        self._channel.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(patience)
        self._process.kill()
        processes.end(started)
        status = self._process.wait()
        shutil.rmtree(self._scratch, ignore_errors=True)
        return status

    def abandon(self) -> None:
        """In a fork, let go of the parent's R without disturbing it."""
        self._channel.close()
        self._process.returncode = 0
