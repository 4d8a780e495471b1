import math
from itertools import combinations, product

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
        (GROUP, GROUP, "binomial", "the covariates separate y"),
        (Z == 1, Z, "poisson", "the covariates separate y"),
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


@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.parametrize("omnibus", [False, True])
def test_batches_with_one_outcome_leave_the_test_of_the_others(family, omnibus):
    rng, batches = np.random.default_rng(4), np.arange(60) // 12
    x, age = rng.normal(size=(60, 9)), rng.normal(size=60)
    y = np.where(
        np.isin(batches, [0, 3]), (batches == 3) & (family == "binomial"), np.arange(60) % 2
    )
    kept = ~np.isin(batches, [0, 3])
    options = {"omnibus": omnibus, "n_resamples": 199, "rng": 0}

    def test(rows):
        covariates = np.column_stack([pd.get_dummies(batches[rows], drop_first=True), age[rows]])
        return glm_score(y[rows], x[rows], covariates, family, **options)

    result, expected = test(slice(None)), test(kept)
    assert_allclose(statistics(result), statistics(expected), rtol=1e-6)
    assert (result.n, result.pvalue) == (36, expected.pvalue)
    assert "24 of the 60 rows are left out" in str(result) and not expected.notes


def test_a_column_that_varies_only_in_a_batch_that_is_left_out_adds_nothing(golden):
    y, x = np.maximum(GROUP, np.arange(40) % 2), np.column_stack([golden.x, GROUP * Z])
    with_it, without = (glm_score(y, one, GROUP, "binomial", rng=0) for one in (x, golden.x))
    assert_allclose(statistics(with_it), statistics(without))
    assert with_it.pvalue == without.pvalue


def test_within_batches_the_cases_are_placed_as_by_enumeration():
    batches, y = np.arange(15) // 5, np.isin(np.arange(15), [0, 5, 6, 10, 11, 12, 13])
    x = np.random.default_rng(5).normal(size=(15, 3)) + 0.5 * y[:, None]
    totals = x.sum(axis=1).reshape(3, 5)
    totals -= totals.mean(axis=1, keepdims=True)
    each = [list(map(sum, combinations(totals[b], cases))) for b, cases in enumerate([1, 2, 4])]
    exact = np.mean(np.abs(list(map(sum, product(*each)))) >= abs(totals.ravel() @ y) - 1e-9)
    result = glm_score(y, x, np.eye(3)[batches, 1:], "binomial", orders=1, stop_after=10**4, rng=0)
    assert abs(result.pvalue - exact) < 3.5 * math.sqrt(exact * (1 - exact) / 9999)
