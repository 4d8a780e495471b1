"""Small studies in the shapes that published ones have, each as its author would write it."""

from pathlib import Path

import numpy as np
import pytest

import simstudy
from simstudy.cli import main


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(**study):
    return simstudy.run({"cluster": "serial"} | study, out="out")


def test_a_stored_step_serves_a_new_method_and_a_new_score(tmp_path):
    log = str(tmp_path / "calls.log")

    def costly(x):
        with Path(log).open("a") as file:
            file.write(".")
        return x - x.mean()

    one = {"a": lambda residuals: residuals}
    two = one | {"b": lambda residuals: 2 * residuals}
    for methods, score in [(one, np.std), (two, np.std), (two, np.var)]:
        results = run(
            generator=lambda rng: rng.normal(size=10),
            steps={"residuals": {"name": costly, "store": True}},
            methods=methods,
            score=lambda output, score=score: score(output),
            replicates=20,
            verify=False,
        )
        assert (tmp_path / "calls.log").stat().st_size == 20
    variances = [results.step("residuals", replicate).var() for replicate in range(20)]
    np.testing.assert_allclose(results.replicates["value"], np.outer([1, 4], variances))


def test_a_slow_method_is_blank_where_it_is_excluded():
    results = run(
        generator=lambda rng, n: (rng.normal(0.5, 1, n), rng.normal(0, 1, n)),
        grid={"n": [10, 20]},
        exclude=["n > 10 and method == 'slow'"],
        methods={"t": "scipy.stats:ttest_ind", "slow": "scipy.stats:mannwhitneyu"},
        replicates=50,
    )
    assert results.complete
    assert results.cube["n_valid"].values.tolist() == [[50, 50], [50, 0]]
    assert not results.cube["n_failed"].any()
    rows = {line.split()[0]: line for line in str(results.table()).splitlines()}
    assert (rows["t"].count("("), rows["slow"].count("(")) == (2, 1)


def test_a_fit_and_its_data_can_be_had_for_each_replicate():
    def fit(x):
        return {"mean": x.mean(), "vcov": np.cov(x.T), "draws": x[:, 0]}

    results = run(
        generator=lambda rng: rng.normal(size=(20, 3)),
        steps={"fit": {"name": fit, "store": True}},
        methods={"m": lambda fit: {"estimate": fit["mean"]}},
        replicates=5,
    )
    assert main(["replay", "out", "--replicate", "2", "--save", "x.npz"]) == 0
    np.testing.assert_equal(results.step("fit", replicate=2), fit(np.load("x.npz")["arr_0"]))
