"""Workers on this machine.

A worker only watches over a runner, which computes in a process of its own. So the workers share
this process with the scheduler, which spares each the time and memory of importing Dask.
"""

import contextlib
import logging
import signal
import threading
from collections.abc import Iterator, Mapping
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

from simstudy.clusters.keys import fresh_keys, security_of
from simstudy.clusters.tuning import DASK_CONFIG, dashboard_options, usable_cores
from simstudy.errors import InputError, RunError
from simstudy.limits import Limits

_IDLE_TIMERS = ("heartbeat", "find-missing", "idle-timeout", "no-workers-timeout")


@contextlib.contextmanager
def local_client(cluster: Mapping[str, Any]) -> Iterator[Client]:
    n_workers = cluster.get("workers") or Limits.of(cluster).workers(usable_cores())
    if n_workers > max(4 * CPU_COUNT, 128):
        raise InputError(f"cluster.workers={n_workers} is too many for {CPU_COUNT} usable cores")
    with contextlib.ExitStack() as stack:
        stack.enter_context(dask.config.set(DASK_CONFIG))
        with _signals_deferred():
            workers = stack.enter_context(_start(n_workers, cluster))
            client = stack.enter_context(Client(workers, set_as_default=False))
        if cluster.get("dashboard") is None:
            workers.loop.add_callback(_stop_idle_timers, workers)
        yield client


def _start(n_workers: int, cluster: Mapping[str, Any]) -> LocalCluster:
    try:
        return LocalCluster(
            n_workers=n_workers,
            threads_per_worker=1,
            processes=False,
            # Dask's channel within a process names itself by looking up a route to the internet.
            protocol="tls://",
            host="127.0.0.1",
            security=security_of(*fresh_keys()),
            scheduler_kwargs=dashboard_options(cluster),
            # Results are small, so there is nothing to spill: a paused worker would hang.
            memory_limit=0,
            scheduler_sync_interval=60,
            silence_logs=logging.CRITICAL,
        )
    except (RuntimeError, OSError) as error:
        raise RunError(
            f"the local workers did not start ({error.__cause__ or error}); "
            "cluster=serial runs without them"
        ) from error


def _stop_idle_timers(cluster: LocalCluster) -> None:
    """Stop what only feeds a dashboard or finds lost peers, and costs each worker 1% of a core."""
    for node in (cluster.scheduler, *cluster.workers.values()):
        for name in node.periodic_callbacks.keys() & _IDLE_TIMERS:
            node.periodic_callbacks[name].stop()


@contextlib.contextmanager
def _signals_deferred() -> Iterator[None]:
    """Put off Ctrl-C and SIGTERM, since a cluster that is half started cannot close cleanly."""
    received: list[int] = []
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                usual = signal.signal(number, lambda number, _: received.append(number))
                stack.callback(signal.signal, number, usual or signal.SIG_DFL)
        yield
    if received:
        signal.raise_signal(received[0])
