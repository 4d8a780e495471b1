"""Talk to R apart from what it prints: by pipes where R can open them, or else by a socket."""

import hmac
import os
import secrets
import select
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from simstudy import platforms

_PATIENCE = 0.25
"""Seconds between looks at whether R lives. A process that it started may hold the channel open."""


class Pipes:
    """Two pipes, which R inherits and opens by their names under ``/dev/fd``.

    Attributes
    ----------
    arguments, environment, options
        What R's program, its environment and ``Popen`` need for R to find the channel.
    """

    def __init__(self) -> None:
        (requests, self._out), (self._in, replies) = os.pipe(), os.pipe()
        self._open = [self._out, self._in, requests, replies]
        self.arguments = ["pipes", f"/dev/fd/{requests}", f"/dev/fd/{replies}"]
        self.environment: dict[str, str] = {}
        self.options: dict[str, Any] = {"pass_fds": (requests, replies)}
        self._poll = select.poll()
        self._poll.register(self._in, select.POLLIN)

    def connect(self, is_alive: Callable[[], bool]) -> None:
        os.close(self._open.pop())
        os.close(self._open.pop())

    def send(self, content: bytes) -> None:
        sent = os.write(self._out, content)
        while sent < len(content):
            sent += os.write(self._out, memoryview(content)[sent:])

    def receive(self) -> bytes | None:
        """Give some bytes, no bytes at the channel's end, or None if none came for a while."""
        return os.read(self._in, 1 << 16) if self._poll.poll(1000 * _PATIENCE) else None

    def close(self) -> None:
        while self._open:
            os.close(self._open.pop())


class Socket:
    """A connection within this machine, taken only from the process that was told a secret."""

    def __init__(self) -> None:
        self._socket = socket.create_server(("127.0.0.1", 0))
        self._socket.settimeout(_PATIENCE)
        self._token = secrets.token_hex(16)
        self.arguments = ["socket", str(self._socket.getsockname()[1])]
        self.environment = {"SIMSTUDY_R_TOKEN": self._token}
        self.options: dict[str, Any] = {}

    def connect(self, is_alive: Callable[[], bool]) -> None:
        while is_alive():
            with suppress(TimeoutError, ConnectionError):
                connection = self._socket.accept()[0]
                with connection:
                    connection.settimeout(20 * _PATIENCE)
                    with connection.makefile("rb", buffering=0) as file:
                        token = b"".join(file.read(1) or b"" for _ in self._token)
                    if hmac.compare_digest(token, self._token.encode()):
                        self._socket.close()
                        self._socket = connection.dup()
                        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        return
        raise EOFError

    def send(self, content: bytes) -> None:
        self._socket.settimeout(None)
        self._socket.sendall(content)
        self._socket.settimeout(_PATIENCE)

    def receive(self) -> bytes | None:
        try:
            return self._socket.recv(1 << 16)
        except TimeoutError:
            return None

    def close(self) -> None:
        self._socket.close()


def open_channel() -> Pipes | Socket:
    return Pipes() if platforms.passes_pipes() else Socket()
