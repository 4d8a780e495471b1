"""Sites that one SLURM node cannot stand for, imitated by scripts of the commands' names."""

import os
import time

import pytest
from distributed import Security

from simstudy.clusters import jobs
from simstudy.clusters.batch_systems import SYSTEMS, make_job
from simstudy.config import load_study
from simstudy.errors import RunError


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setattr(jobs, "FIRST_PAUSE", 0.01)

    def keep(kind, *overrides, **scripts):
        for name, script in scripts.items():
            (tmp_path / name).write_text(f'#!/bin/sh\necho {name} "$@" >>{tmp_path}/log\n{script}')
            (tmp_path / name).chmod(0o700)
        cluster = load_study("figure2", [f"cluster={kind}", *overrides]).cluster
        security = Security(tls_ca_file="ca", tls_worker_cert="cert", tls_worker_key="key")

        def make(name):
            return make_job(cluster, name, "tls://127.0.0.1:1", security, tmp_path)

        return jobs.Jobs(SYSTEMS[kind], 1, make, list, tmp_path)

    return keep


def test_a_job_on_another_cluster_is_asked_about_and_cancelled_there(site, tmp_path, monkeypatch):
    monkeypatch.setenv("SQUEUE_PARTITION", "other")
    with site(
        "slurm",
        sbatch="echo Submitted batch job 12 on cluster far",
        squeue='echo CLUSTER: far; [ "$2$SQUEUE_PARTITION" = far ] && echo PENDING:Priority',
        scancel="",
    ) as kept:
        while not kept.problem:
            time.sleep(0.01)
    assert kept.problem == "the jobs may still be in the queue (Priority)"
    log = (tmp_path / "log").read_text()
    assert log.count("sbatch") == 1
    assert log.endswith("scancel -M far 12\n")


def test_the_reason_why_lsf_refuses_a_job_is_shown(site):
    bsub = "echo No such queue. Job not submitted. >&2; exit 255"
    kept = site("lsf", "+cluster.options.use_stdin=true", bsub=bsub)
    with pytest.raises(RunError, match="No such queue"), kept:
        pass
