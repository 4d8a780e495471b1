"""Studies on a real Grid Engine, which scripts/test-grid-engine starts."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from simstudy.clusters import diagnose, open_client
from simstudy.config import load_study
from simstudy.errors import RunError


@pytest.fixture(autouse=True)
def _study(site):
    site.write_study("sge")
    yield
    subprocess.run(["qdel", "-u", "root"], capture_output=True)
    site.wait_for(lambda: not queued())


@pytest.fixture
def memory_is_consumable(site, tmp_path):
    """Have the site share out a resource, once for each slot (YES) or for each JOB."""
    before = site.say("qconf", "-sc")

    def load(text):
        (tmp_path / "resources").write_text(text + "\n")
        site.say("qconf", "-Mc", tmp_path / "resources")

    yield lambda name, how: load(re.sub(rf"(?m)^({name}(?: +\S+){{4}} +)NO", rf"\1{how}", before))
    load(before)


def queued():
    """The state of each job."""
    rows = subprocess.check_output(["qstat"], text=True).splitlines()[2:]
    return {row.split()[0]: row.split()[4] for row in rows}


def assert_nothing_is_left(site):
    site.wait_for(lambda: not queued() and not site.pythons())


def submitted(*overrides):
    return open_client(load_study("study.yaml", list(overrides)).cluster)


def test_a_job_has_its_cores_and_is_replaced_if_it_is_deleted(site):
    driver = site.start()
    first = site.busy_job()
    assert re.search(r"environment: +threads range: 2", site.say("qstat", "-j", first))
    site.say("qdel", first)
    site.wait_for(lambda: len(site.calls()) == 2)
    Path("hold").unlink()
    assert driver.wait(300) == 0
    assert_nothing_is_left(site)
    assert not any(Path("shared").iterdir())
    site.assert_equal_to_a_serial_run()


def test_a_csh_queue_with_no_parallel_environment_whose_first_job_is_in_error(site, tmp_path):
    Path("hold").unlink()
    prolog = tmp_path / "prolog"
    prolog.write_text(f"#!/bin/sh\nmkdir {tmp_path}/failed && exit 100\nexit 0\n")
    prolog.chmod(0o755)
    site.say("qconf", "-mattr", "queue", "prolog", prolog, "csh.q")
    try:
        done = site.run("cluster.queue=csh.q")
    finally:
        site.say("qconf", "-mattr", "queue", "prolog", "NONE", "csh.q")
    assert done.returncode == 0, done.stderr
    assert "each job has one worker" in done.stderr
    assert Path("failed").exists()
    assert_nothing_is_left(site)
    site.assert_equal_to_a_serial_run()


def test_jobs_that_are_all_in_error_end_the_run_with_the_reason(site):
    done = site.run("cluster.directives='-i /no/input'")
    assert done.returncode == 1
    assert re.search("could not be started .*/no/input", done.stderr)
    assert "Traceback" not in done.stderr
    assert_nothing_is_left(site)


def test_a_suspended_job_gets_a_stand_in(site):
    driver = site.start("cluster.cores=1", "cluster.queue=bash.q")
    first = site.busy_job()
    site.say("qmod", "-sj", first)
    site.wait_for(lambda: len(site.calls()) == 2)
    assert queued()[first] == "s"
    Path("hold").unlink()
    assert driver.wait(300) == 0
    assert_nothing_is_left(site)
    site.assert_equal_to_a_serial_run()


@pytest.mark.parametrize(
    ("overrides", "reason"),
    [
        (["cluster.queue=brief.q"], r'can never start .*h_rt=3600.* "brief.q"'),
        (["cluster.cores=3"], 'can never start .*PE "threads"'),
        (["cluster.queue=nowhere"], 'unknown queue "nowhere"'),
    ],
)
def test_jobs_that_no_queue_would_take_are_not_awaited(overrides, reason):
    with pytest.raises(RunError, match=reason), submitted(*overrides):
        pass
    assert not queued()


def test_more_memory_than_any_queue_allows_is_not_awaited(memory_is_consumable):
    memory_is_consumable("h_vmem", "YES")
    job = ["cluster.queue=brief.q", "cluster.walltime=00:01:00", "cluster.cores=1"]
    with (
        pytest.raises(RunError, match=r"can never start .*h_vmem=2"),
        submitted(*job, "cluster.memory=2GiB"),
    ):
        pass


@pytest.mark.parametrize(
    ("overrides", "reason"),
    [
        (["cluster.directives='-h'"], "(hqw)"),
        (["cluster.cores=1", "cluster.memory=900TB"], "offers only hl:mem_free"),
        (["cluster.cores=1", "cluster.queue=brief.q", "cluster.directives='-w n'"], "cannot run"),
    ],
)
def test_a_job_that_may_yet_start_is_awaited_with_the_reason(site, overrides, reason):
    with submitted(*overrides) as client:
        site.wait_for(lambda: reason in diagnose(client))
        assert len(queued()) == 1
    assert_nothing_is_left(site)


@pytest.mark.parametrize(
    ("consumable", "directive", "resource", "slots"),
    [
        (None, "-w e", "mem_free=1024M", "threads range: 2"),
        (("h_vmem", "YES"), "", "h_vmem=512M", "threads range: 2"),
        (("virtual_free", "JOB"), "", "virtual_free=1024M", "threads range: 2"),
        (("mem_free", "YES"), "-pe mpi 2", "mem_free=512M", "mpi range: 2"),
        # Grid Engine's own check refuses a request for a measured load, although it can be met.
        (None, "-l mem_free=5M", "mem_free=5M", "threads range: 2"),
    ],
)
def test_cores_and_memory_are_asked_for_in_the_sites_terms(
    site, memory_is_consumable, consumable, directive, resource, slots
):
    if consumable:
        memory_is_consumable(*consumable)
    with submitted("cluster.memory=1GiB", f"cluster.directives='-h {directive}'"):
        (job,) = queued()
        details = site.say("qstat", "-j", job)
    assert set(re.search(r"resource_list: +(\S+)", details)[1].split(",")) == {
        "h_rt=3600",
        resource,
    }
    assert slots in details


def test_an_array_requeues_itself_as_its_time_ends_and_merges(site, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    Path("array.sh").write_text(site.say("simstudy", "template", "array"))
    # Replays would add to the calls that are counted.
    arguments = ["array.sh", "2", "out", "study.yaml", "verify=false"]
    site.say("qsub", "-q", "csh.q", "-t", "1-2", *arguments)
    job = site.busy_job()
    site.wait_for(lambda: all(any(Path(f"out/shards/{k}-of-2").glob("replicates/*")) for k in "12"))
    # The first attempt gets the signal of a queue's s_rt, and the next two run out of their time.
    site.say("qalter", "-v", "STOP_AFTER=1", job)
    (spool,) = Path(os.environ["SGE_ROOT"]).glob(f"execd/*/active_jobs/{job}.2")
    os.killpg(int((spool / "job_pid").read_text()), signal.SIGUSR1)
    log = Path(f"simstudy-{job}-2.log")
    site.wait_for(lambda: log.read_text().count("Out of time; requeued.") >= 3)
    site.say("qalter", "-v", "STOP_AFTER=3600", job)
    Path("hold").unlink()
    assert_nothing_is_left(site)
    assert 0 < site.calls()[job, "1"] < 90
    site.assert_equal_to_a_serial_run()
