"""The comparison tests against R's values, and against sums over distinct indices."""

import json
import math
from itertools import combinations, permutations
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from simstudy import methods as c
from simstudy.methods.comparison.traces import pair_of, scatter_of
from simstudy.paper.misprints import schott_with_n, srivastava_yanagihara_misprinted

REFERENCE = Path(__file__).parent / "reference"
VALUES = json.loads((REFERENCE / "values.json").read_text())
DATA = {name: np.loadtxt(REFERENCE / f"{name}.csv", delimiter=",") for name in "xy"}
X, Y = DATA.values()
ONE_SAMPLE = ["czz_identity", "czz_sphericity", "ledoit_wolf", "schott_independence"]
IN_R = ["li_chen", "schott_2samp", "bai_saranadasa", "srivastava_du", "cai_liu_xia_mean"]
TWO_SAMPLE = [*IN_R, "srivastava_yanagihara", "chen_qin", "aspu"]


def run(name, x, y):
    data = (x,) if name in ONE_SAMPLE else (x, y)
    return getattr(c, name)(*data, **({"rng": 0, "n_resamples": 99} if name == "aspu" else {}))


def assert_matches(result, key, pvalue_tolerance=1e-8):
    assert result.pvalue == pytest.approx(VALUES[key]["pvalue"], rel=pvalue_tolerance, abs=0)
    if "statistic" in VALUES[key]:
        assert result.statistic == pytest.approx(VALUES[key]["statistic"], rel=1e-8)


@pytest.mark.parametrize("sample", "xy")
@pytest.mark.parametrize("name", ONE_SAMPLE)
def test_one_sample_reference(name, sample):
    assert_matches(run(name, DATA[sample], None), f"{name}({sample})")


@pytest.mark.parametrize("name", IN_R)
def test_two_sample_reference(name):
    # The R source of cai_liu_xia_mean rounds pi.
    assert_matches(run(name, X, Y), f"{name}(x,y)", 1e-5 if name == "cai_liu_xia_mean" else 1e-8)


def test_misprinted_reference():
    key = "srivastava_yanagihara(x,y), misprinted variant"
    assert_matches(srivastava_yanagihara_misprinted(X, Y), key)


def square_by_brute_force(x):
    return np.mean([((a - b) @ (u - v)) ** 2 / 4 for a, b, u, v in permutations(x, 4)])


@pytest.mark.parametrize("p", [3, 6, 11])
def test_statistics_are_sums_over_distinct_rows(p):
    rng = np.random.default_rng(p)
    x, y = rng.gamma(2, size=(5, p)), rng.normal(size=(7, p))
    a_x, a_y = square_by_brute_force(x), square_by_brute_force(y)
    quadruples = [(*u, *v) for u in permutations(x, 2) for v in permutations(y, 2)]
    cross = np.mean([((a - b) @ (u - v)) ** 2 / 4 for a, b, u, v in quadruples])
    distance = np.mean([(a - u) @ (b - v) for a, b, u, v in quadruples])
    trace = np.trace(np.cov(x.T))
    assert c.czz_identity(x).statistic == pytest.approx(2.5 * (a_x / p - 2 * trace / p + 1))
    assert c.czz_sphericity(x).statistic == pytest.approx(2.5 * (p * a_x / trace**2 - 1))
    assert c.li_chen(x, y).statistic == pytest.approx(
        (a_x + a_y - 2 * cross) / (2 * a_x / 7 + 2 * a_y / 5)
    )
    assert c.chen_qin(x, y).statistic == pytest.approx(
        distance / np.sqrt(2 * a_x / 20 + 2 * a_y / 42 + 4 * cross / 35)
    )


def test_traces_agree_with_the_full_matrices():
    for p in (10, 45, 60):
        pair = pair_of(X[:, :p], Y[:, :p], 2)
        s_x, s_y = (np.cov(z[:, :p].T) / pair.x.unit**2 for z in (X, Y))
        pooled = (39 * s_x + 49 * s_y) / 88
        assert pair.pooled.trace_of_product == pytest.approx(np.trace(s_x @ s_y))
        assert pair.pooled.trace_of_square == pytest.approx(np.trace(pooled @ pooled))
        correlations = scatter_of(X[:, :p], 2).correlation()
        assert correlations.trace_of_square == pytest.approx((np.corrcoef(X[:, :p].T) ** 2).sum())


def test_the_correct_tests_hold_their_level_where_the_slips_do_not():
    rng = np.random.default_rng(5)
    tests = c.schott_2samp, c.srivastava_yanagihara, schott_with_n, srivastava_yanagihara_misprinted
    samples = rng.normal(size=(600, 2, 40, 100)) * np.sqrt(np.linspace(0.3, 1, 100))
    rates = np.mean([[test(x, y).pvalue <= 0.05 for test in tests] for x, y in samples], axis=0)
    holds = np.abs(rates - 0.05) < 3.5 * np.sqrt(0.05 * 0.95 / 600)
    assert holds.tolist() == [True, True, False, False]


@pytest.mark.parametrize("name", ONE_SAMPLE + TWO_SAMPLE)
def test_invariances(name):
    before = X.copy()
    expected = run(name, X, Y).pvalue
    np.testing.assert_array_equal(X, before)
    assert run(name, X[:, ::-1] + 1e3, Y[:, ::-1] + 1e3).pvalue == pytest.approx(expected)
    for scale in (1e-40, 1e40):
        scaled = run(name, scale * X, scale * Y).pvalue
        if name in ("czz_identity", "ledoit_wolf"):
            assert scaled < 1e-10
        else:
            assert scaled == pytest.approx(expected)


@pytest.mark.parametrize("name", ONE_SAMPLE + TWO_SAMPLE)
def test_bad_input(name):
    with pytest.raises(ValueError, match="row"):
        run(name, X[:1], Y)
    with pytest.raises(ValueError, match="NaN"):
        run(name, np.where(X > 2, np.nan, X), Y)
    with pytest.raises(ValueError, match="constant"):
        run(name, *(np.column_stack([z, np.ones(len(z))]) for z in (X, Y)))


def test_aspu_statistics():
    components = c.aspu(X, Y, rng=0).components
    found = [components[a].statistic for a in range(1, 7)]
    np.testing.assert_allclose(found, VALUES["aspu(x,y)"]["statistic"], rtol=1e-8)
    largest = np.max(stats.ttest_ind(X, Y).statistic ** 2)
    assert components[math.inf].statistic == pytest.approx(largest)


def test_aspu_approaches_the_complete_enumeration():
    rows = np.random.default_rng(2).normal(size=(8, 5)) + 0.8 * (np.arange(8) < 4)[:, None]
    table = []
    for first in map(list, combinations(range(8), 4)):
        x, y = rows[first], np.delete(rows, first, axis=0)
        d = x.mean(axis=0) - y.mean(axis=0)
        largest = np.max(stats.ttest_ind(x, y).statistic ** 2)
        table.append([abs(np.sum(d**a)) for a in range(1, 7)] + [largest])
    pvalues = stats.rankdata(-np.round(table, 9), "max", axis=0) / len(table)
    result = c.aspu(rows[:4], rows[4:], n_resamples=20_000, rng=0)
    # Sampling goes on until 200 permutations are as extreme as the data.
    error = 4 / np.sqrt(200)
    found = [component.pvalue for component in result.components.values()]
    np.testing.assert_allclose(found, pvalues[0], rtol=error)
    # The enumeration has ties between orders, which the test breaks.
    smallest = pvalues.min(axis=1)
    low, high = np.mean(smallest < smallest[0]), np.mean(smallest <= smallest[0])
    assert low * (1 - error) < result.pvalue < high * (1 + error)


def test_pearson_chi2():
    successes, trials = np.array([1, 0, 7, 3]), np.array([5, 9, 12, 3])
    expected = stats.chi2_contingency([successes, trials - successes], correction=False)
    result = c.pearson_chi2(successes, trials)
    assert (result.statistic, result.pvalue) == pytest.approx(expected[:2])
    assert c.pearson_chi2([0, 0, 0], 4).pvalue == 1
