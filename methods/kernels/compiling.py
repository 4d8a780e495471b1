"""How kernels are compiled, cached and spread over threads."""

import hashlib
import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

from simstudy.methods.kernels.lanes import WIDTH

T = TypeVar("T")

# Multiplications below which starting threads costs more than it saves.
THREADED_WORK = 10**8

# Seconds after a kernel is cached in which further compiling belongs to the same wait.
SAME_WAIT = 60

_OPTIONS: Any = {
    "nogil": True,
    "fastmath": {"contract", "reassoc", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:12]


class _Notice(event.Listener):
    """Logs that kernels are being compiled: once, and not if another process has just said so.

    Numba raises the event only where the cache has nothing, and workers compile in turn.
    """

    is_due = True

    def on_start(self, compiling: event.Event) -> None:
        dispatcher = compiling.data["dispatcher"]
        if not self.is_due or _SOURCES not in dispatcher.py_func.__qualname__:
            return
        self.is_due, folder = False, dispatcher.stats.cache_path
        if folder is None:
            advice = "Set NUMBA_CACHE_DIR to a writable folder to keep them."
        else:
            advice = "Later runs will find them in the cache."
            with suppress(OSError):
                for index in Path(folder).glob(f"*{_SOURCES}*.nbi"):
                    if abs(time.time() - index.stat().st_mtime) < SAME_WAIT:
                        return
        logging.getLogger("simstudy.methods").warning(
            "Compiling the kernels for this processor, which takes a few seconds. %s", advice
        )

    def on_end(self, compiling: event.Event) -> None:
        pass


event.register("numba:compile", _Notice())


def kernel(function: Callable[..., Any]) -> Any:
    """Compile ``function`` on first use, and cache it on disk where a folder is writable.

    Allocate outside it where you can. Numba compiles each NumPy function that a kernel calls, in
    0.1 s or so, and an assignment of one array to a slice of another in 2 s.
    """
    # Numba watches only a function's own file, so a change in a callee would leave it stale.
    # Under NUMBA_CPU_NAME=generic, it also gives machines of different widths one cache entry.
    function.__qualname__ += f"_{_SOURCES}_{WIDTH}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)


def map_threads(function: Callable[[int], T], items: Sequence[int], work: int) -> list[T]:
    """``function`` of each item, in order, so that the thread count changes no result."""
    threads = numba.get_num_threads() if work >= THREADED_WORK else 1
    if threads == 1:
        return [function(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))
