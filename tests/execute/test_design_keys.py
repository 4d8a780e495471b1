"""A computed truth, the replicate's number, excluded methods, and replaying a study in Python."""

import numpy as np
import pytest

import simstudy
from simstudy.cli import main
from simstudy.errors import InputError, RunError
from simstudy.store.folder import Store
from simstudy.store.truths import computed_truth

MODEL = """
    def oracle(rng, mean, draws=100):
        count("oracle")
        return rng.normal(mean, 1, draws).mean()

    def exact(mean, n):
        return {"a": mean, "b": n}

    def average(x):
        count("average")
        return {"estimate": x.mean()}
"""


@pytest.fixture
def study(throwaway):
    throwaway.model(MODEL)
    grid = {"mean": [0, 1], "n": [5, 6, 7]}
    throwaway.use("average", grid=grid, replicates=4, truth="model.py:oracle")
    return throwaway


def truths(folder):
    store = Store(folder)
    manifest = store.manifest()
    return [computed_truth(store, manifest, key) for key in manifest.cells]


def test_a_truth_runs_once_for_each_set_of_the_parameters_that_it_names(study):
    study.run("truth.repeats=200")
    assert study.calls("oracle") == 2 * 200
    found = truths(study.out)
    assert found[:3] == [found[0]] * 3
    for truth, mean in zip(found[2:4], (0, 1), strict=True):
        assert truth[""].mcse == pytest.approx(0.1 / 200**0.5, rel=4 / 400**0.5)
        assert truth[""].value == pytest.approx(mean, abs=4 * truth[""].mcse)


def test_editing_a_truth_recomputes_no_replicate_and_the_reverse(study):
    study.run()
    assert (study.calls("oracle"), study.calls("average")) == (20, 24)
    study.run("truth.repeats=12", "replicates=5")
    assert (study.calls("oracle"), study.calls("average")) == (4, 6)
    study.edit("model.py", "draws=100", "draws=50")
    study.run()
    assert (study.calls("oracle"), study.calls("average")) == (20, 0)
    assert main(["prune", str(study.out)]) == 0
    assert len(truths(study.out)[0]) == 1


def test_an_exact_truth_by_term_takes_the_generators_defaults(study):
    study.configure(truth="model.py:exact", grid={"mean": [0, 1]})
    study.run()
    assert truths(study.out)[1] == {"a": (1, 0), "b": (5, 0)}


def test_shards_share_the_truth_out(study):
    for shard in ("1/2", "2/2"):
        assert main(["run", str(study.file), "--out", str(study.out), "--shard", shard]) == 0
    assert main(["merge", str(study.out)]) == 0
    assert study.calls("oracle") == 20
    assert truths(study.out) == truths(study.clean_run().path)
    assert main(["verify", str(study.out)]) == 0


def test_a_stale_truth_is_computed_again(study, monkeypatch):
    study.edit("model.py", "draws).mean()", "draws).mean() + float(os.environ['SHIFT'])")
    for shift in "09":
        monkeypatch.setenv("SHIFT", shift)
        study.run("verify=true")
    assert truths(study.out)[0][""].value > 8


def test_a_truth_that_fails_ends_the_run_before_any_replicate(study):
    study.edit("model.py", "draws).mean()", "draws).mean() / (mean or np.nan)")
    for _ in range(2):
        with pytest.raises(RunError, match="every call of a truth must give finite numbers"):
            study.run()
    assert study.calls("average") == 0
    assert not simstudy.open_results(study.out).complete
    assert main(["check", str(study.file)]) == 2


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        (0.5, "goes under report.truth"),
        ({"name": "model.py:exact", "repeats": 5}, "repeats has no effect"),
        ({"name": "model.py:oracle", "repeats": 1}, "at least 2"),
        ({"name": "model.py:oracle", "draw": 1}, "did you mean 'draws'"),
        ("model.py:average", "needs 'x', which is no parameter"),
    ],
)
def test_a_wrong_truth_is_refused(study, truth, message):
    study.configure(truth=truth)
    with pytest.raises(InputError, match=message):
        study.run()


@pytest.mark.parametrize("attribute", ["", "numbered.vectorized = 7"])
def test_a_generator_that_names_replicate_gets_its_number(throwaway, attribute):
    throwaway.model(f"""
        def numbered(rng, replicate, mean, size=None):
            return replicate + mean / 2
        {attribute}
        def same(x):
            return {{"estimate": x}}
    """)
    throwaway.use("same", generator="model.py:numbered")
    throwaway.run("replicates=10")
    estimates = throwaway.run().replicates["estimate"].values[:, 0]
    np.testing.assert_array_equal(estimates, np.arange(60) + np.c_[[0, 0.5]])


def test_an_excluded_method_is_absent_and_not_failed(throwaway, capsys):
    throwaway.model("def slow(x, k):\n    count('slow')\n    return z_test(x)")
    methods = {"z": "model.py:z_test", "slow": {"name": "model.py:slow", "vary": {"k": [1, 2]}}}
    throwaway.configure(methods=methods, exclude=["mean > 0 and method == 'slow'", "k > 1 > mean"])
    results = throwaway.run()
    assert throwaway.calls("slow") == 60
    assert results.complete
    assert results.cube["n_valid"].values.tolist() == [[60, 60, 0], [60, 0, 0]]
    assert not results.cube["n_failed"].any()
    assert len(results.to_frame()) == 180
    assert main(["status", str(throwaway.out)]) == 0
    assert "2 of 2 cells done" in capsys.readouterr().out

    throwaway.run("exclude=[]")
    assert throwaway.run().cube.equals(results.cube)
    with pytest.warns(UserWarning, match="holds for no method in any cell"):
        throwaway.run("exclude=[\"method == 'slwo'\"]")


def test_a_study_in_python_is_replayed_and_verified_from_its_folder(tmp_path):
    weights = np.arange(3)
    study = {
        "generator": lambda rng: rng.normal(size=3) * weights,
        "methods": {"m": lambda x: {"estimate": x.sum()}},
    }
    results = simstudy.run(study, ["cluster=serial", "replicates=5"], tmp_path / "out")
    saved = tmp_path / "x.npz"
    assert main(["replay", str(results.path), "--replicate", "2", "--save", str(saved)]) == 0
    assert np.load(saved)["arr_0"].sum() == results.to_frame()["estimate"][2]
    assert main(["verify", str(results.path)]) == 0
