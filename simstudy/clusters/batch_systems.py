"""The job that runs workers, in the terms of each batch system."""

import math
import re
import shlex
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dask_jobqueue.core import Job
from dask_jobqueue.lsf import LSFJob
from dask_jobqueue.pbs import PBSJob
from dask_jobqueue.sge import SGEJob
from dask_jobqueue.slurm import SLURMJob
from distributed import Security

from simstudy.clusters.tuning import DASK_CONFIG, KEEP_MEMORY, ONE_THREAD

_NEVER = "(?!)"


@dataclass(frozen=True)
class BatchSystem:
    """``ask`` takes a job's number. The rest are patterns in its answer.

    ``waiting`` captures why a job is in the queue, and ``hopeless`` matches the reasons that no
    waiting will remove.
    """

    job: type[Job]
    account_option: str
    walltime: Callable[[int], str]
    ask: str
    ended: str
    suspended: str = _NEVER
    waiting: str = _NEVER
    hopeless: str = _NEVER


class _SlurmJob(SLURMJob):
    """A job that ``--clusters`` sent elsewhere is known only to commands that say where."""

    where: tuple[str, ...] = ()

    def _job_id_from_submit_output(self, out: str) -> str:
        if match := re.search(r"\d(?: on cluster |;)(\S+)", out):
            self.where = ("-M", match[1])
        return str(super()._job_id_from_submit_output(out))


class _LsfJob(LSFJob):
    async def _submit_job(self, script_filename: str) -> str:
        # dask-jobqueue discards standard error, where bsub says why it refuses a job.
        if not self.use_stdin:
            return str(await super()._submit_job(script_filename))
        command = f"{self.submit_command} < {shlex.quote(script_filename)}"
        return str(await self._call([command], shell=True))


def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _hours_and_minutes(seconds: int) -> str:
    return _clock(60 * math.ceil(seconds / 60))[:-3]


SYSTEMS = {
    "slurm": BatchSystem(
        _SlurmJob,
        "account",
        _clock,
        "squeue --all -h -o %T:%r -j",
        ended=r"\A(CLUSTER: \S+)?\s*\Z|Invalid job id",
        suspended="SUSPENDED:|STOPPED:",
        waiting="PENDING:(?!None)(.+)",
        hopeless=r"Partition(Time|Node)Limit|Max\w+Per(Job|Limit)|Invalid(Account|QOS)|NotAllowed"
        "|BadConstraints|DependencyNeverSatisfied",
    ),
    "pbs": BatchSystem(
        PBSJob, "account", _clock, "qstat", r"Unknown Job|has finished|\s[CF]\s", r"\d\s+S\s"
    ),
    "sge": BatchSystem(SGEJob, "project", _clock, "qstat -j", "do not exist"),
    "lsf": BatchSystem(
        _LsfJob, "project", _hours_and_minutes, "bjobs", r"not found|\s(DONE|EXIT)\s", "[SU]SUSP"
    ),
}

# Numba's cache is unsafe on a network disk. It holds code, so it must also be this user's alone.
NUMBA_CACHE = [
    'export NUMBA_CACHE_DIR="${TMPDIR:-/tmp}/simstudy-numba-$(id -u)"',
    'mkdir -p -m 700 "$NUMBA_CACHE_DIR"',
    '[ -O "$NUMBA_CACHE_DIR" ] && [ ! -L "$NUMBA_CACHE_DIR" ] || NUMBA_CACHE_DIR=$(mktemp -d)',
]


def make_job(
    cluster: Mapping[str, Any], name: str, scheduler: str, security: Security, logs: Path
) -> Job:
    """A job, not yet submitted, with one single-threaded worker on each of its cores."""
    system = SYSTEMS[cluster["kind"]]
    walltime = _seconds(cluster["walltime"])
    # Workers that leave before they are killed hand their tasks back at once.
    lifetime = walltime - min(walltime // 4, 120)
    environment = ONE_THREAD | KEEP_MEMORY
    for key, value in DASK_CONFIG.items():
        environment["DASK_" + key.upper().replace(".", "__").replace("-", "_")] = str(value)
    options = {
        "job_name": "simstudy",
        "cores": cluster["cores"],
        "processes": cluster["cores"],
        "memory": cluster["memory"],
        "walltime": system.walltime(walltime),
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
    return system.job(scheduler, name=name, **options)


def _seconds(walltime: str) -> int:
    parts = [int(part) for part in reversed(re.split("[-:]", walltime))]
    return sum(part * unit for part, unit in zip(parts, (1, 60, 3600, 86400), strict=False))
