"""Studies on a real SLURM, which scripts/test-slurm starts."""

import contextlib
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
import xarray as xr
from distributed import Client

import simstudy
from simstudy.clusters import open_client
from simstudy.config import load_study

pytestmark = pytest.mark.skipif(
    not os.environ.get("SIMSTUDY_TEST_SLURM"), reason="needs the SLURM of scripts/test-slurm"
)

STUDY = """
replicates: 60
generator: model.py:shifted
grid: {delta: [0, 0.2, 0.4]}
methods: {t: model.py:t_test}
cluster: {kind: slurm, jobs: 1, cores: 2, memory: 1GB, host: 127.0.0.1, shared_folder: shared}
"""
# Each call in a job leaves a mark. Calls are slow while the file `hold` exists, so that a run is
# still going when a test interferes with it.
MODEL = """
import os, time
from scipy import stats

def shifted(rng, delta):
    return rng.normal(delta, size=20)

def t_test(x):
    if job := os.environ.get("SLURM_JOB_ID"):
        attempt = os.environ.get("SLURM_RESTART_COUNT", "0")
        with open(f"calls-{job}-{attempt}", "a") as marks:
            marks.write(".")
        time.sleep(0.5 if os.path.exists("hold") else 0)
    return stats.ttest_1samp(x, 0)
"""
MODEL_IN_R = """
shifted <- function(delta) rnorm(20, delta)

t_test <- function(x) {
  job <- Sys.getenv("SLURM_JOB_ID")
  if (nzchar(job)) cat(".", file = paste0("calls-", job, "-0"), append = TRUE)
  t.test(x)
}
"""
COMMAND = [sys.executable, "-m", "simstudy", "run", "study.yaml", "--out", "out"]


@pytest.fixture(autouse=True)
def _study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study.yaml").write_text(STUDY)
    Path("model.py").write_text(MODEL)
    Path("hold").touch()
    yield
    slurm("scancel", "--me")
    wait_for(lambda: not queued())


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def queued():
    return slurm("squeue", "--noheader", "--format", "%i").split()


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return result


def calls():
    """The number of calls so far, by job and attempt."""
    marks = Path().glob("calls-*")
    return {tuple(file.name.split("-")[1:]): file.stat().st_size for file in marks}


@contextlib.contextmanager
def running(*overrides):
    with subprocess.Popen([*COMMAND, *overrides]) as driver:
        try:
            yield driver
        finally:
            driver.terminate()


def assert_equal_to_a_clean_run():
    clean = simstudy.run("study.yaml", overrides=["cluster=serial"], out="clean")
    results = simstudy.open_results("out")
    assert results.complete
    assert (results.cube.n_valid == 60).all()
    xr.testing.assert_equal(results.replicates, clean.replicates)
    xr.testing.assert_equal(results.cube, clean.cube)


def test_a_job_cancelled_mid_run_is_replaced():
    with running() as driver:
        ((first, _),) = wait_for(lambda: [job for job, count in calls().items() if count >= 10])
        slurm("scancel", first)
        wait_for(lambda: len(calls()) == 2)
        Path("hold").unlink()
        assert driver.wait(180) == 0
    assert_equal_to_a_clean_run()
    wait_for(lambda: not queued())
    assert not any(Path("shared").iterdir())


def test_a_study_in_r(rscript):
    Path("model.R").write_text(MODEL_IN_R)
    Path("study.yaml").write_text(STUDY.replace("model.py", "model.R"))
    assert subprocess.run(COMMAND, timeout=300).returncode == 0
    assert sum(calls().values()) >= 180
    assert_equal_to_a_clean_run()


def test_workers_are_replaced_as_their_wall_time_ends():
    with running("cluster.walltime=00:00:40") as driver:
        first = wait_for(queued)[0]
        wait_for(lambda: first not in queued())
        Path("hold").unlink()
        assert "JobState=COMPLETED" in slurm("scontrol", "show", "job", first)
        assert driver.wait(180) == 0
    assert len(calls()) >= 2
    assert_equal_to_a_clean_run()


def test_a_job_cancelled_in_the_queue_is_replaced():
    with open_client(load_study("study.yaml", ["cluster.directives='--hold'"]).cluster):
        (first,) = queued()
        slurm("scancel", first)
        wait_for(lambda: set(queued()) - {first})
    wait_for(lambda: not queued())


def test_workers_have_a_local_cache_and_the_scheduler_wants_the_keys():
    with open_client(load_study("study.yaml", ["cluster.host=127.0.0.2"]).cluster) as client:
        client.wait_for_workers(2, timeout=180)
        variables = client.submit(lambda: dict(os.environ)).result()
        assert variables["NUMBA_NUM_THREADS"] == variables["OPENBLAS_NUM_THREADS"] == "1"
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
def test_a_run_without_workers_ends_with_the_reason(overrides, message):
    done = subprocess.run([*COMMAND, *overrides], capture_output=True, text=True, timeout=180)
    assert done.returncode == 1
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    wait_for(lambda: not queued())


def test_the_batch_template_requeues_itself_and_resumes(monkeypatch):
    monkeypatch.setenv("SIMSTUDY", sys.executable)
    template = Path(__file__).parents[2] / "scripts" / "study.sbatch"
    options = ["--parsable", "--cpus-per-task=1", "--mem-per-cpu=1G"]
    job = slurm("sbatch", *options, template, *COMMAND[1:], "cluster=serial", "verify=false")
    wait_for(lambda: calls().get((job, "0"), 0) >= 10)
    slurm("scancel", "--batch", "--signal=USR1", job)
    wait_for(lambda: "Restarts=1" in slurm("scontrol", "show", "job", job))
    Path("hold").unlink()
    wait_for(lambda: not queued())
    assert 0 < calls()[job, "1"] < 180
    assert_equal_to_a_clean_run()


def test_an_array_with_a_shard_cancelled_and_resubmitted_merges_itself(monkeypatch):
    monkeypatch.setenv("SIMSTUDY", str(Path(sys.executable).with_name("simstudy")))
    Path("array.sbatch").write_text(slurm(os.environ["SIMSTUDY"], "template", "array"))
    submit = ["sbatch", "--parsable", "--mem-per-cpu=1G"]
    # Replays would add to the calls that are counted.
    arguments = ["array.sbatch", "4", "out", "study.yaml", "verify=false"]
    array = slurm(*submit, "--array=1-4", *arguments)
    wait_for(lambda: list(Path("out/shards/2-of-4").glob("replicates/*")))
    slurm("scancel", f"{array}_2")
    wait_for(lambda: f"{array}_2" not in queued())
    Path("hold").unlink()
    wait_for(lambda: not queued())
    assert not Path("out/cube.zarr").exists()
    status = slurm(*COMMAND[:3], "status", "out")
    assert "shard 2/4: stopped" in status
    assert "3 of 4 shards finished" in status

    again = slurm(*submit, "--array=2", *arguments)
    wait_for(lambda: not queued())
    assert 0 < calls()[again, "0"] < 45
    assert_equal_to_a_clean_run()


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_suspended_job_does_not_stall_the_run(jobs, monkeypatch):
    monkeypatch.setenv("SQUEUE_PARTITION", "elsewhere")
    with running(f"cluster.jobs={jobs}", "cluster.cores=1") as driver:
        monkeypatch.delenv("SQUEUE_PARTITION")
        first, _ = wait_for(lambda: [job for job, count in calls().items() if count >= 5])[0]
        slurm("scontrol", "suspend", first)
        # SLURM sends SIGSTOP two seconds after SIGTSTP.
        time.sleep(3)
        Path("hold").unlink()
        assert driver.wait(90) == 0
    assert_equal_to_a_clean_run()
    wait_for(lambda: not queued())
