"""Nothing outlives a run, on Linux and on the imitations of macOS and Windows."""

import os
import signal
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import simstudy
from simstudy.processes import status

each_system = pytest.mark.parametrize("system", ["linux", "darwin", "win32"])
STARTING = """
    import ctypes, subprocess

    def start():
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        pids = [
            subprocess.Popen(["sleep", "100"], start_new_session=apart, **quiet).pid
            for apart in (False, True)
        ]
        pids.append(int(subprocess.check_output("sleep 100 >&- 2>&- & echo $!", shell=True)))
        with Path(__file__).with_name("pids").open("a") as file:
            print(os.getpid(), *pids, file=file)

    def hangs(x):
        start()
        ctypes.PyDLL(None).sleep(100)

    def crashes(x):
        start()
        os._exit(3)

    def returns(x):
        start()
        return 0.5
"""


@pytest.fixture
def study(throwaway):
    throwaway.model(STARTING)
    throwaway.configure(replicates=1, grid={"mean": [0]}, verify=False)
    yield throwaway
    for pid in running(throwaway):
        with suppress(psutil.Error):
            psutil.Process(pid).kill()


def started(study):
    file = study.folder / "pids"
    return list(map(int, file.read_text().split())) if file.exists() else []


def running(study):
    return [pid for pid in started(study) if status(pid) not in ("dead", "zombie")]


def folders_left(environment):
    return [path for path in Path(environment["TMPDIR"]).glob("simstudy-*") if path.is_dir()]


@each_system
def test_what_a_call_started_ends_with_it(study, imitating, system):
    study.use("hangs", "crashes", timeout=2)
    environment = imitating(system)
    errors = study.start("cluster=serial", env=environment).communicate()[1]
    assert "timed out after 2 s" in errors
    assert "the process crashed (exit status 3)" in errors
    assert len(started(study)) >= 8
    assert (running(study), folders_left(environment)) == ([], [])


@each_system
def test_a_serial_run_leaves_no_process(study, imitating, system):
    study.use("returns")
    run = study.start("cluster=serial", env=imitating(system), errors="replace")
    assert (run.communicate(), run.returncode)[1] == 0
    assert len(started(study)) == 4
    assert running(study) == []


@each_system
def test_a_runner_that_holds_the_gil_ends_when_its_parent_is_killed(study, imitating, system):
    study.use("hangs", timeout=100)
    environment = imitating(system)
    run = study.start("cluster=serial", env=environment)
    study.wait_for(lambda: started(study))
    run.kill()
    run.communicate(timeout=30)
    assert (running(study), folders_left(environment)) == ([], [])


@pytest.mark.parametrize("system", ["darwin", "win32"])
def test_ctrl_c_is_quiet_and_leaves_nothing(study, imitating, system):
    study.use("hangs")
    environment = imitating(system)
    run = study.start("cluster.workers=1", env=environment)
    study.wait_for(lambda: started(study))
    os.killpg(run.pid, signal.SIGINT)
    (line,) = run.communicate()[1].splitlines()
    assert line.startswith("simstudy: interrupted")
    assert (running(study), folders_left(environment)) == ([], [])


def test_r_gives_the_same_results_on_windows(throwaway, imitating, rscript):
    throwaway.configure(methods={"t": "stats::t.test"}, replicates=5, timeout=60)
    environment = imitating("win32")
    run = throwaway.start("cluster=serial", env=environment, errors="replace")
    assert (run.communicate(), run.returncode)[1] == 0
    throwaway.assert_equals_clean_run(simstudy.open_results(throwaway.out))
    assert folders_left(environment) == []
