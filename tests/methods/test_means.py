import math
from itertools import combinations, permutations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from simstudy.methods import CalibrationWarning, mean_1samp, mean_2samp
from simstudy.methods.covariance.null_moments import two_sample_weights
from simstudy.methods.inputs import center
from simstudy.methods.means import limits

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.methods.CalibrationWarning")


def within_error(pvalue, exact, draws):
    return abs(pvalue - exact) < 3.5 * math.sqrt(exact * (1 - exact) / draws) + 1 / draws


def test_one_sample_equals_brute_force(oracle):
    x, popmean = np.random.default_rng(1).gamma(2, size=(10, 11)), np.linspace(1, 3, 11)
    result = mean_1samp(x, popmean, orders=[*range(1, 9), math.inf], rng=0)
    expected = [oracle.distinct_mean(x - popmean, a).sum() for a in range(1, 9)]
    expected.append(np.max(stats.ttest_1samp(x, popmean).statistic ** 2) / 10)
    assert_allclose([part.statistic for part in result.components.values()], expected)


@pytest.mark.parametrize("equal_var", [False, True])
def test_two_samples_equal_brute_force(oracle, equal_var):
    rng = np.random.default_rng(2)
    x, y = rng.gamma(2, size=(8, 11)), rng.normal(size=(9, 11))
    result = mean_2samp(x, y, equal_var=equal_var, rng=0)
    for a in range(1, 7):
        expected = oracle.difference(oracle.distinct_mean, x, y, a)
        assert result.components[a].statistic == pytest.approx(expected)
    pairs = product(permutations(x, 2), permutations(y, 2))
    kernel = np.mean([(a - c) @ (b - d) for (a, b), (c, d) in pairs])
    assert result.components[2].statistic == pytest.approx(kernel)
    t = stats.ttest_ind(x, y, equal_var=equal_var).statistic
    assert result.components[math.inf].statistic == pytest.approx(np.max(t**2) * (1 / 8 + 1 / 9))


def test_the_maximum_matches_highmean(golden):
    result = mean_2samp(golden.x, golden.y, calibration="asymptotic").components[math.inf]
    expected = golden.values["cai_liu_xia_mean(x,y)"]["pvalue"]
    assert result.pvalue == pytest.approx(expected, abs=1e-5)


def test_sign_flips_approach_their_enumeration(oracle):
    x = np.random.default_rng(3).normal(0.2, 1, size=(8, 6))
    flips = [x * np.array(signs)[:, None] for signs in product([1, -1], repeat=8)]
    u = np.array([oracle.distinct_mean(flipped, 2).sum() for flipped in flips])
    result = mean_1samp(x, orders=2, stop_after=10**4, rng=0)
    assert within_error(result.pvalue, np.mean(u >= u[0] - 1e-12), 9999)


@pytest.mark.parametrize(("equal_var", "order"), [(True, math.inf), (True, 1), (False, 1)])
def test_relabelling_approaches_its_enumeration(equal_var, order):
    """Order 1 is a t test of the row sums, and the maximum the largest t of a column."""
    data = np.random.default_rng(4).normal(size=(10, 6)) * np.repeat([3, 1], [3, 7])[:, None]
    tested = data.sum(axis=1, keepdims=True) if order == 1 else data
    splits = [np.isin(np.arange(10), rows) for rows in combinations(range(10), 3)]
    t = [stats.ttest_ind(tested[s], tested[~s], equal_var=equal_var).statistic for s in splits]
    largest = np.abs(t).max(axis=1)
    options = {"equal_var": equal_var, "orders": order, "stop_after": 10**4, "rng": 0}
    result = mean_2samp(data[:3], data[3:], **options)
    assert within_error(result.pvalue, np.mean(largest >= largest[0]), 9999)


@pytest.mark.parametrize("case", ["one sample", "equal", "unequal"])
def test_asymptotic_variances_standardise(case):
    rng, zscores = np.random.default_rng(5), []
    for _ in range(700):
        noise = rng.normal(size=(100, 101))
        data = noise[:, 1:] + 0.5 * noise[:, :-1]
        options = {"calibration": "asymptotic", "orders": [1, 2, 3, 4]}
        if case == "one sample":
            result = mean_1samp(data[:50], **options)
        else:
            y = data[60:] if case == "equal" else 2 * noise[60:, 1:]
            result = mean_2samp(data[:60], y, equal_var=case == "equal", **options)
        zscores.append([part.zscore for part in result.components.values()])
    squares = np.square(zscores)
    assert (np.abs(squares.mean(axis=0) - 1) < 3.5 * stats.sem(squares)).all()


def test_only_the_default_holds_its_level_with_unequal_covariances(holds_level):
    rng = np.random.default_rng(6)
    data = [(rng.gamma(4, size=(40, 60)), 2 * rng.gamma(4, size=(20, 60)) - 4) for _ in range(500)]
    holds_level([mean_2samp(*d, n_resamples=199, rng=rng).pvalue for d in data], 0.05)
    pooled = [mean_2samp(*d, equal_var=True, n_resamples=199, rng=rng).pvalue for d in data[:50]]
    assert np.mean(np.array(pooled) <= 0.05) > 0.3


def test_sign_flips_hold_their_level_on_skewed_columns(holds_level):
    rng = np.random.default_rng(7)
    data = rng.gamma(2, size=(500, 30, 100))
    holds_level([mean_1samp(x, 2, n_resamples=199, rng=rng).pvalue for x in data], 0.05)


def test_columns_skewed_both_ways_lose_the_maximum_or_warn_if_it_is_asked_for():
    x = (np.random.default_rng(8).exponential(size=(40, 500)) - 1) * np.tile([1, -1], 250)
    assert "the maximum is left out" in str(mean_1samp(x, n_resamples=19))
    with pytest.warns(CalibrationWarning, match="the columns differ in skewness"):
        mean_1samp(x, orders=[2, np.inf], n_resamples=19)


@pytest.mark.parametrize("calibration", ["asymptotic", "permutation"])
def test_a_common_shift_changes_nothing(golden, calibration):
    shift = np.linspace(-1e4, 1e4, 60)
    before = mean_2samp(golden.x[:, :], golden.y, calibration=calibration, rng=0)
    after = mean_2samp(golden.x + shift, golden.y + shift, calibration=calibration, rng=0)
    for order, part in before.components.items():
        assert after.components[order].statistic == pytest.approx(part.statistic)
        assert after.components[order].pvalue == pytest.approx(part.pvalue)


def test_many_rows_need_no_full_gram_matrix():
    x, y = np.random.default_rng(9).normal(size=(2, 30_000, 3))
    assert mean_2samp(x, y + 0.05, n_resamples=49, rng=0).pvalue == 0.02


@pytest.mark.parametrize("shape", [(3, 9), (12, 1), (12, 70), (70, 12)])
def test_two_orders_from_inner_products_equal_those_from_all_pairs(shape):
    rng = np.random.default_rng(10)
    units = np.geomspace(1, 1e4, shape[1])
    x, y = (center(rng.lognormal(size=shape) * units) for _ in range(2))
    assert_allclose(*(limits.covariance_power_sums(x, top)[1:3] for top in (2, 3)))
    powers = [np.sum(np.cov(x.T) * np.cov(y.T))]
    powers = [limits.covariance_power_sums(y, 3)[2], *powers, limits.covariance_power_sums(x, 3)[2]]
    expected = [
        (x.sum(axis=1).var(ddof=1) + y.sum(axis=1).var(ddof=1)) / len(x),
        two_sample_weights(len(x), len(y), 2) @ powers,
    ]
    assert_allclose(limits.two_sample_variances(x, y, 2, equal_var=False)[1:], expected)
