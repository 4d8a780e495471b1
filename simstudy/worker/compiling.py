"""What a process pays once: compile each Numba kernel once on a machine, and time no import."""

import functools
import getpass
import importlib
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from simstudy.platforms import file_name
from simstudy.worker.shared_progress import SharedProgress

_LONGEST_WAIT = 300


def _wrap_compile(wrap: Callable[[Callable[..., Any]], Callable[..., Any]]) -> None:
    """Wrap Numba's compiling. That is private, so a release without it is left alone."""
    with suppress(ImportError, AttributeError):
        dispatcher = importlib.import_module("numba.core.dispatcher").Dispatcher
        dispatcher.compile = wrap(dispatcher.compile)


@functools.cache
def compile_in_turn() -> None:
    """Make the processes of a machine take turns at functions that Numba caches.

    The first to need a kernel compiles it, and the others then find it in the cache. Unlike
    holding them back until a first task ends, this costs nothing when the cache is warm.
    """
    _wrap_compile(_taking_turns)


def _taking_turns(compile_now: Callable[..., Any]) -> Callable[..., Any]:
    compiler_lock = importlib.import_module("numba.core.compiler_lock").global_compiler_lock
    try:
        user = getpass.getuser()
    except (ImportError, KeyError, OSError):
        user = "user"
    lock_path = Path(tempfile.gettempdir(), file_name(f"simstudy-numba-{user}.lock"))
    turn = FileLock(lock_path, timeout=_LONGEST_WAIT, mode=0o600)

    def compile_on_turn(dispatcher: Any, *args: Any, **kwargs: Any) -> Any:
        with ExitStack() as stack:
            # With no turn, for whatever reason, a kernel is merely compiled more than once.
            with suppress(OSError, AttributeError, TypeError):
                if dispatcher.stats.cache_path is not None:
                    stack.enter_context(compiler_lock)
                    # The slow part of a process's first load from the cache needs no turn.
                    dispatcher.targetctx.refresh()
                    stack.enter_context(turn)
            return compile_now(dispatcher, *args, **kwargs)

    return compile_on_turn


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
        _wrap_compile(progress.excusing)

    def load(name: str, *more: Any) -> Any:
        brings_numba = name == "numba" and name not in sys.modules
        module = find_and_load(name, *more)
        if brings_numba:
            excuse_numba()
        return module

    if "numba" in sys.modules:
        excuse_numba()
    machinery._find_and_load = progress.excusing(load)
