import math
from fractions import Fraction
from itertools import permutations, product
from math import comb, perm

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simstudy.methods import CalibrationWarning, pearson_chi2, proportions_ksamp

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.methods.CalibrationWarning")


def falling_factorial_u(x, n, a):
    total, size, u = sum(x), sum(n), Fraction(0)
    for x_i, n_i in zip(x, n, strict=True):
        for c in range(min(a, x_i) + 1) if a <= n_i <= size - a else ():
            own = Fraction(perm(x_i, c), perm(n_i, c))
            rest = Fraction(perm(total - x_i, a - c), perm(size - n_i, a - c))
            weight = comb(n_i, a) * (1 - Fraction(n_i, size)) ** a
            u += weight * comb(a, c) * (-1) ** (a - c) * own * rest
    return float(u * len(n) / max(sum(comb(n_i, a) for n_i in n), 1))


def test_the_oracle_is_an_average_over_distinct_trials():
    trials, a, u = np.array([[1, 1, 0], [1, 0, 0], [0, 1, 0]]), 3, 0
    for i, own in enumerate(trials):
        pairs = product(permutations(own, a), permutations(np.delete(trials, i, 0).ravel(), a))
        u += (2 / 3) ** a * np.mean([np.subtract(*pair).prod() for pair in pairs])
    assert falling_factorial_u([2, 1, 1], [3, 3, 3], a) == pytest.approx(u)


@pytest.mark.parametrize(
    ("x", "n"),
    [
        ([0, 3, 7, 1, 2, 9], [2, 5, 12, 1, 8, 9]),
        ([1, 0, 2, 0], [4, 4, 4, 4]),
        ([9, 1], [20, 2]),
        ([1, 2], [2, 3]),
        ([500_300, 499_100, 251_000], [10**6, 10**6, 500_000]),
    ],
)
def test_u_equals_the_falling_factorial_sum(x, n):
    result = proportions_ksamp(x, n, rng=0, n_resamples=19)
    for a in range(1, 7):
        expected = falling_factorial_u(x, n, a)
        assert result.components[a].statistic == pytest.approx(expected, rel=1e-7, abs=1e-30)
    assert result.components[1].pvalue == 1


def test_pvalues_approach_the_exact_conditional_ones():
    x, n = (4, 0, 1, 1), (5, 3, 6, 4)
    tables = [t for t in product(*(range(m + 1) for m in n)) if sum(t) == 6]
    chances = stats.multivariate_hypergeom.pmf(tables, n, 6)
    u = np.array([falling_factorial_u(table, n, 2) for table in tables])
    assert chances @ u == pytest.approx(0, abs=1e-12)
    exact = chances[u >= falling_factorial_u(x, n, 2) - 1e-12].sum()
    pvalue = proportions_ksamp(x, n, orders=2, stop_after=10**4, rng=0).pvalue
    assert abs(pvalue - exact) < 3.5 * math.sqrt(exact / 9999)


def test_u_estimates_powers_of_the_departures():
    rng, probabilities = np.random.default_rng(1), np.tile([0.1, 0.1, 0.7], 200)
    options = {"orders": [2, 3], "calibration": "asymptotic"}
    results = [proportions_ksamp(rng.binomial(5, probabilities), 5, **options) for _ in range(300)]
    for a in 2, 3:
        u = [result.components[a].statistic for result in results]
        assert abs(np.mean(u) - np.sum((probabilities - 0.3) ** a)) < 3.5 * stats.sem(u)


def test_asymptotic_variances_standardise():
    rng, n = np.random.default_rng(2), np.tile([20, 40], 100)
    options = {"orders": [2, 3, 4], "calibration": "asymptotic"}
    results = [proportions_ksamp(rng.binomial(n, 0.3), n, **options) for _ in range(800)]
    squares = np.array([[part.zscore**2 for part in r.components.values()] for r in results])
    assert (np.abs(squares.mean(axis=0) - 1) < 3.5 * stats.sem(squares)).all()


@pytest.mark.parametrize("successes", [[0, 0, 0], [4, 4, 4], [0, 1, 0]])
def test_tables_with_no_information_give_one(successes):
    assert proportions_ksamp(successes, 4, rng=0).pvalue == 1


def test_the_normal_limit_warns_on_sparse_counts():
    with pytest.warns(CalibrationWarning, match="5 successes"):
        proportions_ksamp([0, 1] * 50, 3, calibration="asymptotic")


@pytest.mark.parametrize(
    ("successes", "trials", "message"),
    [
        ([1], 3, "at least 2 groups"),
        ([1, 4], 3, "position 1 has 4 successes in only 3 trials"),
        ([1, 0.5], 3, "successes must be whole numbers of at least 0, but has 0.5 at position 1"),
        ([1, 0], [3, 0], "trials must be whole numbers of at least 1"),
        ([1, 0], [3, 3, 3], "trials must be one number or 2 numbers"),
    ],
)
def test_bad_counts_are_named(successes, trials, message):
    with pytest.raises(ValueError, match=message):
        proportions_ksamp(successes, trials)


@pytest.mark.parametrize("test", [pearson_chi2, lambda x, n: proportions_ksamp(x, n, rng=0)])
def test_series_with_the_same_labels_are_matched_by_them(test):
    successes = pd.Series({"a": 41, "b": 19, "c": 5})
    trials = pd.Series({"c": 50, "a": 400, "b": 200})
    expected = test([41, 19, 5], [400, 200, 50]).pvalue
    assert test(successes, trials).pvalue == expected > 0.5
    assert test(successes, pd.Series([400, 200, 50])).pvalue == expected
