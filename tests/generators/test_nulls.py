"""The random nulls are true, follow from their seed, and are judged by the stated rules."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import simstudy
from simstudy.config import load_study
from simstudy.generators.nulls import SIZES, Group, Law, draw_null, random_null

JUDGE = Path(__file__).parents[2] / "scripts" / "judge-nulls.py"


def largest_t(values):
    """Of the columns' means, against 0."""
    return np.abs(values.mean(axis=0) / values.std(axis=0) * len(values) ** 0.5).max()


@pytest.mark.parametrize(
    "law",
    [
        Law("gaussian"),
        Law("gamma", 0.7, mirrored=True),
        Law("lognormal", 0.5),
        Law("t", 9),
        Law("outliers", 0.05),
        Law("poisson", 0.4),
        Law("genotype", 0.1),
    ],
    ids=str,
)
def test_columns_in_sectors_have_mean_0_and_variance_1_and_are_dependent_but_uncorrelated(law):
    x = Group(100_000, law, strength=0.4, sectors=2).sample(np.random.default_rng(0), 4)
    assert largest_t(np.hstack([x, x**2 - 1, x[:, 1:] * x[:, :-1]])) < 4
    together = np.corrcoef(np.abs(x).T)
    assert together[0, 1] > 0.05 and abs(together[1, 2]) < 4 / len(x) ** 0.5


@pytest.mark.parametrize("draw", range(6))
def test_groups_of_unequal_shape_have_one_covariance(draw):
    null = draw_null("cov_2samp", draw, unequal=True)
    first, second = null.groups
    assert first.law != second.law
    assert len({(g.structure, g.strength, g.sectors, g.scale) for g in null.groups}) == 1


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_given_the_batches_the_columns_do_not_predict_the_response(family):
    rng, scores = np.random.default_rng(1), []
    for _ in range(300):
        data = random_null(rng, "glm_score", 3, covariates="batches", family=family, unequal=True)
        design = np.column_stack([np.ones(len(data["y"])), data["covariates"]])
        residuals = data["y"] - design @ np.linalg.lstsq(design, data["y"], rcond=None)[0]
        scores.append(residuals @ data["x"][:, :5])
    assert largest_t(np.array(scores)) < 4


@pytest.mark.parametrize("test", SIZES)
def test_each_draw_is_another_null(test):
    assert len({str(draw_null(test, draw)) for draw in range(20)}) == 20


def test_the_seed_of_a_study_draws_its_nulls():
    assert {cell["draw"] for cell in load_study("nulls_cov_1samp", ["seed=77"]).cells()} == {77}


def test_correlated_columns_are_no_null_of_cov_1samp():
    with pytest.raises(ValueError, match="dependence of a null of cov_1samp must be one of"):
        draw_null("cov_1samp", 0, dependence="correlated")


METHODS = """
import warnings

def exact(x, rng):
    return rng.random()

def liberal(x, rng):
    return rng.random() / 4

def honest(x, rng):
    warnings.warn("too liberal")
    return rng.random() / 4
"""


def test_the_verdict_tells_an_exact_test_from_a_liberal_one_and_from_one_that_warns(tmp_path):
    (tmp_path / "rivals.py").write_text(METHODS)
    (tmp_path / "toy.yaml").write_text(
        "replicates: 200\nalpha: [0.01, 0.05]\ngrid: {shape: [mild, heavy]}\n"
        "generator: {name: 'simstudy.generators.nulls:random_null', test: mean_1samp, draw: 0,"
        " unequal: false, dependence: independent}\n"
        "methods: {exact: 'rivals.py:exact', liberal: 'rivals.py:liberal',"
        " honest: 'rivals.py:honest'}\n"
    )
    simstudy.run(tmp_path / "toy.yaml", ["cluster=serial"], out=tmp_path / "out")
    done = subprocess.run([sys.executable, JUDGE, tmp_path / "out"], capture_output=True, text=True)
    table, worst = done.stdout.split("The worst:\n")
    counts = {row[1]: "".join(row[2:7]) for row in map(str.split, table.splitlines()[2:5])}
    assert counts == {"exact": "20010", "liberal": "00210", "honest": "02011"}
    assert worst.startswith("toy liberal") and done.returncode == 1
