"""Errors against the spread over repeated studies. Each cell of a grid is one such study."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simstudy

STUDIES, REPLICATES = 200, 100
# Four standard errors of a standard deviation's logarithm.
TOLERANCE = 4 / np.sqrt(2 * STUDIES)
pytestmark = pytest.mark.filterwarnings("ignore:The truth's own error")


def normal(rng, study):
    return rng.normal(size=2)


def shifted(x):
    return {
        "estimate": {"a": x[0] + 0.5, "b": x[1] + 0.5},
        "se": [1, 1],
        "sign": "+-"[int(x[0] < 1)],
    }


def noisy(rng, study):
    return dict.fromkeys("ab", rng.normal(0, 0.6))


def run(folder, studies, **keys):
    study = {
        "generator": normal,
        "grid": {"study": list(range(studies))},
        "methods": {"m": shifted},
        "replicates": REPLICATES,
        "truth": {"name": noisy, "repeats": 20},
        "verify": False,
    }
    return simstudy.run(study | keys, ["cluster=serial"], folder)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return run(tmp_path_factory.mktemp("studies") / "out", STUDIES)


def assert_honest(measure, name):
    ratio = np.sqrt((measure["mcse"] ** 2).mean("study")) / measure[name].std("study", ddof=1)
    assert (abs(np.log(ratio)) < TOLERANCE).all()


def test_the_interval_of_bias_holds_the_true_bias(tmp_path):
    # With 800 studies, either end of the band is three standard errors from 95%.
    bias = run(tmp_path, 800).measure("bias").sel(test="m.a")
    miss = abs(bias["bias"] - 0.5) / 1.96
    assert 0.92 <= (miss < bias["mcse"]).mean() <= 0.98
    assert (miss < np.sqrt(bias["mcse"] ** 2 - bias["truth_mcse"] ** 2)).mean() < 0.85


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((n, {}) for n in ("bias", "mse", "rmse", "mae", "any_rejection", "share")),
        ("coverage", {"level": [0.8, 0.95]}),
        ("simultaneous_coverage", {}),
        ("sd", {"metric": "estimate"}),
        ("paired_difference", {"of": "mse", "baseline": "m.b", "tests": "m.a"}),
    ],
)
def test_errors_agree_with_the_spread(results, name, options):
    assert_honest(results.measure(name, **options), name)


def test_a_measure_of_ones_own(results):
    def bias(frame):
        return np.mean(frame["estimate"].to_numpy() - frame["truth"].to_numpy())

    chosen = {"tests": "m.a", "where": {"study": list(range(20))}}
    own, ours = results.measure(bias, **chosen), results.measure("bias", **chosen)
    assert own["bias"].values == pytest.approx(ours["bias"].values)
    assert own["mcse"].values == pytest.approx(ours["mcse"].values, rel=TOLERANCE)
    assert own.identical(results.measure(bias, **chosen))


def test_values_are_those_of_theory_and_of_pandas(results):
    covers = stats.norm(0.5).cdf(1.96) - stats.norm(0.5).cdf(-1.96)
    for name, options, expected in [
        ("simultaneous_coverage", {"truth": {"a": 0, "b": 0}}, covers**2),
        ("any_rejection", {}, 1 - covers**2),
        ("any_rejection", {"where": {"term": "a"}}, 1 - covers),
        ("mae", {"truth": {"a": 0, "b": 0}}, stats.foldnorm(0.5).mean()),
    ]:
        found = results.measure(name, **options)
        assert abs(found[name].mean() - expected) < 4 * found["mcse"].mean() / np.sqrt(STUDIES)
    groups = results.to_frame().groupby(["study", "term"])["estimate"]
    for name, expected in {"min": groups.min(), "max": groups.max(), "sd": groups.std()}.items():
        found = results.measure(name, metric="estimate")
        assert found[name].values.ravel() == pytest.approx(expected.to_numpy())
        assert found["mcse"].isnull().all() == (name != "sd")


def test_a_shared_truth_cancels_and_does_not_hold_up_a_run(tmp_path):
    truth = {"name": lambda rng: pd.Series(rng.normal(0, 3, 2), ["a", "b"]), "repeats": 20}
    with pytest.warns(UserWarning, match="Raise the truth's `repeats`, now 20"):
        results = run(tmp_path / "out", 2, truth=truth, target_mcse=0.1, replicates=5000)
    assert results.cube["n_valid"].max() < 5000
    assert results.computed_truth(0) == results.computed_truth(1)
    assert "from 20 repeats" in results.table(measures="bias")
    difference = results.measure("paired_difference", of="bias", baseline={"study": 0})
    assert difference["truth_mcse"].values == pytest.approx(0, abs=1e-6)
    again = simstudy.from_frame(results.to_frame(), by="study").cube
    assert again["term"].equals(results.cube["term"])
