"""Stop in good order on Ctrl-C or SIGTERM."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self


class Interrupts:
    """Notes a signal for the driver to act on. A second one does not wait."""

    def __init__(self) -> None:
        self._received = False
        self._at_once = False
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                self._previous[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *details: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def received(self) -> bool:
        return self._received

    def _handle(self, number: int, frame: object) -> None:
        again, self._received = self._received, True
        if again or self._at_once:
            raise KeyboardInterrupt

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """Raise KeyboardInterrupt on the first signal, in code that would not notice it."""
        self._at_once = True
        try:
            yield
        finally:
            self._at_once = False
