"""Calls that never return, workers that never answer, and processes that never end."""

import os
import signal

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import simstudy
from simstudy.cli import main
from simstudy.errors import InputError
from simstudy.execute import flights, open_cluster, stalls
from simstudy.processes import status
from simstudy.store.folder import Store

MODEL = """
    import multiprocessing, re, signal, subprocess

    def first(x):
        return {"estimate": x[0]}
    def is_culprit(x):
        return x[0] > float(os.environ.get("CULPRIT", "inf"))
    def hangs(x):
        while is_culprit(x):
            try:
                time.sleep(1)
            except BaseException:
                pass
        return z_test(x)
    def in_c(x):
        if is_culprit(x):
            re.match("(a+)+$", "a" * 99 + "b")
        return z_test(x)
    def stacked(xs):
        return np.array([hangs(x) for x in xs])
    stacked.vectorized = True
    def stuck_normal(rng, mean):
        x = normal(rng, mean=mean)
        hangs(x)
        return x

    def pooled(x):
        with multiprocessing.get_context("fork").Pool(1) as pool:
            return pool.apply(z_test, [x])
    def alarmed(x):
        signal.signal(signal.SIGUSR1, signal.getsignal(signal.SIGUSR1))
        return z_test(x)
    def littering(x):
        command = f"sleep 600 >/dev/null 2>&1 & echo $! >>{Path(__file__).with_name('pids')}"
        subprocess.run(command, shell=True, start_new_session=True)
        return in_c(x)
"""


@pytest.fixture(scope="module")
def client():
    """Workers in processes of their own, as on a batch system, so that one can be stopped."""
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
        open_cluster({"kind": "external"}, client),
    ):
        yield client


@pytest.fixture
def study(throwaway):
    throwaway.model(MODEL)
    throwaway.configure(grid={"mean": [0]}, replicates=30)
    return throwaway


def choose_culprit(study, monkeypatch=None):
    """Make the replicate with the largest first value hang, and give its number."""
    config = dict(study.config)
    study.use("first")
    firsts = study.clean_run().replicates.estimate.values.ravel()
    study.configure(**config)
    limit = repr(float(np.sort(firsts)[-2]))
    if monkeypatch:
        monkeypatch.setenv("CULPRIT", limit)
    else:
        study.edit("model.py", '"inf"', limit)
    return int(firsts.argmax())


def failed(results):
    return np.argwhere(results.replicates.status.values[0] == 2).tolist()


def survivors(study):
    pids = [int(pid) for pid in (study.folder / "pids").read_text().split()]
    assert pids
    return [pid for pid in pids if status(pid) not in ("dead", "zombie")]


def test_an_overrun_fails_alone_and_can_be_retried(study, monkeypatch):
    study.use("hangs", "in_c", "stacked", "z_test")
    culprit = choose_culprit(study, monkeypatch)
    results = study.run("timeout=0.4")
    assert failed(results) == [[0, culprit], [1, culprit], [2, culprit]]
    assert {message.text for message in results.messages} == {"timed out after 0.4 s (timeout)"}
    assert results.timing["methods"]["hangs"] > 0.4
    monkeypatch.delenv("CULPRIT")
    study.assert_equals_clean_run(study.run("timeout=60", retry_failed=True))


def test_a_dry_run_keeps_to_the_limit(study, monkeypatch, capsys):
    study.use("hangs")
    monkeypatch.setenv("CULPRIT", "-inf")
    assert main(["run", str(study.file), "timeout=0.2", "--dry-run", "--out", str(study.out)]) == 0
    assert "hangs: timed out after 0.2 s" in capsys.readouterr().out
    assert not study.out.exists()


def test_a_generator_that_overruns_on_a_worker(study, client):
    study.use("z_test", "coin", generator="model.py:stuck_normal")
    culprit = choose_culprit(study)
    results = study.run("timeout=0.4", client=client)
    assert failed(results) == [[0, culprit], [1, culprit]]
    assert results.messages[0].text.startswith("in the generator: timed out")


def test_a_slow_import_is_not_held_against_the_first_replicate(study):
    study.write("slow.py", "import time\ntime.sleep(1)\n")
    study.model("def late(x):\n    import slow\n    return 0.5\n")
    study.use("late")
    assert study.run("timeout=0.4").messages == []


@pytest.mark.parametrize("limit", ["0", "-1", "soon", "true", "nan"])
def test_a_limit_must_be_positive(study, limit):
    with pytest.raises(InputError, match="timeout must be a positive number of seconds"):
        study.run(f"timeout={limit}")


@pytest.mark.parametrize("where", ["serial", "workers"])
def test_a_stall_is_named_by_the_run_and_by_status(study, client, where, monkeypatch, capsys):
    study.use("hangs")
    culprit = choose_culprit(study)
    study.edit("model.py", "while is_culprit(x):", "while is_culprit(x) and not seen():")
    seen = study.folder / "seen"
    study.edit("model.py", "def hangs", f"seen = Path({str(seen)!r}).exists\ndef hangs")
    monkeypatch.setattr(stalls, "LEAST_SECONDS", 0.1)
    note = Store.note_stalls

    def look(store, texts):
        note(store, texts)
        if texts and not seen.exists():
            main(["status", str(study.out)])
            seen.touch()

    monkeypatch.setattr(Store, "note_stalls", look)
    assert study.run(client=client if where == "workers" else None).complete
    replay = f"simstudy replay {study.out} --cell mean=0 --replicate {culprit} --method hangs"
    printed = capsys.readouterr()
    assert printed.out.count(replay) == printed.err.count(replay) == 1
    assert not Store(study.out).stalls()


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_methods_may_start_processes_and_set_handlers(study, client):
    study.use("pooled", "alarmed", replicates=4)
    results = study.run(client=client)
    assert results.messages == []
    study.assert_equals_clean_run(results)


@pytest.mark.parametrize("where", ["cluster=serial", "timeout=60", "cluster=local"])
def test_what_a_method_starts_ends_with_the_run(study, where):
    study.use("littering", replicates=2)
    before = set(psutil.Process().children(recursive=True))
    study.run(where, *["cluster.workers=1"] * (where == "cluster=local"))
    assert survivors(study) == []
    left = set(psutil.Process().children(recursive=True)) - before
    assert [p for p in left if p.status() != "zombie" and "tracker" not in p.cmdline()[-1]] == []


def test_nothing_outlives_a_driver_that_is_killed_during_a_call_in_c(study):
    study.use("littering")
    driver = study.start("cluster.workers=1", env=os.environ | {"CULPRIT": "-inf"})
    pids = study.folder / "pids"
    study.wait_for(lambda: pids.exists() and pids.read_text())
    family = psutil.Process(driver.pid).children(recursive=True)
    driver.kill()
    study.wait_for(lambda: all(status(p.pid) in ("dead", "zombie") for p in family))
    assert survivors(study) == []


STOPPING = """
    import psutil, signal

    def stopping(x):
        '''Stop a worker or a runner, or slow it, once, at about the tenth call.'''
        count("stopping")
        time.sleep(0.02)
        here = Path(__file__).parent
        calls, mark = (here / "stopping.calls").stat().st_size, here / "stopped"
        if calls >= 10 and (here / "armed").exists():
            try:
                (here / "armed").unlink()
            except OSError:
                return z_test(x)
            victim = psutil.Process().parent().parent() if {who!r} == "worker" else psutil.Process()
            mark.write_text(str(victim.pid))
            time.sleep(600) if {who!r} == "slow" else victim.suspend()
        return z_test(x)
"""


@pytest.mark.parametrize(
    ("who", "wakes"), [("worker", False), ("worker", True), ("runner", False), ("slow", False)]
)
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_the_work_of_a_straggler_goes_to_another(throwaway, client, monkeypatch, who, wakes):
    throwaway.model(STOPPING.format(who=who))
    throwaway.use("stopping", replicates=40)
    throwaway.write("armed", "")
    if who == "slow":
        monkeypatch.setattr(flights, "_LEAST_OVERDUE", 0)
    else:
        monkeypatch.setattr(flights, "_PULSES_MISSED", 0.5)

    def wake():
        pid = int((throwaway.folder / "stopped").read_text())
        if status(pid) == "stopped":
            os.kill(pid, signal.SIGCONT)

    def judge(*arguments):
        if (verdict := flights.is_straggling(*arguments)) and wakes:
            wake()
        return verdict

    monkeypatch.setattr("simstudy.execute.dispatch.is_straggling", judge)
    try:
        results = throwaway.run(client=client)
    finally:
        wake()
    store = Store(throwaway.out)
    manifest = store.manifest()
    for key in manifest.cells:
        (entries,) = store.cell(key).entries.values()
        assert sum(entry.stop - entry.start for entry in entries) == 40
    throwaway.assert_equals_clean_run(simstudy.open_results(results.path))
