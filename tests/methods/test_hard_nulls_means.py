"""The defaults for means, on skewed columns, unlike correlations and batches with one outcome."""

import math
from itertools import combinations, permutations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from simstudy import generators
from simstudy.generators.nulls import Group, Law
from simstudy.methods import CalibrationWarning, glm_score, mean_1samp, mean_2samp, mean_ksamp
from simstudy.methods.covariance.null_moments import two_sample_weights
from simstudy.methods.means import flipping, skewness, two_sample
from simstudy.methods.options import ORDERS, Options

FEW = {"n_resamples": 39, "stop_after": 40}
# A level must hold on all data sets, the few that are warned of among them.
WARNED_AT_TIMES = pytest.mark.filterwarnings("ignore:a few skewed columns")


@WARNED_AT_TIMES
def test_whitening_does_not_turn_skewness_into_a_shift(holds_level):
    rng = np.random.default_rng(1)
    data = (generators.one_sample(rng, 30, 100, distribution="lognormal") for _ in range(300))
    results = [mean_1samp(x, omnibus=True, **FEW, rng=rng) for x in data]
    holds_level([result.pvalue for result in results], 0.1)
    for part in "whitened 1", "whitened 2":
        holds_level([result.parts[part].pvalue for result in results], 0.1)


@WARNED_AT_TIMES
def test_a_few_skewed_columns_that_outweigh_the_others(holds_level):
    rng, units = np.random.default_rng(2), np.geomspace(1, 30, 20)
    data = (
        units * generators.one_sample(rng, 50, 20, distribution="lognormal") for _ in range(400)
    )
    holds_level([mean_1samp(x, **FEW, rng=rng).pvalue for x in data], 0.1)


def test_only_the_defaults_leave_out_orders_for_skewness():
    x = generators.one_sample(np.random.default_rng(3), 30, 50, distribution="exponential")
    result = mean_1samp(x, **FEW, rng=0)
    assert result.left_out == (5, 6) and "on skewed columns" in str(result)
    assert result.pvalue == mean_1samp(x, orders=[1, 2, 3, 4, math.inf], **FEW, rng=0).pvalue
    assert not mean_1samp(x, orders=list(ORDERS), **FEW).left_out
    assert not mean_1samp(x, calibration="permutation", **FEW).left_out
    # A study needs the same outputs from every replicate.
    skewed, symmetric = (mean_1samp(one, omnibus=True, **FEW) for one in (x, np.vstack([x, -x])))
    assert skewed.parts.keys() == symmetric.parts.keys()
    assert (skewed.left_out, symmetric.left_out) == ((5, 6), ())


@pytest.mark.parametrize("distribution", ["gaussian", "t", "multivariate_t"])
@pytest.mark.parametrize("shape", [(10, 200), (40, 10)])
def test_symmetric_columns_seldom_seem_skewed(distribution, shape):
    rng = np.random.default_rng(4)
    data = (generators.one_sample(rng, *shape, distribution=distribution, df=4) for _ in range(100))
    found = [skewness.Skewness(x + 3, shape[0]) for x in data]
    assert np.mean([one.spoils_high_orders for one in found]) <= 0.2
    assert np.mean([one.is_plain for one in found]) <= 0.05


def test_the_columns_skewness_is_six_times_their_l_skewness_by_brute_force():
    x = np.random.default_rng(12).gamma(2, size=(9, 4))
    low, middle, high = np.sort(np.array(list(combinations(x, 3))), axis=1).mean(axis=0)
    smaller, larger = np.sort(np.array(list(combinations(x, 2))), axis=1).mean(axis=0)
    expected = 6 * ((high - 2 * middle + low) / 3) / ((larger - smaller) / 2)
    assert_allclose(skewness.Skewness(x, 9)._by_flip[0], expected)


@pytest.mark.parametrize(
    ("group", "p", "omnibus"),
    [
        (Group(24, Law("gamma", 0.7, True)), 150, False),
        (Group(30, Law("lognormal", 0.6, True)), 15, False),
        (Group(30, Law("lognormal", 0.6, True)), 15, True),
    ],
    ids=str,
)
def test_mean_1samp_on_columns_that_are_skewed_both_ways(holds_level, group, p, omnibus):
    rng = np.random.default_rng(13)
    data = (group.sample(rng, p) for _ in range(200))
    results = [mean_1samp(x, omnibus=omnibus, **FEW, rng=rng) for x in data]
    assert np.mean([math.inf in result.left_out for result in results]) > 0.9
    holds_level([result.pvalue for result in results], 0.1)


@pytest.mark.filterwarnings("error")
def test_only_the_omnibus_warns_of_many_columns_that_are_skewed_both_ways():
    x = Law("gamma", 0.7, True).sample(np.random.default_rng(19), 24, 150)
    mean_1samp(x, **FEW, rng=0)
    mean_1samp(x * (-1) ** np.arange(150), omnibus=True, **FEW, rng=0)
    with pytest.warns(CalibrationWarning, match="the omnibus, which scales them, rejects"):
        mean_1samp(x, omnibus=True, **FEW, rng=0)


@pytest.mark.filterwarnings("error")
def test_too_few_skewed_columns_to_average_out_are_warned_of():
    x = Law("gamma", 1).sample(np.random.default_rng(14), 20, 100)
    mean_1samp(x, **FEW, rng=0)
    x[:, :3] *= 50
    with pytest.warns(CalibrationWarning, match="a few skewed columns carry this test"):
        mean_1samp(x, **FEW, rng=0)
    with pytest.warns(CalibrationWarning, match="on means of 8 rows it may reject too often"):
        mean_2samp(4 * x[:8], x[8:], **FEW, rng=0)


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("law", [Law("gamma", 1), Law("gamma", 1, True)], ids=str)
def test_the_omnibus_does_not_turn_a_difference_in_shape_into_a_shift(holds_level, law, k):
    rng, groups, results = np.random.default_rng(15), np.arange(20 * k) // 20, []
    for _ in range(200):
        x = np.vstack([law.sample(rng, 20, 150), rng.normal(size=(20 * k - 20, 150))])
        results.append(mean_ksamp(x, groups, omnibus=True, **FEW, rng=rng))
    assert np.mean([result.left_out == (5, 6, math.inf) for result in results]) > 0.9
    holds_level([result.pvalue for result in results], 0.1)


@WARNED_AT_TIMES
def test_skewed_groups_of_one_distribution_keep_every_order():
    rng = np.random.default_rng(16)
    data = (generators.two_samples(rng, 25, 12, 60, distribution="lognormal") for _ in range(100))
    assert np.mean([bool(mean_2samp(*one, **FEW, rng=rng).left_out) for one in data]) <= 0.15


@pytest.mark.parametrize("omnibus", [False, True])
@pytest.mark.parametrize("sizes", [(40, 10), (10, 40)])
def test_mean_2samp_with_a_factor_in_one_group(holds_level, sizes, omnibus):
    rng = np.random.default_rng(5)
    data = (generators.two_samples(rng, *sizes, 100, shared_y=0.64) for _ in range(250))
    results = [mean_2samp(*one, **FEW, omnibus=omnibus, rng=rng) for one in data]
    assert np.mean([result.calibration == "wild" for result in results]) > 0.9
    holds_level([result.pvalue for result in results], 0.1)


@pytest.mark.parametrize(
    "model",
    [
        {"p": 100, "covariance": "ar1", "correlation": 0.8, "scale_y": 3},
        {"p": 100, "sparsity": 1, "signal": 3},
        {"p": 20, "distribution": "lognormal"},
        {"p": 4, "distribution": "genotype"},
    ],
)
def test_groups_of_one_correlation_seldom_seem_to_differ(model):
    rng = np.random.default_rng(6)
    data = (generators.two_samples(rng, 30, 8, **model) for _ in range(100))
    assert np.mean([flipping.correlations_differ(*one) for one in data]) <= 0.08


def trace_of_product(x, y):
    """Of the covariance matrices, over differences of distinct rows."""
    within = ((i, j, k, m) for i, j, k, m in permutations(range(len(x)), 4))
    across = (a + b for a, b in product(*(permutations(range(len(g)), 2) for g in (x, y))))
    rows = within if x is y else across
    return np.mean([((x[i] - x[j]) @ (y[k] - y[m])) ** 2 / 4 for i, j, k, m in rows])


def test_a_flip_is_scored_as_the_flipped_data_are_by_brute_force(oracle):
    rng = np.random.default_rng(7)
    values, signs = rng.gamma(2, size=(11, 7)), rng.choice([-1.0, 1.0], (1, 11))
    options = Options.checked([1, 2, 3], "min", "auto", 9, None, True, 0, None)
    rows, scales = flipping.rows_of_both(5, 6), (0.5, 1.0)
    scorer = flipping.FlippedScorer(values, options, 5, False, rows, scales, whitened=True)
    [totals] = scorer.totals(signs)
    x, y = 0.5 * (values * signs.T)[:5], (values * signs.T)[5:]
    u = [oracle.difference(oracle.distinct_mean, x, y, a) for a in (1, 2, 3)]
    assert_allclose(scorer.u(totals)[0, 1:], u)
    traces = [trace_of_product(*pair) for pair in ((y, y), (x, y), (x, x))]
    welch = stats.ttest_ind(x.sum(axis=1), y.sum(axis=1), equal_var=False).statistic
    second = u[1] / np.sqrt(two_sample_weights(5, 6, 2) @ traces)
    assert_allclose(scorer.scores(signs, totals)[0, :2], [welch, second])


def test_flips_and_relabellings_of_one_table_are_equally_many():
    x, y = generators.two_samples(np.random.default_rng(8), 7, 8, 100, shared_y=0.9)
    options = Options.checked(ORDERS, "min", "auto", 9999, None, True, 0, None)
    plans = [two_sample.plan(options, x[:, :p], y[:, :p]) for p in (1, 100)]
    assert [plan.calibration == "wild" for plan in plans] == [False, True]
    assert {plan.options.n_resamples for plan in plans} == {math.comb(15, 7) - 1}


def test_flips_find_a_shift_in_many_rows_against_few_and_need_four():
    x, y = np.random.default_rng(9).normal(size=(2, 30_000, 3))
    assert mean_2samp(x, y[:12] + 3, calibration="wild", **FEW, rng=0).is_bound
    with pytest.raises(ValueError, match="the wild calibration needs 4 rows in each group"):
        mean_2samp(x[:9], y[:3], calibration="wild", orders=2)
    with pytest.raises(ValueError, match="wild is for unequal spreads; leave out equal_var"):
        mean_2samp(x, y, calibration="wild", equal_var=True)


def test_glm_score_with_batches_of_one_outcome(holds_level):
    rng = np.random.default_rng(10)
    model = {"family": "binomial", "n_covariates": 0, "batch_effects": np.linspace(-2, 2, 8)}
    results = [
        glm_score(**generators.glm(rng, 64, 30, **model), **FEW, rng=rng) for _ in range(150)
    ]
    assert np.mean([result.n < 64 for result in results]) > 0.5
    holds_level([result.pvalue for result in results], 0.1)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_sparse_columns_and_responses_are_permuted_within_batches(holds_level, family):
    rng, batches, results = np.random.default_rng(11), np.arange(72) % 6, []
    for _ in range(150):
        x = generators.one_sample(rng, 72, 16, distribution="genotype", frequency=0.1)
        y = rng.poisson(0.3, 72) + batches
        results.append(
            glm_score(y, x, np.eye(6)[batches, 1:], family, orders=math.inf, **FEW, rng=rng)
        )
    assert np.mean([result.calibration == "scaled-permutation" for result in results]) > 0.9
    holds_level([result.pvalue for result in results], 0.1)


@pytest.mark.parametrize("effect", [0, 1])
def test_a_binary_response_fitted_as_gaussian_against_rare_variants(holds_level, effect):
    rng, results = np.random.default_rng(17), []
    for _ in range(200):
        x = generators.one_sample(rng, 150, 26, distribution="genotype", frequency=0.05)
        z = rng.normal(size=(150, 2))
        y = rng.logistic(effect * z[:, 0]) > 2
        results.append(glm_score(y, x, z, orders=math.inf, **FEW, rng=rng))
    assert np.mean([result.calibration == "scaled-permutation" for result in results]) > 0.9
    holds_level([result.pvalue for result in results], 0.1)


def test_without_covariates_a_response_that_is_sorted_is_still_permuted_as_a_whole():
    x = np.random.default_rng(18).normal(size=(60, 10)) + np.linspace(0, 2, 60)[:, None]
    options = {"beta0": 1e-3, "calibration": "scaled-permutation", "n_resamples": 199, "rng": 0}
    assert glm_score(np.arange(60), x, **options).components[1].zscore > 5
