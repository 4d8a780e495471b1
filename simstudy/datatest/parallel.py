"""Many small tests on this machine's cores, each on one thread."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from simstudy.errors import RunError
from simstudy.threads import one_thread

T = TypeVar("T")
R = TypeVar("R")


def parallel_map(function: Callable[[T], R], tasks: Sequence[T], workers: int) -> Iterator[R]:
    """`function` of each task, in no promised order. List the longest tasks first."""
    # The last task runs first and here, so that the kernels are compiled once and cached.
    here = len(tasks) if workers == 1 or len(tasks) <= 2 else 1
    with one_thread():
        yield from map(function, tasks[len(tasks) - here :])
    if not (rest := tasks[: len(tasks) - here]):
        return
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(min(workers, len(rest)), context, _start_worker, (function,))
    try:
        yield from pool.map(_call_in_worker, rest)
    except BrokenProcessPool as error:
        raise RunError("A worker died, perhaps out of memory. Try fewer --workers.") from error
    finally:
        pool.shutdown(cancel_futures=True)


_worker_function: Callable[[Any], Any]


def _start_worker(function: Callable[[Any], Any]) -> None:
    global _worker_function
    _worker_function = function
    # Ctrl-C ends a worker at once and in silence, and the parent reports it.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """Left alone, the workers of a killed parent would wait for tasks for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _call_in_worker(task: Any) -> Any:
    with one_thread():
        return _worker_function(task)
