"""Studies on a real SLURM, which scripts/test-slurm starts."""

import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from distributed import Client

from simstudy.clusters import open_client
from simstudy.config import load_study

MODEL_IN_R = """
shifted <- function(delta) rnorm(20, delta)

t_test <- function(x) {
  job <- Sys.getenv("SLURM_JOB_ID")
  if (nzchar(job)) cat(".", file = paste0("calls-", job, "-0"), append = TRUE)
  t.test(x)
}
"""


@pytest.fixture(autouse=True)
def _study(site):
    site.write_study("slurm")
    yield
    for driver in site.started:
        driver.terminate()
        driver.wait()
    site.say("scancel", "--me")
    site.wait_for(lambda: not queued())


def queued():
    return subprocess.check_output(["squeue", "--noheader", "--format", "%i"], text=True).split()


def test_a_job_cancelled_mid_run_is_replaced(site):
    driver = site.start()
    first = site.busy_job()
    site.say("scancel", first)
    site.wait_for(lambda: len(site.calls()) == 2)
    Path("hold").unlink()
    assert driver.wait(180) == 0
    site.assert_equal_to_a_serial_run()
    site.wait_for(lambda: not queued())
    assert not any(Path("shared").iterdir())


def test_a_study_in_r(site, rscript):
    Path("model.R").write_text(MODEL_IN_R)
    Path("study.yaml").write_text(Path("study.yaml").read_text().replace("model.py", "model.R"))
    assert site.run().returncode == 0
    assert sum(site.calls().values()) >= 180
    site.assert_equal_to_a_serial_run()


def test_workers_are_replaced_as_their_wall_time_ends(site):
    driver = site.start("cluster.walltime=00:00:40")
    first = site.wait_for(queued)[0]
    site.wait_for(lambda: first not in queued())
    Path("hold").unlink()
    assert "JobState=COMPLETED" in site.say("scontrol", "show", "job", first)
    assert driver.wait(180) == 0
    assert len(site.calls()) >= 2
    site.assert_equal_to_a_serial_run()


def test_a_job_cancelled_in_the_queue_is_replaced(site):
    with open_client(load_study("study.yaml", ["cluster.directives='--hold'"]).cluster):
        (first,) = queued()
        site.say("scancel", first)
        site.wait_for(lambda: set(queued()) - {first})
    site.wait_for(lambda: not queued())


def test_workers_have_a_local_cache_and_the_scheduler_wants_the_keys(site):
    with open_client(load_study("study.yaml", ["cluster.host=127.0.0.2"]).cluster) as client:
        client.wait_for_workers(2, timeout=180)
        variables = client.submit(lambda: dict(os.environ)).result()
        assert variables["OMP_NUM_THREADS"] == "1"
        assert Path(variables["NUMBA_CACHE_DIR"]).stat().st_mode & 0o777 == 0o700
        assert {key.stat().st_mode & 0o077 for key in Path("shared").glob("*/key.pem")} == {0}

        port = client.cluster.scheduler.port
        exposed = [
            listener.laddr.port
            for listener in psutil.net_connections()
            if listener.status == "LISTEN" and listener.pid == os.getpid()
            if listener.laddr.ip != "127.0.0.1"
        ]
        assert set(exposed) == {port}
        assert client.scheduler.address == f"tls://127.0.0.2:{port}"
        with pytest.raises(OSError, match=r"closed|Timed out"):
            Client(f"tcp://127.0.0.2:{port}", timeout=1, set_as_default=False)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["cluster.queue=nowhere"], "invalid partition"),
        (["cluster.queue=brief"], "can never start (PartitionTimeLimit)"),
        (["cluster.python=/no/python"], "/no/python: No such file"),
        (["cluster.directives='--hold'", "cluster.worker_timeout=3"], "still be in the queue"),
    ],
)
def test_a_run_without_workers_ends_with_the_reason(site, overrides, message):
    done = site.run(*overrides)
    assert done.returncode == 1
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    site.wait_for(lambda: not queued())


def test_the_batch_template_requeues_itself_and_resumes(site, monkeypatch):
    monkeypatch.setenv("SIMSTUDY", sys.executable)
    template = Path(__file__).parents[2] / "scripts" / "study.sbatch"
    options = ["--parsable", "--cpus-per-task=1", "--mem-per-cpu=1G"]
    job = site.say(
        "sbatch", *options, template, *site.command[1:], "cluster=serial", "verify=false"
    )
    site.wait_for(lambda: site.calls().get((job, "0"), 0) >= 10)
    site.say("scancel", "--batch", "--signal=USR1", job)
    site.wait_for(lambda: "Restarts=1" in site.say("scontrol", "show", "job", job))
    Path("hold").unlink()
    site.wait_for(lambda: not queued())
    assert 0 < site.calls()[job, "1"] < 180
    site.assert_equal_to_a_serial_run()


def test_an_array_with_a_shard_cancelled_and_resubmitted_merges_itself(site, monkeypatch):
    monkeypatch.setenv("SIMSTUDY", str(Path(sys.executable).with_name("simstudy")))
    Path("array.sbatch").write_text(site.say(os.environ["SIMSTUDY"], "template", "array"))
    submit = ["sbatch", "--parsable", "--mem-per-cpu=1G"]
    # Replays would add to the calls that are counted.
    arguments = ["array.sbatch", "4", "out", "study.yaml", "verify=false"]
    array = site.say(*submit, "--array=1-4", *arguments)
    site.wait_for(lambda: list(Path("out/shards/2-of-4").glob("replicates/*")))
    site.say("scancel", f"{array}_2")
    site.wait_for(lambda: f"{array}_2" not in queued())
    Path("hold").unlink()
    site.wait_for(lambda: not queued())
    assert not Path("out/cube.zarr").exists()
    status = site.say(*site.command[:3], "status", "out")
    assert "shard 2/4: stopped" in status
    assert "3 of 4 shards finished" in status

    again = site.say(*submit, "--array=2", *arguments)
    site.wait_for(lambda: not queued())
    assert 0 < site.calls()[again, "0"] < 45
    site.assert_equal_to_a_serial_run()


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_suspended_job_does_not_stall_the_run(site, jobs, monkeypatch):
    monkeypatch.setenv("SQUEUE_PARTITION", "elsewhere")
    driver = site.start(f"cluster.jobs={jobs}", "cluster.cores=1")
    monkeypatch.delenv("SQUEUE_PARTITION")
    first = site.busy_job()
    site.say("scontrol", "suspend", first)
    site.wait_for(lambda: any(p.info["status"] == psutil.STATUS_STOPPED for p in site.pythons()))
    Path("hold").unlink()
    assert driver.wait(180) == 0
    site.assert_equal_to_a_serial_run()
    site.wait_for(lambda: not queued())
