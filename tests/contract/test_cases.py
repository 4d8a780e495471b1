"""What people write, run as a study. The data are 20 draws from N(d, 1), at d = 0 and 0.8."""

import random
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import simstudy
from simstudy.cli import main
from simstudy.errors import InputError

STUDY = Path(__file__).with_name("cases") / "study.yaml"
POWER = [0.05, stats.norm.sf(1.96 - 0.8 * 20**0.5)]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def run(tmp_path):
    def run(name, *overrides, out="out"):
        words = [f"methods.m=model.py:{name}", "cluster=serial", *overrides]
        return simstudy.run(STUDY, words, tmp_path / out)

    return run


def assert_near(results, name, expected, **options):
    measure = results.measure(name, **options).squeeze()
    assert (measure["n_valid"] >= 40).all()
    error = np.sqrt(np.multiply(expected, np.subtract(1, expected)) / measure["n_valid"])
    assert (abs(measure[name] - expected) < 4 * np.maximum(measure["mcse"], error)).all()


def names(results):
    return results.cube["test"].values.tolist()


def test_with_se(run, capsys):
    results = run("with_se")
    assert names(results) == ["m"]
    assert "m: pvalue, estimate, se" in capsys.readouterr().err
    assert_near(results, "bias", 0)
    assert_near(results, "rejection_rate", POWER)


def test_with_flag(run):
    results = run("with_flag")
    assert names(results) == ["m"]
    assert (results.measure("mean", metric="converged")["mean"] == 1).all()


def test_interval_only(run):
    assert_near(run("interval_only"), "coverage", 2 * stats.norm.cdf(0.44 * 20**0.5) - 1)


def test_decision(run):
    results = run("decision")
    assert_near(results, "rejection_rate", POWER)
    assert_near(results, "rejection_rate", POWER, alpha=0.5)


def test_decision_as_int(run):
    with pytest.warns(UserWarning, match="returns: reject"):
        assert "gave only 0 and 1" in run("decision_as_int").table("md")
    assert_near(run("decision_as_int", "methods.m.returns=reject"), "rejection_rate", POWER)


def test_shares(run, capsys):
    run("shares")
    said = capsys.readouterr().err
    assert "read as p-values" in said
    assert "returns: metric" in said
    results = run("shares", "methods.m.returns=metric")
    assert_near(results, "mean", stats.norm.cdf([0, -0.8]), metric="fdp")
    assert_near(results, "mean", stats.norm.sf([1, 0.2]), metric="power")
    with pytest.raises(InputError, match="choose from fdp, power"):
        results.measure("mean")


def test_fit(run):
    with pytest.warns(UserWarning, match="One truth cannot stand for several terms"):
        results = run("fit", "replicates=50")
    assert names(results) == ["m.Intercept", "m.t"]
    with pytest.raises(InputError, match="a truth for each term"):
        results.measure("bias")
    assert_near(results, "bias", 0, truth={"Intercept": "d", "m.t": 0})
    only_pvalues = run("fit_pvalues", "replicates=10")
    np.testing.assert_array_equal(only_pvalues.pvalues, results.pvalues[..., :10])


def test_vector(run):
    results = run("vector", "~report")
    assert names(results) == ["m", "m.0", "m.1"]
    assert_near(results, "rejection_rate", POWER, tests="m")
    with pytest.warns(UserWarning, match="report.truth names m.2"):
        assert_near(results, "bias", 0, truth={"m.0": "d", "m.2": 1}, tests="m.0")


def test_sometimes_nan(run):
    results = run("sometimes_nan", "report.measures=[coverage]")
    dropped = results.replicates["estimate"].isnull().sum("replicate").values.ravel()
    assert results.measure("coverage")["n_dropped"].values.ravel().tolist() == dropped.tolist()
    table = results.table()
    assert table.count("†") == 3
    assert f"Leaves out {dropped[0]} to {dropped[1]} replicates" in table


def test_wild(run):
    results = run("wild")
    wild = (results.replicates["estimate"] == 1e40).sum("replicate").values
    np.testing.assert_array_equal(results.measure("bias")["n_wild"], wild)
    assert f"{1e40 * wild[1, 0] / 200:.3e} (" in results.table(measures="bias")
    assert results.table(measures="bias").count("!") == 3


def test_the_global_state_is_seeded_for_each_replicate_and_restored(run, capsys):
    legacy = "generator.name=legacy.py:sample"
    before = np.random.get_state()[1].copy(), random.getstate()  # noqa: NPY002
    run("z", legacy, "replicates=50")
    assert capsys.readouterr().err.count("global random state") == 1
    extended = run("z", legacy, "replicates=100").pvalues.values
    assert (np.random.get_state()[1] == before[0]).all()  # noqa: NPY002
    assert random.getstate() == before[1]
    assert len(np.unique(extended)) == 200
    on_workers = run("z", legacy, "replicates=100", "cluster=local", "cluster.workers=2", out="new")
    np.testing.assert_array_equal(on_workers.pvalues, extended)


def test_a_rare_draw_from_the_global_state_is_found_and_replayed(throwaway, capsys):
    throwaway.model("import random\ndef rare(x):\n    return random.random() if x[0] > 1.5 else 1")
    throwaway.use("rare", "z_test")
    throwaway.run("replicates=25")
    results = throwaway.run()
    throwaway.assert_equals_clean_run(results)
    pvalues = results.pvalues.sel(mean=1, test="rare").values
    assert len(np.unique(pvalues)) == 1 + np.sum(pvalues < 1) > 5
    capsys.readouterr()
    main(["replay", str(results.path), "--cell", "mean=1", "--replicate", str(pvalues.argmin())])
    assert f"pvalue={pvalues.min()}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def m(x): return x.mean()", r"often outside \[0, 1\].*returns: estimate"),
        ("def m(x): return {'estimate': np.random.default_rng(1).normal()}", "identical results"),
    ],
)
def test_numbers_that_behave_oddly_get_a_warning(throwaway, code, message):
    throwaway.model(code)
    throwaway.use("m")
    with pytest.warns(UserWarning, match=message):
        throwaway.run()


def test_a_power_of_one_is_no_cause_for_warning(throwaway):
    throwaway.model("def m(x): return max(z_test(x), 0.001)")
    throwaway.use("m", grid={"mean": [0, 9]})
    assert throwaway.run().cube["rejection_rate"].sel(mean=9) == 1


@pytest.mark.parametrize(
    ("body", "returns", "message"),
    [
        ("x.mean() + 1, x.mean() - 1", ["ci_low", "ci_high"], "ci_low above ci_high"),
        ("{'estimate': pd.Series(x[:2], ['a', 'b'])[: 1 + (x[2] > 0)]}", "estimate", "lone term"),
    ],
)
def test_outputs_that_would_mislead_get_a_warning(throwaway, body, returns, message):
    throwaway.model(f"import pandas as pd\ndef m(x):\n    return {body}\n")
    throwaway.configure(methods={"m": {"name": "model.py:m", "returns": returns}})
    with pytest.warns(UserWarning, match=message):
        throwaway.run()
