"""Workers on this machine."""

import contextlib
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from importlib.machinery import ModuleSpec
from typing import Any

import dask
import psutil
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, WorkerPlugin
from threadpoolctl import threadpool_limits

from simstudy import platforms, processes
from simstudy.clusters.keys import fresh_keys, security_of
from simstudy.clusters.timers import stop_idle_timers
from simstudy.clusters.tuning import (
    DASK_CONFIG,
    KEEP_MEMORY,
    ONE_THREAD,
    dashboard_options,
    usable_cores,
)
from simstudy.errors import InputError, RunError

# These must be set before a worker's Python starts. Numba's is left for later, since it
# refuses to compile in this process if that variable changes.
SPAWN_WITH = KEEP_MEMORY | {k: v for k, v in ONE_THREAD.items() if k != "NUMBA_NUM_THREADS"}
_CLEARING_UP_SECONDS = 1


@contextlib.contextmanager
def local_client(cluster: Mapping[str, Any]) -> Iterator[Client]:
    n_workers = cluster.get("workers") or usable_cores()
    if n_workers > max(4 * CPU_COUNT, 128):
        raise InputError(f"cluster.workers={n_workers} is too many for {CPU_COUNT} usable cores")
    with contextlib.ExitStack() as stack:
        stack.enter_context(_main_not_imported_again())
        stack.enter_context(_environment_restored())
        stack.enter_context(
            dask.config.set(DASK_CONFIG | {"distributed.nanny.pre-spawn-environ": SPAWN_WITH})
        )
        with _signals_deferred():
            workers = stack.enter_context(_start(n_workers, cluster))
            client = stack.enter_context(Client(workers, set_as_default=False))
        if not cluster.get("dashboard"):
            workers.loop.add_callback(stop_idle_timers, workers.scheduler)
        stack.callback(_end_stragglers, workers)
        yield client


def _end_stragglers(cluster: LocalCluster) -> None:
    """End what the workers still have running, and wake any that could not hear us close them."""
    for nanny in list(cluster.workers.values()):
        if pid := nanny.pid:
            left = processes.descendants(pid)
            for process in left:
                # A keeper that is asked first clears up after its runner.
                with contextlib.suppress(psutil.Error):
                    process.terminate()
            if processes.status(pid) == "stopped":
                with contextlib.suppress(psutil.Error):
                    psutil.Process(pid).resume()
            processes.end(psutil.wait_procs(left, timeout=_CLEARING_UP_SECONDS)[1])


def _start(n_workers: int, cluster: Mapping[str, Any]) -> LocalCluster:
    try:
        return LocalCluster(
            n_workers=n_workers,
            threads_per_worker=1,
            host="127.0.0.1",
            security=security_of(*fresh_keys()),
            scheduler_kwargs=dashboard_options(cluster),
            # Results are small, so there is nothing to spill: a paused worker would hang.
            memory_limit=0,
            scheduler_sync_interval=60,
            env=ONE_THREAD,
            plugins=[_Setup(has_dashboard=bool(cluster.get("dashboard")))],
            silence_logs=logging.CRITICAL,
        )
    except (RuntimeError, OSError) as error:
        raise RunError(
            f"the local workers did not start ({error.__cause__ or error}); "
            "cluster=serial runs without them"
        ) from error


class _Setup(WorkerPlugin):
    def __init__(self, *, has_dashboard: bool) -> None:
        self._has_dashboard = has_dashboard

    def setup(self, worker: Any) -> None:
        if not self._has_dashboard:
            stop_idle_timers(worker)
        # Dask lets a variable that the user has exported win over ours.
        threadpool_limits(1)
        # Ctrl-C reaches the whole process group, and stopping is the driver's business.
        signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextlib.contextmanager
def _signals_deferred() -> Iterator[None]:
    """Put off Ctrl-C and SIGTERM, since a cluster that is half started cannot close cleanly."""
    received: list[int] = []
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                usual = signal.signal(number, lambda number, _: received.append(number))
                stack.callback(signal.signal, number, usual or signal.SIG_DFL)
        stack.enter_context(platforms.children_deaf_to_interrupts())
        yield
    if received:
        signal.raise_signal(received[0])


@contextlib.contextmanager
def _main_not_imported_again() -> Iterator[None]:
    """Spare scripts the ``if __name__ == "__main__"`` guard.

    A spawned process runs its parent's script again, unless that was started as a package's
    ``__main__``. Workers need nothing from the script, so it is presented as one.
    """
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec


@contextlib.contextmanager
def _environment_restored() -> Iterator[None]:
    """Dask sets its workers' variables in this process, and leaves them there."""
    names = [*SPAWN_WITH, "PYTHONHASHSEED", "__DASK_PARENT_PID"]
    before = {name: os.environ[name] for name in names if name in os.environ}
    try:
        yield
    finally:
        for name in names:
            os.environ.pop(name, None)
        os.environ.update(before)
