"""Settings that suit simulation, for the schedulers and workers that we start."""

import os
from collections.abc import Mapping
from typing import Any

DASK_CONFIG: dict[str, Any] = {
    # Dask's watching of itself costs a few percent of a core in every process.
    "distributed.admin.tick.interval": "2s",
    "distributed.admin.tick.cycle": "10s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.client.scheduler-info-interval": "60s",
    # The engine pins each task to a worker, and leaves no result there.
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.work-stealing": False,
    # A suspended job may come back, and the engine hands its work to others meanwhile.
    "distributed.admin.tick.limit": "1 day",
    "distributed.scheduler.worker-ttl": None,
    # Dask's HTTP servers have no authentication.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}

# Where a job finds its number of cores: on SLURM, Grid Engine, LSF, PBS and Torque.
_CORES = (
    *("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"),
    *("NSLOTS", "LSB_DJOB_NUMPROC", "NCPUS", "PBS_NUM_PPN"),
)


def usable_cores() -> int:
    """Count this process's cores. Not every site confines a job to those that it was given."""
    from dask.system import CPU_COUNT

    given = [int(text) for name in _CORES if (text := os.environ.get(name, "")).isdecimal()]
    return min([CPU_COUNT, *filter(None, given)])


def dashboard_options(cluster: Mapping[str, Any]) -> dict[str, Any]:
    """The scheduler's HTTP server, which by default would listen on every interface."""
    port = cluster.get("dashboard")
    return {"dashboard": port is not None, "dashboard_address": f"127.0.0.1:{port or 0}"}
