"""What a process pays once: compile each Numba kernel once on a machine, and time no import."""

import functools
import getpass
import importlib
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from simstudy.worker.shared_progress import SharedProgress

_LONGEST_WAIT = 300


@functools.cache
def compile_in_turn() -> None:
    """Make the processes of a machine take turns at functions that Numba caches.

    The first to need a kernel compiles it, and the others then find it in the cache. Unlike
    holding them back until a first task ends, this costs nothing when the cache is warm.
    """
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.dispatcher import Dispatcher

    try:
        user = getpass.getuser()
    except (KeyError, OSError):
        user = "user"
    lock_path = Path(tempfile.gettempdir()) / f"simstudy-numba-{user}.lock"
    turn = FileLock(lock_path, timeout=_LONGEST_WAIT, mode=0o600)
    compile_now = Dispatcher.compile

    def compile_on_turn(dispatcher: Any, signature: Any) -> Any:
        if dispatcher.stats.cache_path is None:
            return compile_now(dispatcher, signature)
        with global_compiler_lock, ExitStack() as stack:
            # The slow part of a process's first load from the cache needs no turn.
            dispatcher.targetctx.refresh()
            with suppress(OSError):
                stack.enter_context(turn)
            return compile_now(dispatcher, signature)

    Dispatcher.compile = compile_on_turn  # type: ignore[method-assign,assignment]


def excuse_warming_up(progress: SharedProgress) -> None:
    """Keep imports and Numba's compiling out of the time of a call.

    They fall on whichever replicate a process happens to begin with, which must not overrun.
    """
    machinery: Any = importlib.import_module("importlib._bootstrap")
    if not hasattr(machinery, "_find_and_load"):
        return
    find_and_load = machinery._find_and_load

    def excuse_numba() -> None:
        compile_in_turn()
        dispatcher = sys.modules["numba"].core.dispatcher.Dispatcher
        dispatcher.compile = progress.excusing(dispatcher.compile)

    def load(name: str, *more: Any) -> Any:
        brings_numba = name == "numba" and name not in sys.modules
        module = find_and_load(name, *more)
        if brings_numba:
            excuse_numba()
        return module

    if "numba" in sys.modules:
        excuse_numba()
    machinery._find_and_load = progress.excusing(load)
