"""``cluster.threads`` and ``cluster.memory``."""

import subprocess
import sys

import pytest

from simstudy.cli import main
from simstudy.clusters.tuning import usable_cores
from simstudy.errors import InputError, RunError
from simstudy.limits import Limits

two_cores = pytest.mark.skipif(usable_cores() < 2, reason="needs two cores")
MEMORY, VERDICT = "cluster.memory=400MB", "outgrew 400.0 MB of memory (cluster.memory)"
MODEL = """
    import multiprocessing, subprocess, sys

    GREEDY = "import time; held = b'x' * 600_000_000; time.sleep(30)"
    KEPT = []

    def greedy(x):
        if x[0] > 50:
            exec(GREEDY)
        return z_test(x)

    def delegating(x):
        if x[0] > 50:
            subprocess.run([sys.executable, "-c", GREEDY])
        return z_test(x)

    def leaking(x):
        KEPT.append(b"x" * 30_000_000)
        time.sleep(0.05)
        return z_test(x)

    def forking(x):
        held = b"x" * 150_000_000
        fork = multiprocessing.get_context("fork").Process
        forks = [fork(target=time.sleep, args=[1]) for _ in range(3)]
        for step in ("start", "join"):
            for each in forks:
                getattr(each, step)()
        return z_test(x) if held else 0

    def threads(x):
        import numba, scipy.linalg, threadpoolctl

        pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
        counts = [*pools, numba.get_num_threads()]
        return {"estimate": min(counts), "statistic": max(counts)}
"""


@pytest.fixture
def study(throwaway):
    throwaway.model(MODEL)
    throwaway.configure(replicates=1, grid={"mean": [0, 100]})
    return throwaway


def failures(results):
    return results.cube.n_failed.transpose("test", "mean").values.tolist()


@pytest.mark.parametrize(("method", "cluster"), [("greedy", "local"), ("delegating", "serial")])
def test_a_method_that_outgrows_its_memory_fails_alone(study, method, cluster, capsys):
    study.use(method, "z_test")
    workers = ["cluster.workers=1"] * (cluster == "local")
    assert failures(study.run(f"cluster={cluster}", *workers, MEMORY)) == [[0, 1], [0, 0]]
    assert f"{VERDICT}\n    first on replicate 0 of mean=100;" in capsys.readouterr().err


def test_so_does_one_in_r_which_has_the_threads_too(study, rscript, capsys):
    study.write(
        "rival.R",
        """
        greedy <- function(x) {
          if (x[1] > 50) { held <- rep(1, 8e7); Sys.sleep(30) }
          list(estimate = as.numeric(Sys.getenv("OMP_NUM_THREADS")))
        }
        """,
    )
    study.configure(methods={"r": "rival.R:greedy"}, verify=False)
    results = study.run(MEMORY, f"cluster.threads={(threads := min(usable_cores(), 2))}")
    assert failures(results) == [[0, 1]]
    assert VERDICT in capsys.readouterr().err
    assert results.replicates.estimate.max().compute() == threads


def test_a_check_stops_at_the_limit(study):
    study.use("greedy")
    command = [sys.executable, "-m", "simstudy", "check", study.file, MEMORY]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, VERDICT in done.stderr) == (1, True)


def test_no_call_is_blamed_for_what_earlier_ones_left_behind(study):
    study.use("leaking", "z_test", replicates=16, grid={"mean": [0]}, verify=False)
    assert failures(study.run(MEMORY)) == [[0], [0]]


def test_memory_that_forks_share_counts_once(study):
    study.use("forking", grid={"mean": [0]}, verify=False)
    assert failures(study.run(MEMORY)) == [[0]]


def test_a_limit_below_what_imports_take_is_named(study):
    with pytest.raises(RunError, match=r"outgrew 5.0 MB of memory .* outside any call"):
        study.run("cluster.memory=5MB")


@two_cores
def test_workers_have_their_threads_and_so_do_replays(study, capsys):
    study.use("threads", grid={"mean": [0]})
    replicates = study.run("cluster=local", "cluster.threads=2").replicates.compute()
    assert (replicates.estimate.item(), replicates.statistic.item()) == (2, 2)
    assert main(["verify", str(study.out)]) == 0
    assert "may not repeat" not in capsys.readouterr().err


@two_cores
def test_results_of_other_threads_are_never_taken_unasked(study, capsys):
    study.configure(verify=False)
    first = study.run().replicates.compute()
    assert study.run("cluster.threads=2").replicates.compute().identical(first)
    assert "cluster threads went from 1 to 2" in capsys.readouterr().err
    study.run("cluster.memory=1GB")
    assert "recomputing" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["cluster.threads=0"], "1 or more"),
        (["cluster.threads=9999"], "more than the .* that this process may use"),
        (["cluster.memory=4"], "an amount with its unit"),
        (["cluster.memory=0GB"], "an amount with its unit"),
        (["cluster.memory=999TB"], "would have no effect"),
        (["cluster=external", "cluster.memory=1GB"], "unknown key 'memory'"),
        (["cluster=slurm", "cluster.threads=2"], "unknown key 'threads'"),
    ],
)
def test_a_limit_with_no_effect_is_refused(study, overrides, message):
    with pytest.raises(InputError, match=message):
        study.run(*overrides)


def test_there_are_as_many_workers_as_fit(monkeypatch):
    monkeypatch.setattr("distributed.system.MEMORY_LIMIT", 16e9)
    counts = [Limits(*each).workers(8) for each in [(1,), (3,), (1, 5e9), (4, 1e9)]]
    assert counts == [8, 2, 3, 2]
