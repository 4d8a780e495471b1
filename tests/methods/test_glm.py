import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

from simstudy.methods import CalibrationWarning, glm_score

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.methods.CalibrationWarning")
MEANS = {"gaussian": lambda eta: eta, "binomial": special.expit, "poisson": np.exp}


def respond(rng, family, eta):
    mean = MEANS[family](eta)
    if family == "gaussian":
        return rng.normal(mean)
    return rng.binomial(1, mean) if family == "binomial" else rng.poisson(mean)


def statistics(result):
    return [part.statistic for part in result.components.values()]


@pytest.mark.parametrize(("column", "family"), [(0, "gaussian"), (1, "binomial")])
def test_matches_the_authors_code(golden, column, family):
    y = golden.glm_response[:, column]
    result = glm_score(
        y, golden.x, golden.glm_z, family, residualize=False, calibration="asymptotic"
    )
    expected = golden.values[f"glm_score({family})"]["statistic"]
    assert_allclose(statistics(result)[:6], expected, rtol=1e-7)


@pytest.mark.parametrize("family", MEANS)
def test_equals_brute_force_with_an_offset(oracle, family):
    rng = np.random.default_rng(1)
    x, z, beta0 = rng.normal(1, size=(16, 5)), rng.normal(size=16), np.linspace(-0.2, 0.2, 5)
    y, design = respond(rng, family, x @ beta0), np.column_stack([np.ones(16), z])

    def mean(alpha):
        return MEANS[family](x @ beta0 + design @ alpha)

    mu = mean(optimize.root(lambda alpha: design.T @ (y - mean(alpha)), [0, 0], tol=1e-13).x)
    weights = {"gaussian": np.ones(16), "binomial": mu * (1 - mu), "poisson": mu}[family]
    slopes = np.linalg.solve(design.T * weights @ design, design.T * weights @ x)
    scores = (y - mu)[:, None] * (x - design @ slopes)
    expected = [oracle.distinct_mean(scores, a).sum() for a in range(1, 7)]
    expected.append(np.max(scores.mean(axis=0) ** 2 / scores.var(axis=0, ddof=1)))
    result = glm_score(y, x, z, family, beta0=beta0, rng=0)
    assert_allclose(statistics(result), expected, rtol=1e-7)


@pytest.mark.parametrize("family", MEANS)
def test_default_holds_its_level_with_confounding(holds_level, family):
    rng, pvalues = np.random.default_rng(2), []
    for _ in range(300):
        z = rng.normal(size=(60, 2))
        x, y = rng.normal(3, size=(60, 80)) + z[:, :1], respond(rng, family, z @ [0.5, 0.3])
        pvalues.append(glm_score(y, x, z, family, n_resamples=99, rng=rng).pvalue)
    holds_level(pvalues, 0.1)


def test_the_columns_origin_changes_nothing(golden):
    y = golden.glm_response[:, 1]
    before, after = (glm_score(y, golden.x + c, golden.glm_z, "binomial", rng=0) for c in (0, 1e3))
    assert after.pvalue == before.pvalue
    assert_allclose(statistics(after), statistics(before), rtol=1e-8)


def test_the_papers_recipe_warns_where_it_is_invalid():
    x = np.random.default_rng(3).normal(size=(40, 1000))
    with pytest.warns(CalibrationWarning, match=r"biases U\(2\)"):
        glm_score(x[:, 0], x[:, 1:], calibration="asymptotic")


Z = np.linspace(-1, 1, 40)
GROUP = (Z > 0.5).astype(float)


@pytest.mark.parametrize(
    ("y", "covariates", "family", "message"),
    [
        (Z > 0, Z, "binomial", "the covariates separate y"),
        (np.maximum(GROUP, np.arange(40) % 2), GROUP, "binomial", "the covariates separate y"),
        ((1 - GROUP) * (np.arange(40) % 4), GROUP, "poisson", "the covariates separate y"),
        (Z**2, np.column_stack([Z, 2 * Z + 1]), "gaussian", "column 1 of covariates is collinear"),
        (Z, np.ones(40), "gaussian", "column 0 of covariates is constant"),
        (Z, Z, "gaussian", "fits y exactly"),
        (Z, None, "binomial", "must be 0 or 1, but has -1 at position 0"),
        (Z, None, "poisson", "must be counts"),
        (Z, None, "logistic", "family must be one of 'gaussian', 'binomial', 'poisson'"),
        (Z[1:], None, "gaussian", "y has 39 rows, but x has 40"),
        (Z, Z[1:], "gaussian", "y has 40 rows, but covariates has 39"),
        (np.ones(40), None, "binomial", "y is constant"),
        (np.where(Z > 0, math.nan, Z), None, "gaussian", "y has NaN at position 20"),
    ],
)
def test_bad_models_are_named(golden, y, covariates, family, message):
    with pytest.raises(ValueError, match=message):
        glm_score(y, golden.x, covariates, family)


def test_a_tested_column_among_the_covariates_is_named(golden):
    with pytest.raises(ValueError, match="column 4 of x is collinear with the covariates"):
        glm_score(Z, golden.x, golden.x[:, 4])


def test_rows_are_paired_by_position_with_a_warning_if_their_labels_disagree():
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(size=(40, 5))).rename(index="s{}".format)
    y = pd.Series(rng.normal(size=40), x.index[::-1])
    with pytest.warns(CalibrationWarning, match=r"paired by position.* x\.loc\[y\.index\]"):
        result = glm_score(y, x, rng=0)
    assert result.pvalue == glm_score(y.to_numpy(), x, rng=0).pvalue
