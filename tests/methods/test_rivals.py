"""The comparison tests for sparse counts, and the relabelled ones for means."""

import math
from itertools import combinations, product

import numpy as np
import pytest
from scipy import special, stats

from simstudy import methods
from simstudy.methods.comparison.proportions import pearson_moments


@pytest.mark.parametrize(("sizes", "total"), [((2, 5, 9), 4), ((1, 1, 3, 7), 2), ((4, 4, 4), 6)])
def test_nass_has_the_moments_of_all_tables_with_the_total(sizes, total):
    tables = [t for t in product(*(range(n + 1) for n in sizes)) if sum(t) == total]
    ways = [math.prod(map(math.comb, sizes, table)) for table in tables]
    values = np.array([methods.pearson_chi2(table, sizes).statistic for table in tables])
    mean = np.average(values, weights=ways)
    variance = np.average((values - mean) ** 2, weights=ways)
    assert pearson_moments(total, np.array(sizes)) == pytest.approx((mean, variance))
    expected = stats.gamma.sf(values[0], mean**2 / variance, scale=variance / mean)
    assert methods.nass(tables[0], sizes).pvalue == pytest.approx(expected)


def test_tarone_is_the_beta_binomial_score_over_its_standard_error():
    x, n = np.array([0, 3, 1, 9, 2]), np.array([5, 8, 20, 15, 2])
    share, step = x.sum() / n.sum(), 1e-6
    mixed = stats.betabinom.logpmf(x, n, share / step, (1 - share) / step)
    score = np.sum(mixed - stats.binom.logpmf(x, n, share)) / step
    result = methods.tarone(x, n)
    assert result.statistic == pytest.approx(score / np.sqrt(special.comb(n, 2).sum()), rel=1e-2)
    assert result.pvalue == pytest.approx(stats.norm.sf(result.statistic))


@pytest.mark.parametrize("test", [methods.tarone, methods.nass])
@pytest.mark.parametrize(("x", "n"), [([0, 0, 0], 5), ([5, 5], 5), ([0, 1, 1, 0], 1)])
def test_a_table_that_cannot_vary_has_no_evidence(test, x, n):
    assert test(x, n).pvalue == 1


def squared_t(x, y):
    return stats.ttest_ind(x, y).statistic ** 2


def hotelling(x, y):
    both = np.vstack([x, y])
    (n, p), d = both.shape, (x.mean(axis=0) - y.mean(axis=0)) / both.std(axis=0)
    return d @ np.linalg.solve(np.corrcoef(both.T) + p / n * np.eye(p), d) * len(x) * len(y) / n


@pytest.mark.parametrize(
    ("test", "statistic"),
    [
        (methods.largest_t, lambda x, y: squared_t(x, y).max()),
        (methods.sum_of_t2, lambda x, y: squared_t(x, y).sum()),
        (methods.ridge_hotelling, hotelling),
    ],
)
def test_relabelled_rivals_match_enumeration(test, statistic):
    rows = np.random.default_rng(1).normal(size=(9, 12)) + 0.7 * (np.arange(9) < 4)[:, None]
    splits = map(list, combinations(range(9), 4))
    values = np.array([statistic(rows[s], np.delete(rows, s, axis=0)) for s in splits])
    result = test(rows[:4], rows[4:], n_resamples=19_999, rng=0)
    assert result.statistic == pytest.approx(values[0])
    # Stopping at the 200th exceedance leaves a relative error of 1/√200.
    assert result.pvalue == pytest.approx(np.mean(values >= values[0]), rel=3.5 / 200**0.5)
