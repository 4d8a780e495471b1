import os
import subprocess
import sys

import cloudpickle
import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats

from simstudy import Results
from simstudy.config import load_study
from simstudy.errors import RunError
from simstudy.execute import run_studies
from simstudy.execute.session import remotely

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_ttest_has_its_exact_power_and_the_same_pvalues_anywhere(throwaway, client):
    throwaway.model("""
        def two_groups(rng, n, delta):
            return rng.normal(0, 1, n), rng.normal(delta, 1, n)
    """)
    throwaway.configure(
        replicates=1000,
        alpha=[0.01, 0.05],
        generator="model.py:two_groups",
        grid={"n": [5, 30], "delta": [0, 0.8]},
        methods={"t": "scipy.stats:ttest_ind"},
    )
    results = throwaway.run(client=client)
    for row in results.cube.to_dataframe().reset_index().itertuples():
        df, shift = 2 * row.n - 2, row.delta * np.sqrt(row.n / 2)
        critical = stats.t.isf(row.alpha / 2, df)
        power = stats.nct.sf(critical, df, shift) + stats.nct.cdf(-critical, df, shift)
        assert abs(row.rejection_rate - power) < 3.5 * np.sqrt(power * (1 - power) / 1000)

    first = results.pvalues.isel(replicate=slice(100)).compute()
    for cluster in (["cluster=serial"], ["cluster=local", "cluster.workers=1"]):
        assert throwaway.clean_run("replicates=100", *cluster).pvalues.compute().identical(first)
    assert client.status == "running"


def test_preparations_run_once_and_side_by_side_on_one_thread(throwaway, client):
    throwaway.model("""
        from threadpoolctl import threadpool_info

        def pooled(x, prepared):
            time.sleep(0.005)
            return {"estimate": prepared, "statistic": threadpool_info()[0]["num_threads"]}
        def _pool(generate, rng):
            count("prepare")
            while Path(__file__).with_name("prepare.calls").stat().st_size < 2:
                time.sleep(0.01)
            return generate(rng).mean()
        pooled.prepare = _pool
    """)
    throwaway.use("pooled", grid={"mean": [0, 1, 2]})
    replicates = throwaway.run(client=client).replicates.compute()
    assert throwaway.calls("prepare") == 3
    assert (replicates.statistic == 1).all()
    assert (replicates.estimate == replicates.estimate.isel(replicate=0)).all()


def test_precision_on_demand_is_the_same_on_workers(throwaway, client):
    throwaway.configure(replicates=5000, target_mcse=0.015)
    throwaway.assert_equals_clean_run(throwaway.run(client=client))


def test_studies_with_modules_of_one_name_share_a_cluster(throwaway, client):
    studies = []
    for name, value in (("a", 0.25), ("b", 0.75)):
        throwaway.write(f"{name}/study.yaml", throwaway.file.read_text())
        throwaway.write(f"{name}/values.py", f"P = {value}\n")
        model = "def normal(rng, mean): return 0\ndef z_test(x):\n import values\n return values.P"
        throwaway.write(f"{name}/model.py", f"{model}\ncoin = z_test\n")
        studies.append((load_study(throwaway.folder / name), throwaway.out / name))
    run_studies(studies, client)
    results = [Results(out) for _, out in studies]
    assert [np.unique(r.pvalues).tolist() for r in results] == [[0.25], [0.75]]


def test_numba_compiles_a_cached_kernel_once(throwaway, client):
    throwaway.model("""
        import numba

        @numba.njit(cache=True)
        def kernel(x):
            return np.sort(x)[0]

        def compiled(x):
            count(os.getpid())
            while len(list(Path(__file__).parent.glob("*.calls"))) < 2:
                time.sleep(0.01)
            kernel(x)
            return {"estimate": os.getpid(), "statistic": len(kernel.stats.cache_misses)}
    """)
    throwaway.use("compiled")
    replicates = throwaway.run(client=client).replicates
    misses = dict(
        zip(replicates.estimate.values.flat, replicates.statistic.values.flat, strict=True)
    )
    assert sorted(misses.values()) == [0, 1]


def test_a_worker_with_other_code_is_refused(throwaway, client):
    throwaway.model(f"""
        if os.getpid() != {os.getpid()}:
            import only_on_the_driver
    """)
    with pytest.raises(RunError, match=r"cannot run the study.*only_on_the_driver"):
        throwaway.run(client=client)

    throwaway.model(f"""
        if os.getpid() != {os.getpid()}:
            import importlib.metadata as m, simstudy.contract.identity.packages as f
            m.version = lambda name, real=m.version: "0.1" if name == "numpy" else real(name)
            f.package_version.cache_clear()
    """)
    with pytest.raises(RunError, match=f"numpy went from {np.__version__} to 0.1"):
        throwaway.run(client=client)
    assert not list(throwaway.out.glob("replicates/*"))


def test_a_crash_fails_its_own_replicate(throwaway, client):
    throwaway.model("""
        def first(x):
            return {"estimate": x[0]}
        def crashing(x, limit=math.inf):
            if x[0] > limit:
                os._exit(7)
            return z_test(x)
    """)
    throwaway.use("first", "z_test", grid={"mean": [0]})
    firsts = throwaway.run().replicates.estimate.sel(test="first").values[0]
    crashing = {"name": "model.py:crashing", "limit": np.sort(firsts)[-3]}
    throwaway.configure(
        methods={"crashing": crashing, "z": "model.py:z_test", "c": "model.py:coin"}
    )
    results = throwaway.run(client=client)
    pvalues = results.pvalues.values[0]
    np.testing.assert_array_equal(
        pvalues[0], np.where(firsts > crashing["limit"], np.nan, pvalues[1])
    )
    assert results.cube.n_failed.values.tolist() == [[2, 0, 0]]
    assert [(m.text, m.count) for m in results.messages] == [
        ("the process crashed (exit status 7)", 2)
    ]
    client.wait_for_workers(2)


def test_no_workers_is_a_message(throwaway):
    with LocalCluster(n_workers=0, **LOOPBACK) as cluster:
        external = "cluster=external", f"cluster.address={cluster.scheduler_address}"
        with pytest.raises(RunError, match=r"no workers for 0\.5 seconds"):
            throwaway.run(*external, "cluster.worker_timeout=0.5")


BLINDFOLD = """
import sys

def refuse(event, arguments):
    if event in ("open", "os.listdir", "os.scandir") and str(arguments[0]).startswith({folder!r}):
        raise FileNotFoundError(arguments[0])

sys.addaudithook(refuse)
"""


def test_separate_scheduler_and_workers_that_cannot_see_the_study(throwaway, tmp_path):
    throwaway.write("lib/scale.py", "def halve(p):\n    return p / 2\n")
    throwaway.write("late.py", "from lib.scale import halve\n")
    throwaway.write("x.csv", "1\n2\n")
    throwaway.model("""
        def from_file(rng, mean, file):
            with open(file) as lines:
                return np.loadtxt(lines) + rng.normal(mean)
        def halved(x, prepared):
            import late
            return late.halve(z_test(x + prepared.shift))
        class Shift:
            shift = 1
        halved.prepare = lambda: Shift()
    """)
    throwaway.use("halved", generator={"name": "model.py:from_file", "file": "x.csv"})
    (tmp_path / "sitecustomize.py").write_text(BLINDFOLD.format(folder=str(throwaway.folder)))
    shared = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    shared += ["--scheduler-file", "scheduler.json"]
    for role in (["scheduler", "--port", "0"], ["worker", "--no-nanny", "--nthreads", "2"]):
        command = [sys.executable, "-m", "dask", *role, *shared]
        options = {"cwd": tmp_path, "start_new_session": True, "stderr": subprocess.DEVNULL}
        blind = os.environ | {"PYTHONPATH": str(tmp_path)}
        throwaway.processes.append(subprocess.Popen(command, env=blind, **options))
    file = tmp_path / "scheduler.json"
    throwaway.wait_for(lambda: file.exists() and file.read_text().endswith("}"))

    results = throwaway.run("cluster=external", f"cluster.scheduler_file={file}")
    assert results.messages == []
    throwaway.assert_equals_clean_run(results)
    with Client(scheduler_file=str(file), set_as_default=False) as client:
        with pytest.raises(FileNotFoundError):
            client.submit(throwaway.file.read_text).result()
        client.shutdown()
    throwaway.processes[-1].wait(60)


def test_no_bytecode_passes_between_two_pythons(throwaway, client, monkeypatch):
    assert b"simstudy.execute" not in cloudpickle.dumps(remotely("greet", session="s"))
    monkeypatch.setattr("simstudy.execute.dispatch._PYTHON", "3.99")
    assert throwaway.run(client=client).complete
    throwaway.model("def late(x, prepared):\n    return 0.5\nlate.prepare = lambda: lambda: 0\n")
    throwaway.use("late")
    with pytest.raises(RunError, match=r"the driver 3\.99, and a function that is in no file"):
        throwaway.run(client=client)
