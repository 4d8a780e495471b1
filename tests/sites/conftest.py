"""Tests that need real daemons. scripts/test-NAME starts those of test_NAME.py, and runs it."""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
import xarray as xr

import simstudy

STUDY = """
replicates: 60
generator: model.py:shifted
grid: {delta: [0, 0.2, 0.4]}
methods: {t: model.py:t_test}
cluster: {kind: KIND, jobs: 1, cores: 2, memory: 1GB, host: 127.0.0.1, shared_folder: shared}
"""
# Each call in a job leaves a mark. Calls are slow while the file `hold` exists, so that a run is
# still going when a test interferes with it.
MODEL = """
import os, time
from scipy import stats

def shifted(rng, delta):
    return rng.normal(delta, size=20)

def t_test(x):
    if job := os.environ.get("SLURM_JOB_ID") or os.environ.get("JOB_ID"):
        attempt = os.environ.get("SLURM_RESTART_COUNT") or os.environ.get("RESTARTED", "0")
        with open(f"calls-{job}-{attempt}", "a") as marks:
            marks.write(".")
        time.sleep(0.5 if os.path.exists("hold") else 0)
    return stats.ttest_1samp(x, 0)
"""


class Site:
    """A study in the current folder, and the commands and checks that every site's tests use."""

    command = (sys.executable, "-m", "simstudy", "run", "study.yaml", "--out", "out")

    def __init__(self):
        self.started = []

    def write_study(self, kind):
        Path("study.yaml").write_text(STUDY.replace("KIND", kind))
        Path("model.py").write_text(MODEL)
        Path("hold").touch()

    def say(self, *command):
        """Run a command that must succeed, and give its output."""
        return subprocess.check_output(command, text=True).strip()

    def spawn(self, *command):
        self.started.append(subprocess.Popen(command))
        return self.started[-1]

    def start(self, *overrides):
        return self.spawn(*self.command, *overrides)

    def run(self, *overrides):
        command = [*self.command, *overrides]
        return subprocess.run(command, capture_output=True, text=True, timeout=300)

    def wait_for(self, condition):
        deadline = time.monotonic() + 300
        while not (result := condition()):
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.2)
        return result

    def calls(self):
        """The number of calls so far, by job and attempt."""
        marks = Path().glob("calls-*")
        return {tuple(file.name.split("-")[1:]): file.stat().st_size for file in marks}

    def busy_job(self):
        """Wait until a job has made ten calls, and give its number."""
        return self.wait_for(lambda: [job for (job, _), n in self.calls().items() if n >= 10])[0]

    def pythons(self):
        """Every other Python process. The script's namespace holds only what it started."""
        return [
            process
            for process in psutil.process_iter(["name", "status"])
            if process.info["name"].startswith(("python", "simstudy"))
            if process.info["status"] != psutil.STATUS_ZOMBIE and process.pid != os.getpid()
        ]

    def assert_equal_to_a_serial_run(self):
        serial = simstudy.run("study.yaml", overrides=["cluster=serial"], out="serial")
        results = simstudy.open_results("out")
        assert results.complete
        assert (results.cube.n_valid == results.replicates.sizes["replicate"]).all()
        xr.testing.assert_equal(results.replicates, serial.replicates)
        xr.testing.assert_equal(results.cube, serial.cube)


@pytest.fixture
def site(request, tmp_path, monkeypatch):
    name = request.path.stem.removeprefix("test_")
    if os.environ.get("SIMSTUDY_TEST_SITE") != name:
        pytest.skip(f"needs scripts/test-{name.replace('_', '-')}")
    monkeypatch.chdir(tmp_path)
    site = Site()
    yield site
    for process in reversed(site.started):
        process.terminate()
        process.wait()
