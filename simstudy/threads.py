"""Keep a computation to one core, or to as many as its study says."""

import functools
import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from threadpoolctl import ThreadpoolController

_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "BLIS", "GOTO", "NUMBA", "RCPP_PARALLEL", "R_DATATABLE")
_OURS = "_SIMSTUDY_THREADS"


def thread_variables(threads: int) -> dict[str, str]:
    """Give the environment in which a new process's libraries start with so many threads."""
    names = [*(f"{library}_NUM_THREADS" for library in _LIBRARIES), "VECLIB_MAXIMUM_THREADS"]
    return dict.fromkeys([*names, _OURS], str(threads))


def started_with() -> int:
    """Give the number in the `thread_variables` of this process, or 1 if it was given none."""
    return int(os.environ.get(_OURS, 1))


@functools.lru_cache(maxsize=1)
def _libraries(n_modules: int) -> ThreadpoolController:
    """Look for thread pools again only after an import, since looking takes milliseconds."""
    return ThreadpoolController()


@contextmanager
def with_threads(threads: int) -> Iterator[None]:
    """Set those of BLAS, OpenMP and Numba, whose sums could otherwise depend on the cores."""
    with ExitStack() as stack:
        if numba := sys.modules.get("numba"):
            stack.callback(numba.set_num_threads, numba.get_num_threads())
            numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
        stack.enter_context(_libraries(len(sys.modules)).limit(limits=threads))
        yield


def one_thread() -> AbstractContextManager[None]:
    return with_threads(1)
