"""Show, in shared memory, which call of the user's code is under way.

A call costs one store and reads no clock: the watcher does the timing. So this also speaks
for code that holds the GIL, and for a process that has crashed.
"""

import mmap
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

PREPARATION = -1
"""Stands for the replicate, in the call of a prepare function."""

_PIECE, _CALL, _BLOCK, _EXCUSED, PID, STATUS = range(6)
_SIZE = 64
_FUNCTION_BITS = 24
_LONGEST_EXCUSE = 600


class Invocation(NamedTuple):
    """A call within a task. ``function`` is a position in the ``functions`` of its piece.

    One that is ``whole`` serves the block of replicates that ``replicate`` lies in.
    """

    piece: int
    function: int
    replicate: int
    whole: bool = False

    @property
    def code(self) -> int:
        return (self.replicate << _FUNCTION_BITS) + 2 * (self.function + 1) + self.whole


class Verdict(Exception):
    """Raised in place of a call that has overrun its limit, or crashed its process."""


class SharedProgress:
    """Numbers in a file that processes share, or with no file in this process's memory."""

    def __init__(self, path: Path | None = None) -> None:
        memory: Any = bytearray(_SIZE)
        if path is not None:
            with path.open("a+b") as file:
                file.truncate(_SIZE)
                memory = mmap.mmap(file.fileno(), _SIZE)
        self.slots = memoryview(memory).cast("q")
        self._verdicts: dict[int, str] = {}

    @property
    def call(self) -> Invocation | None:
        piece, code = self.slots[_PIECE], self.slots[_CALL]
        function, whole = divmod(code % (1 << _FUNCTION_BITS), 2)
        return (
            Invocation(piece, function - 1, code >> _FUNCTION_BITS, bool(whole)) if code else None
        )

    @property
    def block(self) -> int:
        return self.slots[_BLOCK]

    @property
    def is_excused(self) -> bool:
        return self.slots[_EXCUSED] > 0

    @contextmanager
    def piece(self, number: int, block: int, verdicts: Mapping[Invocation, str]) -> Iterator[None]:
        self.slots[_PIECE], self.slots[_BLOCK] = number, block
        self._verdicts = {c.code: text for c, text in verdicts.items() if c.piece == number}
        yield
        # Not after an exception, since one that gets this far ends the process.
        self.slots[_CALL] = 0

    def drawing(self, draw: Callable[[int], Any], stride: int) -> Callable[[int], Any]:
        """Wrap ``draw(index)``, each call of which makes ``stride`` data sets."""
        slots, verdicts = self.slots, self._verdicts
        first, scale = Invocation(0, 0, 0, whole=True).code, stride << _FUNCTION_BITS

        def shown(index: int) -> Any:
            slots[_CALL] = code = index * scale + first
            if code in verdicts:
                raise Verdict(verdicts[code])
            return draw(index)

        return shown

    def applying(self, apply: Callable[..., Any], function: int) -> Callable[..., Any]:
        """Wrap ``apply(data, replicate, size, outputs)``."""
        slots, verdicts, first = self.slots, self._verdicts, Invocation(0, function, 0).code

        def shown(data: Any, replicate: int, size: int | None = None, outputs: Any = None) -> Any:
            slots[_CALL] = code = (replicate << _FUNCTION_BITS) + first + bool(size and size > 1)
            if code in verdicts:
                raise Verdict(verdicts[code])
            return apply(data, replicate, size, outputs)

        return shown

    def preparing(self, prepare: Callable[[], Any], function: int) -> Callable[[], Any]:
        def shown() -> Any:
            self.slots[_CALL] = code = Invocation(0, function, PREPARATION).code
            if code in self._verdicts:
                raise Verdict(self._verdicts[code])
            return prepare()

        return shown

    def excusing(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Wrap a function whose time is not held against the call that happens to need it."""

        def excused(*args: Any, **kwargs: Any) -> Any:
            self.slots[_EXCUSED] += 1
            try:
                return function(*args, **kwargs)
            finally:
                self.slots[_EXCUSED] -= 1

        return excused


class Stopwatch:
    """Times the call that is under way, if it is read about every ``interval`` seconds."""

    def __init__(self, progress: SharedProgress, interval: float) -> None:
        self.call: Invocation | None = None
        self.seconds = self._excused = 0.0
        self._progress, self._interval, self._read_at = progress, interval, time.monotonic()

    def read(self, *, paused: bool = False) -> None:
        now, call = time.monotonic(), self._progress.call
        # A longer interval means that the whole job was suspended, or the machine asleep.
        passed, self._read_at = min(now - self._read_at, 2 * self._interval), now
        if call is None or call != self.call:
            self.call, self.seconds, self._excused = call, 0.0, 0.0
        elif self._progress.is_excused and self._excused < _LONGEST_EXCUSE:
            self._excused += passed
        elif not paused:
            self.seconds += passed
