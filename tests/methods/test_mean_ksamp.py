"""`mean_ksamp` and its rivals, against sums over distinct rows, regressions and relabellings."""

import math
from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from simstudy import methods
from simstudy.generators import k_samples
from simstudy.methods import mean_ksamp
from simstudy.methods.groups import as_groups
from simstudy.methods.means.contrasts import checked_design
from simstudy.methods.means.unlike_groups import fitted_spreads

GROUPS = np.array(list("abcabcabaab"))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def brute_force(x, indicator, design, order):
    """U_g(a) as the docstring has it. Order 2 loses its mean under the null, given the rows'
    total variances, which are solved for from the residuals' squares."""
    m = np.eye(len(x)) - design @ np.linalg.pinv(design)
    c, r = m @ indicator, m @ x
    sets = [list(rows) for rows in combinations(range(len(x)), order)]
    total = sum((c[rows, None] * r[rows]).prod(axis=0).sum() for rows in sets)
    if order == 2:
        means = m @ np.diag(np.linalg.solve(m * m, (r * r).sum(axis=1))) @ m
        total -= sum(c[i] * c[j] * means[i, j] for i, j in sets)
    return total / sum((c[rows] ** 2).prod() for rows in sets)


@pytest.mark.parametrize(("labels", "q"), [(GROUPS, 0), (GROUPS, 2), (GROUPS != "a", 1)])
def test_the_statistics_are_sums_over_distinct_rows(rng, labels, q):
    x, covariates = 100 + 7 * rng.exponential(size=(11, 5)), rng.normal(size=(11, q))
    design = np.column_stack([np.ones(11), covariates])
    result = mean_ksamp(x, labels, covariates, orders=range(1, 9), n_resamples=9)
    for order, part in result.components.items():
        each = [brute_force(x, labels == g, design, order) for g in np.unique(labels)]
        if order % 2 == 0:
            assert part.statistic == pytest.approx(np.mean(each))
        else:
            assert part.statistic == pytest.approx(max(np.abs(each)) if len(each) > 2 else each[0])


def test_the_second_order_has_no_bias_whatever_the_rows_spreads(rng):
    """Columns with Σ_j x_j·x_jᵀ equal to the rows' covariance give a quadratic form its mean."""
    x = np.diag(rng.uniform(0.2, 5, 11))
    result = mean_ksamp(x, GROUPS, rng.normal(size=(11, 2)), orders=2, n_resamples=9)
    assert result.components[2].statistic == pytest.approx(0, abs=1e-9)


def test_the_maximum_and_the_contributors_are_those_of_regressions(rng):
    x, age = pd.DataFrame(rng.normal(size=(11, 4)), columns=list("wxyz")), rng.normal(size=11)
    fits = {
        (name, g): sm.OLS(
            x[name].to_numpy(), np.column_stack([np.ones(11), age, g == GROUPS])
        ).fit()
        for name in x
        for g in "abc"
    }
    result = mean_ksamp(x, GROUPS, age, equal_var=True, n_resamples=9)
    assert sorted(one.label[0] for one in result.contributors()) == list("wxyz")
    for label, estimate, zscore in result.contributors():
        assert estimate == pytest.approx(fits[label].params[2])
        assert zscore == pytest.approx(
            stats.norm.ppf(stats.t.cdf(fits[label].tvalues[2], 8)), 0.005
        )
        assert fits[label].pvalues[2] == min(fits[label[0], g].pvalues[2] for g in "abc")
    largest = result.contributors(1)[0].zscore
    assert result.components[math.inf].statistic == pytest.approx(largest**2)


def test_a_pvalue_is_the_share_of_all_relabellings(rng):
    x, labels = rng.normal(size=(7, 3)), np.array([0, 0, 0, 1, 1, 2, 2])
    x[:3] += 1

    def largest(order):
        return max(np.max(stats.ttest_ind(x[order == g], x[order != g])[0] ** 2) for g in range(3))

    all_ways = np.array([largest(np.array(order)) for order in set(permutations(labels))])
    share = np.mean(all_ways >= largest(labels) * (1 - 1e-9))
    options = {"orders": math.inf, "equal_var": True, "stop_after": 10**4, "rng": 0}
    error = math.sqrt(share * (1 - share) / 9999)
    assert mean_ksamp(x, labels, **options).pvalue == pytest.approx(share, abs=3.5 * error)


@pytest.mark.parametrize("omnibus", [False, True])
@pytest.mark.parametrize("calibration", ["auto", "permutation", "scaled-permutation", "wild"])
def test_names_units_and_the_covariates_effects_change_nothing(rng, omnibus, calibration):
    x, groups, age = k_samples(rng, [12, 9, 5, 7], 30, confounding=0)
    options = {"omnibus": omnibus, "calibration": calibration, "n_resamples": 199, "rng": 1}
    expected = mean_ksamp(x, groups, age, **options)
    moved = 1e30 * (x + 50 + age * rng.normal(size=30))
    result = mean_ksamp(moved, np.array(list("cadb"))[groups], 1e-9 * age, **options)
    assert (result.groups, result.n) == (tuple("abcd"), (9, 7, 12, 5))
    assert result.pvalue == expected.pvalue
    for key, part in expected.components.items():
        assert result.components[key].zscore == pytest.approx(part.zscore)


@pytest.mark.parametrize("options", [{}, {"omnibus": True}, {"alternative": "greater"}])
def test_two_groups_alone_are_mean_2samp(rng, options):
    x, first = rng.normal(size=(20, 30)), rng.permutation(20) < 8
    labels = pd.Categorical(np.where(first, "treated", "control"), ["none", "treated", "control"])
    result = mean_ksamp(x, labels, rng=0, **options)
    expected = methods.mean_2samp(x[first], x[~first], rng=0, **options)
    assert (result.pvalue, result.components) == (expected.pvalue, expected.components)
    top = result.contributors(1)[0]
    assert top.label[1] == "treated"
    assert top.estimate == pytest.approx((x[first].mean(0) - x[~first].mean(0))[top.label[0]])
    assert str(result).startswith("n={'treated': 8, 'control': 12}, p=30")


@pytest.mark.parametrize(
    "null",
    [
        {"distribution": "lognormal"},
        {"covariance": "ar1", "confounding": 1},
        {"spread": 3, "confounding": 1},
    ],
)
def test_it_holds_its_level(rng, null, holds_level):
    data = (k_samples(rng, [18, 10, 6], 40, **null) for _ in range(200))
    holds_level([mean_ksamp(*one, n_resamples=99, rng=rng).pvalue for one in data], 0.1)


@pytest.mark.parametrize("options", [{"equal_var": True}, {}])
def test_each_asymptotic_order_holds_its_level(rng, options, holds_level):
    data = (k_samples(rng, [50, 40, 30], 40, confounding=1) for _ in range(200))
    results = [mean_ksamp(*one, calibration="asymptotic", **options) for one in data]
    for order in 1, 2, 3, 4, math.inf:
        holds_level([one.components[order].pvalue for one in results], 0.2, exact=order in (2, 4))


def test_the_default_follows_how_the_groups_differ(rng):
    x, groups = k_samples(rng, [20, 14, 8], 100)
    last = (groups == 2)[:, None]
    correlated = np.where(last, 0.6 * x + 0.8 * np.sign(rng.normal(size=(42, 1))), x)
    for calibration, data in {
        "permutation": x + 5 * last,
        "scaled-permutation": x * (1 + last),
        "wild": correlated,
    }.items():
        result = mean_ksamp(data, groups, n_resamples=9)
        assert result.calibration == calibration
        assert result.left_out == (() if calibration == "permutation" else (math.inf,))


def test_spreads_are_fitted_without_bias_in_sparse_columns(rng):
    groups = as_groups(np.repeat([0, 1, 2], [20, 15, 8]), 43)
    design = checked_design(np.full((43, 1), 43**-0.5), groups)
    x = (rng.poisson(0.25, (43, 20000)) - 0.25) * np.array([1, 1, 2])[groups.codes, None]
    spreads = fitted_spreads(design.residuals(x), design)
    # The last group holds 40,000 events, so its spread has an error near 0.5%.
    assert spreads[-1] / spreads[0] == pytest.approx(2, rel=0.02)


def test_a_tiny_group_of_great_spread_gets_a_warning(rng):
    with pytest.warns(methods.CalibrationWarning, match="group '2' is .* and has only 3 rows"):
        mean_ksamp(*k_samples(rng, [12, 9, 3], 50, spread=3), n_resamples=9)


def test_a_constant_total_leaves_out_order_one(rng):
    assert mean_ksamp(rng.dirichlet(np.ones(9), 11), GROUPS, n_resamples=9).left_out == (1,)


def test_rows_are_relabelled_within_the_levels_of_a_factor(rng):
    """Three blocks with one row of each group have 3!³ orders, 3! of which only swap names."""
    x, blocks = rng.normal(size=(9, 20)), np.eye(3).repeat(3, axis=0)[:, 1:]
    x[::3] += 100
    with pytest.warns(methods.CalibrationWarning, match="only 36 ways to relabel the rows"):
        result = mean_ksamp(x, list("abc") * 3, blocks, orders=1, equal_var=True, rng=0)
    # A ninth keep the rows of a together. The hundredth of those leaves an error of a tenth.
    assert result.pvalue == pytest.approx(1 / 9, rel=0.35)


@pytest.mark.parametrize(
    ("groups", "covariates", "message"),
    [
        (GROUPS[:5], None, r"a label for each of the 11 rows of x, but has shape \(5,\)"),
        (["a"] * 11, None, "at least 2 different labels, but all are 'a'"),
        ([*GROUPS[:10], "d"], None, "group 'd' has only 1 row"),
        ([*GROUPS[:10], None], None, "no label at position 10"),
        ([*GROUPS[:10], math.nan], None, "no label at position 10"),
        (pd.array([*GROUPS[:10], None], "string"), None, "no label at position 10"),
        ([1, "1"] * 5 + [1], None, "'1' both as text and as another type"),
        (GROUPS, np.arange(5), r"x has 11 rows, but covariates has shape \(5,\)"),
        (GROUPS, GROUPS == "b", "the covariates tell group 'b' from the others"),
        ([0, 1, 2, 3] * 2 + [0, 1, 2], [0, 0, 1, 1] * 2 + [0, 0, 1], "tell some of the groups"),
        (GROUPS, np.eye(11)[:, :8], "3 groups and 8 covariates leave none of the 11 rows"),
        (GROUPS, np.arange(11), "column 0 is collinear with the groups and covariates"),
    ],
)
def test_bad_groups_and_covariates_are_named(rng, groups, covariates, message):
    x = np.column_stack([np.arange(11), rng.normal(size=11)])
    with pytest.raises(ValueError, match=message):
        mean_ksamp(x, groups, covariates)


def test_labels_in_another_order_than_the_rows_get_a_warning(rng):
    with pytest.warns(methods.CalibrationWarning, match="x and groups have the same row labels"):
        mean_ksamp(pd.DataFrame(rng.normal(size=(11, 3))), pd.Series(GROUPS)[::-1], n_resamples=9)


@pytest.mark.parametrize(("test", "reduce"), [(methods.sum_of_f, sum), (methods.largest_f, max)])
def test_the_rivals_relabel_one_way_analyses_of_variance(rng, test, reduce):
    x, labels = rng.normal(size=(7, 3)), np.array([0, 0, 0, 1, 1, 2, 2])
    x[:3] += 3

    def statistic(order):
        return reduce(stats.f_oneway(*(x[order == g] for g in range(3))).statistic)

    all_ways = np.array([statistic(np.array(order)) for order in set(permutations(labels))])
    share, result = (
        np.mean(all_ways >= statistic(labels) - 1e-9),
        test(x, labels, n_resamples=9999, rng=0),
    )
    assert result.statistic == pytest.approx(statistic(labels))
    # Stopping at the hundredth exceedance leaves a relative error of a tenth.
    assert result.pvalue == pytest.approx(share, rel=0.35)
