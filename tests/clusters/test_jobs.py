"""Sites that tests/sites cannot stand for, imitated by scripts of their commands' names.

The answers have the forms in OpenPBS's qstat(1B), Torque's qstat(1) and IBM's pages on LSF's job
states. The messages and comments are those that users and sites have published.
"""

import os
import shlex
import time

import pytest
from distributed import Security
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from simstudy.clusters import jobs
from simstudy.clusters.batch_job import State
from simstudy.clusters.batch_systems import make_job
from simstudy.config import load_study
from simstudy.errors import RunError

BANNERS = [
    "Memory reservation is (MB): 1024",
    "Job is submitted to <cpp> project.",
    "*** Job 7 of the 500 that you may queue ***",
    "2025.01.31",
    "WARNING: module 3.11 not found; quotas do not exist in /scratch",
    "",
]
# The submit command and its answer, the cancel command and its arguments.
RECEIPTS = [
    ("lsf", "bsub", "Job <301828> is submitted to default queue <short>.", "bkill 301828"),
    ("pbs", "qsub", "7669002.wlm01", "qdel 7669002.wlm01"),
    ("pbs", "qsub", "973.ip-10-0-0-9.site.example", "qdel 973.ip-10-0-0-9.site.example"),
    ("pbs", "qsub", "973", "qdel 973"),
    ("sge", "qsub", 'Your job 41 ("simstudy") has been submitted', "qdel 41"),
    ("slurm", "sbatch", "Submitted batch job 12", "scancel 12"),
    ("slurm", "sbatch", "12;far", "scancel -M far 12"),
    ("slurm", "sbatch", "15786755", "scancel 15786755"),
]


def prints(*lines, error="", status=0):
    text = shlex.quote("\n".join(lines))
    return f"printf '%s\\n' {text}; printf %s {shlex.quote(error)} >&2; exit {status}"


def pbs(state, **more):
    attributes = {"Job_Name": "simstudy", "job_state": state, "queue": "workq", **more}
    rows = [f"    {name} = {value}" for name, value in attributes.items()]
    return prints(*BANNERS, "Job Id: 12.head", *rows)


def lsf(state):
    return prints(
        *BANNERS,
        "JOBID   USER    STAT  QUEUE      FROM_HOST   EXEC_HOST   JOB_NAME   SUBMIT_TIME",
        f"12      user1   {state:5} DONE       login1      node7       simstudy   Oct 28 13:08",
    )


class Site:
    def __init__(self, folder):
        self.folder = folder

    def install(self, **scripts):
        for name, script in scripts.items():
            record = f'echo {name} "$@" >>{self.folder}/log'
            (self.folder / name).write_text(f"#!/bin/sh\n{record}\n{script}")
            (self.folder / name).chmod(0o700)

    def calls(self, name=""):
        lines = (self.folder / "log").read_text().splitlines()
        return [line for line in lines if line.startswith(name)]

    def maker(self, kind, *overrides):
        cluster = load_study("figure2", [f"cluster={kind}", *overrides]).cluster
        security = Security(tls_ca_file="ca", tls_worker_cert="cert", tls_worker_key="key")
        return lambda name: make_job(cluster, name, "tls://127.0.0.1:1", security, self.folder)

    def keep(self, kind, *overrides, **scripts):
        self.install(**scripts)
        return jobs.Jobs(1, self.maker(kind, *overrides), list, self.folder)


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setattr(jobs, "FIRST_PAUSE", 0.01)
    return Site(tmp_path)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(("kind", "submit", "receipt", "cancel"), RECEIPTS)
def test_the_job_is_cancelled_whatever_banners_surround_its_number(
    site, kind, submit, receipt, cancel
):
    make, banners = site.maker(kind), st.lists(st.sampled_from(BANNERS), max_size=3)

    @settings(max_examples=10, deadline=None, suppress_health_check=list(HealthCheck))
    @given(banners, banners)
    def check(before, after):
        answer = "printf '\\351 9\\n'; " + prints(*before, receipt, *after, error="5\n")
        site.install(**{submit: answer, cancel.split()[0]: ""})
        job = make("job0")
        job.submit()
        job.cancel()
        assert site.calls()[-1] == cancel

    check()


def test_no_more_is_submitted_after_a_job_whose_number_is_not_known(site):
    kept = site.keep("lsf", bsub=prints(*BANNERS), bkill="")
    with pytest.raises(RunError, match=r"(?s)cancel 'simstudy' yourself.*1024"), kept:
        pass
    assert len(site.calls()) == 1
    assert kept.given_up


@pytest.mark.parametrize(
    ("kind", "answer", "state"),
    [
        ("pbs", pbs("Q", comment="Not Running: Queue not started."), State.WAITING),
        ("pbs", pbs("Q", comment="Can Never Run: No Select"), State.IMPOSSIBLE),
        ("pbs", pbs("H", Hold_Types="u"), State.HELD),
        ("pbs", pbs("H", Hold_Types="s"), State.FAILED),
        ("pbs", pbs("H", Hold_Types="s", depend="afterok:11.head"), State.HELD),
        *(("pbs", pbs(letter), State.RUNNING) for letter in "RE"),
        *(("pbs", pbs(letter), State.SUSPENDED) for letter in "SU"),
        *(("pbs", pbs(letter), State.ENDED) for letter in "CF"),
        ("pbs", prints(error="qstat: Unknown Job Id 12.head", status=153), State.ENDED),
        ("pbs", prints(error="qstat: 12.head Job has finished, use -x", status=35), State.ENDED),
        ("pbs", prints(error="qstat: cannot connect to server head", status=1), State.UNKNOWN),
        ("lsf", lsf("PEND"), State.WAITING),
        ("lsf", lsf("PSUSP"), State.HELD),
        ("lsf", lsf("RUN"), State.RUNNING),
        *(("lsf", lsf(word), State.SUSPENDED) for word in ("USUSP", "SSUSP", "UNKWN")),
        *(("lsf", lsf(word), State.ENDED) for word in ("DONE", "EXIT", "ZOMBI")),
        ("lsf", prints(error="Job <12> is not found"), State.ENDED),
        ("lsf", prints(*BANNERS, error="LSF is down. Please wait ...", status=255), State.UNKNOWN),
        ("sge", prints(*BANNERS, "12 0.5 simstudy user1 S 01/31/2025"), State.SUSPENDED),
        ("sge", prints(error="error: commlib error", status=1), State.UNKNOWN),
        ("slurm", prints(*BANNERS), State.ENDED),
        ("slurm", prints("PENDING:launch failed requeued held"), State.FAILED),
        ("slurm", prints(error="Unable to contact slurm controller", status=1), State.UNKNOWN),
    ],
    ids=lambda value: getattr(value, "name", str(value)[:5]),
)
def test_the_state_of_a_job_is_read(site, kind, answer, state):
    site.install(qstat=answer, bjobs=answer, squeue=answer)
    job = site.maker(kind)("job0")
    job.job_id = "12"
    assert job.ask().state is state


def test_jobs_that_pbs_holds_for_failing_are_replaced_and_then_given_up(site):
    held = pbs("H", Hold_Types="s", comment="job held, too many failed att\n\tempts to run")
    with site.keep("pbs", qsub="echo 12.head", qstat=held, qdel="") as kept:
        wait_for(lambda: kept.given_up)
    assert "(job held, too many failed attempts to run)" in kept.problem
    assert len(site.calls("qsub")) == len(site.calls("qdel 12.head")) == jobs.ROUNDS_OF_FAILURE


def test_a_job_that_a_person_holds_is_awaited_and_said_to_be_held_once(site, capsys):
    with site.keep("pbs", qsub="echo 12.head", qstat=pbs("H", Hold_Types="u"), qdel=""):
        wait_for(lambda: len(site.calls("qstat")) >= 3)
    assert capsys.readouterr().err.count("Job 12.head is held") == 1
    assert len(site.calls("qsub")) == len(site.calls("qdel")) == 1


def test_a_suspended_job_gets_one_stand_in(site):
    with site.keep("pbs", qsub="echo 12.head", qstat=pbs("S"), qdel=""):
        wait_for(lambda: len(site.calls("qstat")) >= 5)
    assert len(site.calls("qsub")) == len(site.calls("qdel")) == 2


def test_the_log_of_a_pbs_job_that_died_is_shown(site):
    (site.folder / "12.head.ER").write_text("No module named distributed\n")
    with site.keep("pbs", qsub="echo 12.head", qstat=pbs("C"), qdel="") as kept:
        wait_for(lambda: kept.problem)
    assert "No module named distributed" in kept.problem


def test_a_fault_in_watching_the_jobs_ends_the_run_and_cancels_them(site):
    kept = site.keep("pbs", qsub="echo 12.head", qstat=pbs("C"), qdel="")
    kept.logs = site.folder / "deleted"
    with kept:
        wait_for(lambda: kept.given_up)
    assert "could not be watched (FileNotFoundError" in kept.problem
    assert site.calls()[-1] == "qdel 12.head"


def test_a_job_on_another_cluster_is_asked_about_and_cancelled_there(site, monkeypatch):
    monkeypatch.setenv("SQUEUE_PARTITION", "other")
    with site.keep(
        "slurm",
        sbatch="echo Submitted batch job 12 on cluster far",
        squeue='echo CLUSTER: far; [ "$2$SQUEUE_PARTITION" = far ] && echo PENDING:Priority',
        scancel="",
    ) as kept:
        wait_for(lambda: kept.problem)
    assert kept.problem == "the jobs may still be in the queue (Priority)"
    assert len(site.calls("sbatch")) == 1
    assert site.calls()[-1] == "scancel -M far 12"


@pytest.mark.parametrize("use_stdin", ["true", "false"])
def test_the_reason_why_lsf_refuses_a_job_is_shown(site, use_stdin):
    bsub = "cat $1 | grep -q '^#BSUB' && echo No such queue. Job not submitted. >&2; exit 255"
    kept = site.keep("lsf", f"+cluster.options.use_stdin={use_stdin}", bsub=bsub)
    with pytest.raises(RunError, match="No such queue"), kept:
        pass
