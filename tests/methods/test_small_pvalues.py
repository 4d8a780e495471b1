"""Bounds, floors and exact enumeration: what is said where resamples run out."""

import math
from itertools import combinations

import numpy as np
import pytest

from simstudy.methods import (
    CalibrationWarning,
    cov_1samp,
    glm_score,
    mean_1samp,
    mean_2samp,
)
from simstudy.methods.options import Options
from simstudy.methods.ranking import counts_at_least, tail_evidence
from simstudy.methods.resampling import jointly

X = np.random.default_rng(0).normal(size=(40, 60))


def test_a_pvalue_at_the_floor_prints_as_a_bound():
    strong, weak = (mean_1samp(X + shift, n_resamples=199, rng=0) for shift in (1, 0))
    assert strong.is_bound and strong.components[1].is_bound and not weak.is_bound
    assert str(strong).endswith(" <=0.005") and "<" not in str(weak)


def test_no_pvalue_is_zero_and_no_columns_run_together():
    result = mean_1samp(X + 1e3, calibration="asymptotic")
    assert result.is_bound and min(result.pvalue, result.statistic) > 0
    assert all(part.pvalue > 0 for part in result.components.values())
    *orders, last = str(result).splitlines()[2:]
    assert [len(line.split()) for line in orders] == [4] * 7
    assert last.endswith(" <1e-300")


@pytest.mark.parametrize("omnibus", [False, True])
def test_three_against_three_gets_the_smallest_pvalue_that_exists(omnibus):
    with pytest.warns(CalibrationWarning) as caught:
        result = mean_2samp(X[:3] + 5, X[3:6], omnibus=omnibus)
    first, second = (str(warning.message) for warning in caught)
    assert first == "orders above 2 are left out: x has only 3 rows"
    assert second.endswith("only 20 ways to relabel the rows, so no p-value below 0.1 is possible")
    assert (result.pvalue, result.n_resamples, result.is_bound) == (0.1, 19, False)


def test_few_relabellings_are_enumerated():
    rows, splits = X[:9], list(map(list, combinations(range(9), 4)))
    gaps = np.abs([rows[s].sum() / 4 - np.delete(rows, s, axis=0).sum() / 5 for s in splits])
    result = mean_2samp(rows[:4], rows[4:], orders=1, equal_var=True)
    assert result.pvalue == np.mean(gaps >= gaps[0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mean_1samp(X[:5], orders=2), "32 ways to flip the rows' signs.* 0.062 "),
        (
            lambda: glm_score([1, *[0] * 39], X, family="binomial", n_resamples=99),
            "40 ways to place the cases.* 0.025 ",
        ),
    ],
)
def test_other_tests_say_when_resamples_are_few(call, message):
    with pytest.warns(CalibrationWarning, match=message):
        call()


def test_overwhelming_correlation_gets_chebyshevs_bound():
    result = cov_1samp(X + 2 * X[:, :1], n_resamples=199, rng=0)
    assert (result.calibration, result.is_bound) == ("bounded", True)
    assert result.pvalue < 1 / 200
    assert result.components[1].pvalue >= result.components[1].zscore ** -2 * (1 - 1e-9)


def test_a_capped_stop_keeps_all_of_the_level(holds_level):
    rng = np.random.default_rng(1)
    options = Options.checked(math.inf, "min", "auto", 999, 10, True, rng, None)
    options = Options(**vars(options) | {"capped": True})
    draws = (jointly(rng.random(1), lambda k: rng.random((k, 1)), options) for _ in range(6000))
    pvalues = [one.joint for one in draws]
    for alpha in 0.01, 0.03, 0.05, 0.1:
        holds_level(pvalues, alpha)


def test_tail_evidence_is_the_exponential_tail_far_beyond_the_draws():
    values = np.append(20.0, np.random.default_rng(2).exponential(size=99_999))
    evidence = tail_evidence(values, counts_at_least(values[None])[0])
    # The scale is a median of 1,000 excesses, with a relative error of 1/(log 2·√1000).
    assert evidence[0] == pytest.approx(20, abs=3.5 * (20 - math.log(100)) * 0.046)


def test_the_least_pvalue_that_is_warned_of_is_that_of_groups_that_keep_their_spreads():
    rng = np.random.default_rng(0)
    with pytest.warns(CalibrationWarning, match="no p-value below 0.014 is possible"):
        result = mean_2samp(rng.normal(5, 3, (4, 50)), rng.normal(size=(4, 50)), orders=[1, 2])
    assert (result.calibration, result.pvalue) == ("scaled-permutation", pytest.approx(1 / 70))


@pytest.mark.filterwarnings("ignore::simstudy.methods.CalibrationWarning")
@pytest.mark.parametrize(
    ("seed", "n", "p", "shift", "omnibus"),
    [(68, 3, 2, 5, True), (246, 4, 4, 5, True), (179, 5, 6, 5, True), (9, 4, 300, 50, False)],
)
def test_rounding_does_not_part_the_data_from_their_mirror_image(seed, n, p, shift, omnibus):
    x, y = np.random.default_rng(seed).normal(size=(2, n, p))
    result = mean_2samp(x + shift, y, omnibus=omnibus)
    least = pytest.approx(2 / math.comb(2 * n, n))
    assert result.pvalue == least and min(part.pvalue for part in result.parts.values()) == least
