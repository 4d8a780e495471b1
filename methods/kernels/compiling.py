"""How kernels are compiled, cached and spread over threads."""

import hashlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numba

from simstudy.methods.kernels.lanes import WIDTH

T = TypeVar("T")

# Multiplications below which starting threads costs more than it saves.
THREADED_WORK = 10**8

_OPTIONS: Any = {"nogil": True, "fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy"}
_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:12]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile ``function`` on first use, and cache it on disk where a folder is writable."""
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
