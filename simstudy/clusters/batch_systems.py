"""The job that runs workers, in the terms of each batch system."""

import re
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from distributed import Security

from simstudy.clusters.batch_job import BatchJob
from simstudy.clusters.grid_engine import GridEngineJob
from simstudy.clusters.lsf import LsfJob
from simstudy.clusters.pbs import PbsJob
from simstudy.clusters.slurm import SlurmJob
from simstudy.clusters.tuning import DASK_CONFIG

SYSTEMS: dict[str, type[BatchJob]] = {
    "slurm": SlurmJob,
    "pbs": PbsJob,
    "sge": GridEngineJob,
    "lsf": LsfJob,
}

# Numba's cache is unsafe on a network disk. It holds code, so it must also be this user's alone.
NUMBA_CACHE = [
    'export NUMBA_CACHE_DIR="${TMPDIR:-/tmp}/simstudy-numba-$(id -u)"',
    'mkdir -p -m 700 "$NUMBA_CACHE_DIR"',
    '[ -O "$NUMBA_CACHE_DIR" ] && [ ! -L "$NUMBA_CACHE_DIR" ] || NUMBA_CACHE_DIR=$(mktemp -d)',
]


def make_job(
    cluster: Mapping[str, Any], name: str, scheduler: str, security: Security, logs: Path
) -> BatchJob:
    """A job, not yet submitted, with one single-threaded worker on each of its cores."""
    system = SYSTEMS[cluster["kind"]]
    walltime = _seconds(cluster["walltime"])
    # Workers that leave before they are killed hand their tasks back at once.
    lifetime = walltime - min(walltime // 4, 120)
    # Dask's own processes would start a BLAS thread for each core of the node, and each counts
    # against a limit on address space.
    environment = {"OMP_NUM_THREADS": "1"}
    for key, value in DASK_CONFIG.items():
        environment["DASK_" + key.upper().replace(".", "__").replace("-", "_")] = str(value)
    options = {
        "job_name": "simstudy",
        "cores": cluster["cores"],
        "processes": cluster["cores"],
        "memory": cluster["memory"],
        "walltime": system.format_walltime(walltime),
        "queue": cluster["queue"],
        system.account_option: cluster["account"],
        "interface": cluster["interface"],
        "python": shlex.quote(cluster["python"] or sys.executable),
        "protocol": "tls",
        "security": security,
        "log_directory": str(logs),
        "job_extra_directives": cluster["directives"],
        "job_script_prologue": [
            *NUMBA_CACHE,
            *(f"export {key}={shlex.quote(value)}" for key, value in environment.items()),
            *cluster["prologue"],
        ],
        **cluster["options"],
    }
    options["worker_extra_args"] = [
        *("--lifetime", f"{lifetime}s", "--memory-limit", "0"),
        *("--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
        *options.get("worker_extra_args", []),
    ]
    return system(scheduler, name=name, **options)


def _seconds(walltime: str) -> int:
    parts = [int(part) for part in reversed(re.split("[-:]", walltime))]
    return sum(part * unit for part, unit in zip(parts, (1, 60, 3600, 86400), strict=False))
