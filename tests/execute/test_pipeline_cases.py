"""Small studies in the shapes that published ones have, each as its author would write it."""

import itertools
import math
from collections import Counter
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


def test_the_shares_of_a_selected_dose_are_those_of_theory():
    def dose(rates):
        return ["low", "mid", "high"][np.argmin(abs(rates - 0.25))]

    risks, expected = [0.1, 0.25, 0.4], Counter()
    for counts in itertools.product(range(13), repeat=3):
        chance = math.prod(
            math.comb(12, k) * p**k * (1 - p) ** (12 - k)
            for k, p in zip(counts, risks, strict=True)
        )
        expected[dose(np.array(counts) / 12)] += chance
    results = run(generator=lambda rng: rng.binomial(12, risks) / 12, methods={"m": dose})
    shares = results.measure("share").sel(test="m", label=list(expected))
    assert shares["share"].sum() == pytest.approx(1)
    assert (abs(shares["share"] - list(expected.values())) < 4 * shares["mcse"]).all()


def test_run_time_is_a_measure_of_each_cell(throwaway):
    throwaway.model("""
        def median(x):
            time.sleep(len(x) * 2e-5)
            return {"estimate": np.median(x)}
    """)
    throwaway.use("median", grid={"n": [10, 1000]}, replicates=10)
    assert main(["check", str(throwaway.file)]) == 0
    seconds = throwaway.run().measure("seconds")["seconds"].sel(test="median")
    assert (seconds >= seconds["n"] * 2e-5).all()


def test_one_simulated_truth_serves_all_cells_and_makes_no_bias():
    with pytest.warns(UserWarning, match="repeats"):
        results = run(
            generator=lambda rng, n: rng.normal(size=n),
            grid={"n": [1000, 1001, 1002]},
            truth=lambda rng: rng.normal(size=10_000).mean(),
            methods={"m": lambda x: {"estimate": x.mean()}},
        )
        bias = results.measure("bias")
    assert results.computed_truth(0) == results.computed_truth(1) == results.computed_truth(2)
    assert (abs(bias["bias"]) < 4 * bias["mcse"]).all()
    assert (bias["mcse"] > results.computed_truth(0)[""].mcse).all()
