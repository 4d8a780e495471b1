"""The search against exact power curves, with binomial draws in place of a study."""

from collections import Counter

import numpy as np
import pytest
from scipy import optimize, stats

from simstudy.solving.curve import Points
from simstudy.solving.question import SOLVED, Answer, Question
from simstudy.solving.search import Search


def t_power(n, d):
    df, shift = 2 * n - 2, d * np.sqrt(n / 2)
    return stats.ncf.sf(stats.f.isf(0.05, 1, df), 1, df, shift**2)


def search(curve, low, high, *, whole, seed=0, power=0.8, discrete=False):
    question, rng = Question("x", low, high, power, 0.02, whole), np.random.default_rng(seed)
    searching, step = Search(question, discrete), question.first_points()
    n, hits = Counter(), Counter()
    while not isinstance(step, Answer):
        for x, chance in zip(step, curve(np.array(list(step), dtype=float)), strict=True):
            assert low <= x <= high
            n[x] += step[x]
            hits[x] += rng.binomial(step[x], chance)
        rows = np.array([(x, hits[x] / n[x], n[x]) for x in sorted(n)])
        step = searching.step(Points(*rows.T))
    return step, n.total()


@pytest.mark.parametrize(
    ("curve", "low", "high", "whole"),
    [
        (lambda n: t_power(n, 0.2), 10, 1000, True),
        (lambda n: t_power(n, 0.5), 10, 200, True),
        (lambda n: t_power(n, 0.8), 10, 200, True),
        (lambda d: t_power(20, d + 1e-6), 0, 3, False),
        (lambda sd: t_power(20, 1 / sd), 0.1, 10, False),
    ],
)
def test_the_interval_covers_and_meets_its_width_within_the_budget(curve, low, high, whole):
    exact = optimize.brentq(lambda x: curve(x) - 0.8, low + 1e-3, high)
    exact = np.ceil(exact) if whole else exact
    found = [search(curve, low, high, whole=whole, seed=seed) for seed in range(100)]
    covered = sum(answer.ci_low <= exact <= answer.ci_high for answer, _ in found)
    assert covered >= stats.binom.ppf(0.001, 100, 0.95)
    assert max(spent for _, spent in found) <= 20_000
    assert np.median([a.ci_high - a.ci_low for a, _ in found]) <= 2 * 0.0201 * exact


@pytest.mark.parametrize(
    ("curve", "solution"), [(lambda k: 1.0 * (k >= 37), 37), (lambda k: 1.0 * (k <= 37), 37)]
)
def test_a_jump_is_found_exactly(curve, solution):
    answer, _ = search(curve, 1, 100, whole=True)
    assert (answer.status, answer.solution, answer.ci_low, answer.ci_high) == (
        SOLVED,
        *[solution] * 3,
    )


@pytest.mark.parametrize(
    ("curve", "low", "high", "message"),
    [
        (lambda n: t_power(n, 0.2), 10, 50, "outside the range: the power is only 0.1"),
        (lambda n: t_power(n, 2), 10, 50, "outside the range: the power is already"),
        (lambda n: 0 * n + 0.05, 10, 50, "outside the range: the power is only"),
        (lambda d: t_power(30, d + 1e-6), -1.5, 1.5, "not monotone"),
    ],
)
def test_what_has_no_answer_is_said_after_one_round(curve, low, high, message):
    answer, spent = search(curve, low, high, whole=False)
    assert message in answer.status
    assert np.isnan(answer.solution)
    assert spent == 700


def binomial_power(n, null, rate):
    return stats.binom.sf(stats.binom.isf(0.05, n, null), n, rate)


@pytest.mark.parametrize(
    ("null", "rate", "high"), [(0.2, 0.4, 100), (0.5, 0.65, 300), (0.001, 0.01, 1000)]
)
def test_a_saw_tooth_gives_the_first_value_and_the_one_from_which_it_stays(null, rate, high):
    def curve(n):
        return binomial_power(n, null, rate)

    sizes = np.arange(10, high + 1)
    found = [search(curve, 10, high, whole=True, seed=s, discrete=True)[0] for s in range(20)]
    # At most one in 20 may be wrong by 0.01, which is the promise of the manual.
    is_first = [
        curve(a.solution) > 0.79 and curve(sizes[sizes < a.solution]).max() < 0.81 for a in found
    ]
    stays = [
        curve(sizes[sizes >= a.stays_from]).min() > 0.79 and curve(a.stays_from - 1) < 0.81
        for a in found
    ]
    assert min(sum(is_first), sum(stays)) >= 19
    assert any(answer.stays_from > answer.solution for answer in found)


def test_no_answer_lies_in_a_dip_where_the_smooth_curve_crosses():
    def curve(n):
        return t_power(n, 0.2) - 0.08 * (abs(n - 394) <= 3)

    found = [search(curve, 10, 1000, whole=True, seed=seed)[0] for seed in range(20)]
    assert not any(abs(answer.solution - 394) <= 3 for answer in found)
