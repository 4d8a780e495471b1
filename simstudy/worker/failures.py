"""Turn exceptions and warnings into data."""

import threading
import traceback
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import TracebackType
from typing import Any, NamedTuple

from simstudy.worker.shared_progress import Verdict

FAILURES = (Exception, SystemExit)
"""What fails a replicate. A method that calls sys.exit must not end the study."""

_LONGEST = 500
_ENGINE = {Path(__file__).parents[1] / package for package in ("contract", "worker", "diagnose")}


class Problem(NamedTuple):
    kind: str
    text: str
    traceback: str = ""


def users_frames(error: BaseException) -> TracebackType | None:
    """Leave out the frames by which the engine came to call the function that raised."""
    frames = error.__traceback__
    while frames and _ENGINE.intersection(Path(frames.tb_frame.f_code.co_filename).parents):
        frames = frames.tb_next
    return frames


def describe(error: BaseException, prefix: str = "", *, trace: bool = True) -> Problem:
    if isinstance(error, Verdict):
        return Problem("error", f"{prefix}{error}")
    text = f"{prefix}{type(error).__name__}: {error}".removesuffix(": ")[:_LONGEST]
    if not trace:
        return Problem("error", text)
    lines = traceback.format_exception(None, error, users_frames(error), limit=-20)
    return Problem("error", text, "".join(lines)[-20 * _LONGEST :])


class _Warnings:
    """One catch_warnings for all of a worker's threads, which cannot each have their own."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._stack = ExitStack()
        self._sinks: dict[int, list[Problem]] = {}

    @contextmanager
    def captured(self) -> Iterator[list[Problem]]:
        """Collect this thread's warnings in a list, every time that they are raised."""
        with self._lock:
            if not self._sinks:
                self._stack.enter_context(warnings.catch_warnings())
                warnings.simplefilter("always", append=True)
                self._show, warnings.showwarning = warnings.showwarning, self._record
            sink = self._sinks[threading.get_ident()] = []
        try:
            yield sink
        finally:
            with self._lock:
                del self._sinks[threading.get_ident()]
                if not self._sinks:
                    self._stack.close()

    def _record(
        self, message: Any, category: Any, filename: str, lineno: int, *more: Any, **named: Any
    ) -> None:
        sink = self._sinks.get(threading.get_ident())
        if sink is None:
            self._show(message, category, filename, lineno, *more, **named)
        else:
            text = f"{category.__name__}: {message}"[:_LONGEST]
            sink.append(Problem("warning", text, f'  File "{filename}", line {lineno}\n'))


captured_warnings = _Warnings().captured
