"""A scheduler in this process, and workers in the jobs of a batch system."""

import contextlib
import functools
import logging
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import dask
from distributed import Client, Scheduler, Security, SpecCluster

from simstudy.clusters.batch_systems import SYSTEMS, make_job
from simstudy.clusters.health import JOBS
from simstudy.clusters.jobs import Jobs
from simstudy.clusters.keys import fresh_keys, security_of
from simstudy.clusters.tuning import DASK_CONFIG, dashboard_options
from simstudy.errors import InputError, RunError

_SILENCE_SECONDS = 20


@contextlib.contextmanager
def queue_client(cluster: Mapping[str, Any]) -> Iterator[Client]:
    kind = cluster["kind"]
    submit = str(SYSTEMS[kind].submit_command)
    if not shutil.which(submit):
        raise InputError(
            f"cluster={kind} needs the command {submit}, which is not on PATH; "
            "run this on the cluster's login node, or use cluster=local"
        )
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(_private_folder(cluster["shared_folder"]))
        security = stack.enter_context(_fresh_keys(folder))
        make = functools.partial(make_job, security=security, logs=folder / "logs")
        make_trial = functools.partial(make, name="trial", scheduler="")
        try:
            trial = make_trial(cluster)
        except (TypeError, ValueError) as error:
            raise InputError(f"cluster.options: {error}") from None
        cluster = trial.fit_to_site(cluster, make_trial)
        stack.enter_context(dask.config.set(DASK_CONFIG))
        scheduler = stack.enter_context(_scheduler(cluster, security))
        client = stack.enter_context(Client(scheduler, security=security, set_as_default=False))
        JOBS[client] = stack.enter_context(
            Jobs(
                cluster["jobs"],
                functools.partial(make, cluster, scheduler=scheduler.scheduler_address),
                functools.partial(_heard_lately, scheduler.scheduler),
                folder / "logs",
            )
        )
        print(f"Submitted to {kind}; the jobs' logs are in {folder / 'logs'}", file=sys.stderr)
        yield client


def _heard_lately(scheduler: Scheduler) -> list[str]:
    """Name the workers that are awake. Those of a suspended job stay connected."""
    workers, now = list(scheduler.workers.values()), time.time()
    return [str(worker.name) for worker in workers if now - worker.last_seen < _SILENCE_SECONDS]


def _scheduler(cluster: Mapping[str, Any], security: Security) -> SpecCluster:
    network = {"host": cluster["host"]} if cluster["host"] else {"interface": cluster["interface"]}
    options = {"protocol": "tls", "port": 0, "security": security}
    try:
        return SpecCluster(
            scheduler={"cls": Scheduler, "options": options | network | dashboard_options(cluster)},
            security=security,
            silence_logs=logging.CRITICAL,
        )
    except RuntimeError as error:
        raise RunError(
            f"the scheduler did not start ({error.__cause__ or error}); "
            "check cluster.interface and cluster.host"
        ) from None


@contextlib.contextmanager
def _private_folder(shared: str) -> Iterator[Path]:
    """A folder that only this user can read. It is kept, for its logs, if the run fails."""
    parent = Path(shared).expanduser().absolute()
    if not re.fullmatch(r"[\w./@+-]+", str(parent)):
        raise InputError(
            f"cluster.shared_folder {str(parent)!r} cannot go in a job's header; "
            "choose a path without spaces or punctuation"
        )
    try:
        parent.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix="run-", dir=parent))
    except OSError as error:
        raise InputError(
            f"cannot write to cluster.shared_folder {parent}: {error.strerror}"
        ) from None
    try:
        yield folder
    except BaseException:
        if not any(folder.glob("logs/*")):
            shutil.rmtree(folder, ignore_errors=True)
        raise
    shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def _fresh_keys(folder: Path) -> Iterator[Security]:
    """Put the run's keys where its jobs can read them."""
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    key.touch(mode=0o600)
    for path, text in zip((key, certificate), fresh_keys(), strict=True):
        path.write_text(text, encoding="ascii")
    try:
        yield security_of(str(key), str(certificate))
    finally:
        key.unlink()
        certificate.unlink()
