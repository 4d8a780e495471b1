import math
from itertools import permutations, product

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from simstudy.methods import CalibrationWarning, cov_1samp
from simstudy.methods.covariance import null_moments, shuffling, ustatistics
from simstudy.methods.inputs import center
from simstudy.methods.kernels import compiling, maxima, samples

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.methods.CalibrationWarning")
quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 2**32 - 1)
estimators = st.sampled_from(["centered", "exact"])


def paper(x, **options):
    return cov_1samp(x, **{"estimator": "centered", "calibration": "asymptotic", **options})


def field(result, name):
    return np.array([getattr(part, name) for part in result.components.values()])


@pytest.mark.parametrize("name", ["x", "y"])
def test_matches_the_authors_code(golden, name):
    expected, result = golden.values[f"cov_1samp({name})"], paper(getattr(golden, name))
    for key in "statistic", "zscore", "pvalue":
        assert_allclose(field(result, key)[:6], expected[key], rtol=1e-8)
    deviations = (field(result, "statistic") / field(result, "zscore"))[:6]
    assert_allclose(deviations, expected["sd"], rtol=1e-8)
    largest = result.components[math.inf]
    assert largest.statistic == pytest.approx(expected["max_abs_correlation"], rel=1e-8)
    assert largest.pvalue == pytest.approx(expected["max_pvalue"], rel=1e-8)


@pytest.mark.parametrize("outlier", [1, 100])
def test_centred_u_and_v_equal_brute_force(oracle, outlier):
    x = np.random.default_rng(1).gamma(2, size=(11, 5))
    x[3] *= outlier
    for a, part in paper(x, orders=range(1, 9)).components.items():
        u = oracle.off_diagonal((oracle.exact_powers if a == 2 else oracle.centered_powers)(x, a))
        v = oracle.off_diagonal(oracle.distinct_mean(oracle.pair_products(x) ** 2, a))
        assert part.statistic == pytest.approx(u, rel=1e-9)
        assert part.zscore == pytest.approx(u / math.sqrt(2 * v / math.comb(11, a)), rel=1e-9)


def test_the_matching_oracle_is_equation_2_3(oracle):
    x = np.random.default_rng(2).gamma(2, size=(6, 3))
    for a in 1, 2, 3:
        assert_allclose(oracle.exact_powers(x, a), oracle.equation_2_3(x, a), rtol=1e-8)


@pytest.mark.parametrize("outlier", [1, 5, 100, 1e6])
def test_exact_u_equals_brute_force(oracle, outlier):
    x = np.random.default_rng(3).normal(size=(12, 11))
    x[3] *= outlier
    expected = [oracle.off_diagonal(oracle.exact_powers(x, a)) for a in range(1, 7)]
    assert_allclose(field(paper(x, estimator="exact"), "statistic")[:6], expected, rtol=1e-8)


def test_both_exact_routes_agree_and_outliers_choose_the_stable_one():
    x = center(np.random.default_rng(4).gamma(2, size=(50, 300)))
    fast, stable = (
        ustatistics.one_sample(x, 6, r) for r in (samples.power_sums, samples.recurrence)
    )
    assert_allclose(fast.u[1:], stable.u[1:], rtol=1e-9)
    assert fast[1:] == pytest.approx(stable[1:])
    assert ustatistics.choose_layout("exact", 6, x) is samples.power_sums
    x[0] *= 100
    assert ustatistics.choose_layout("exact", 6, center(x)) is samples.recurrence


def test_exact_orders_7_and_8_equal_a_closed_form():
    """In a 0/1 column and its copy, a matching counts only if each pair has a 0 and a 1."""
    x = np.repeat([0.0, 1.0], [9, 10])[:, None] * np.ones(2)
    for a, part in paper(x, estimator="exact", orders=[7, 8]).components.items():
        expected = 2 * math.perm(9, a) * math.perm(10, a) / math.perm(19, 2 * a)
        assert part.statistic == pytest.approx(expected, rel=1e-9)


def test_exact_u_is_unbiased_under_an_alternative_and_the_centred_one_is_not():
    rng, p, rho = np.random.default_rng(5), 10, 0.5
    truth = p * (p - 1) * rho ** np.arange(1, 7)
    data = 3 + rng.normal(size=(4000, 14, p)) + math.sqrt(rho) * rng.normal(size=(4000, 14, 1))
    zscores = []
    for layout in samples.power_sums, ustatistics.centered_layout:
        u = [ustatistics.one_sample(center(x), 6, layout).u[1:] for x in data]
        zscores.append((np.mean(u, axis=0) - truth) / stats.sem(u))
    assert np.abs(zscores[0]).max() < 3.5 < np.abs(zscores[1]).max()


@quick
@given(seeds, st.integers(7, 40), st.integers(2, 12) | st.integers(250, 270))
def test_any_shape_equals_plain_numpy(seed, n, p):
    x = np.random.default_rng(seed).normal(size=(n, p))
    centered, off = x - x.mean(axis=0), ~np.eye(p, dtype=bool)
    s = (centered[:, :, None] * centered[:, None, :])[:, off]
    cubic = (s.sum(0) ** 3 - 3 * s.sum(0) * (s**2).sum(0) + 2 * (s**3).sum(0)) / math.perm(n, 3)
    result = paper(x)
    assert result.components[1].statistic == pytest.approx(s.mean(axis=0).sum())
    assert result.components[3].statistic == pytest.approx(cubic.sum())
    assert result.components[math.inf].statistic == pytest.approx(
        np.abs(np.corrcoef(x.T)[off]).max()
    )
    remark_2_4 = np.max(np.abs(s.mean(axis=0)) / s.std(axis=0))
    assert paper(x, maximum="studentized").components[math.inf].statistic == pytest.approx(
        remark_2_4
    )
    assert ustatistics.largest_studentized(ustatistics.unit_columns(centered)) == pytest.approx(
        remark_2_4
    )


@quick
@given(
    seeds, st.integers(12, 30), st.integers(2, 40), estimators, st.integers(-40, 40), st.booleans()
)
def test_invariance_to_location_order_and_scale(seed, n, p, estimator, power, outlier):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, p))
    x[0] *= 100 if outlier else 1
    moved = (x + rng.normal(0, 100, p))[rng.permutation(n)][:, rng.permutation(p)] * 10.0**power
    before, after = (paper(data, estimator=estimator) for data in (x, moved))
    assert np.isfinite(field(before, "zscore")).all()
    assert_allclose(field(after, "zscore"), field(before, "zscore"), rtol=1e-6, atol=1e-7)
    assert after.components[1].statistic == pytest.approx(
        before.components[1].statistic * 100.0**power, rel=1e-6, abs=0
    )


@pytest.mark.parametrize("estimator", ["centered", "exact"])
def test_closed_form_moments_equal_those_of_every_shuffle(estimator):
    x = center(np.random.default_rng(6).gamma(2, size=(6, 2)))
    layout = ustatistics.choose_layout(estimator, 3, x)
    shuffles = [np.column_stack([x[:, 0], y]) for y in permutations(x[:, 1])]
    u = np.array([ustatistics.one_sample(data, 3, layout).u[1:] for data in shuffles])
    means, variances = null_moments.shuffled_moments(x, 3, estimator)
    assert_allclose(means[1:], u.mean(axis=0), atol=1e-9)
    assert_allclose(variances[1:], u.var(axis=0), rtol=1e-9)
    v = np.mean([ustatistics.variance_estimates(data, 3)[1:] for data in shuffles], axis=0)
    assert_allclose(null_moments.shuffled_variance_estimates(x, 3)[1:], v)


@pytest.mark.parametrize("estimator", ["centered", "exact"])
def test_closed_form_moments_standardise_every_order(estimator):
    rng, draws = np.random.default_rng(7), 2000
    x = center(rng.uniform(size=(14, 40)))
    shuffler, layout = shuffling.Shuffler(x, rng), ustatistics.choose_layout(estimator, 6, x)
    u = np.array([ustatistics.one_sample(shuffler.data(), 6, layout).u for _ in range(draws)])
    means, variances = null_moments.shuffled_moments(x, 6, estimator)
    z = (u - means)[:, 1:] / np.sqrt(variances[1:])
    assert (np.abs(z.mean(axis=0)) < 3.5 / math.sqrt(draws)).all()
    assert (np.abs((z**2).mean(axis=0) - 1) < 3.5 * stats.sem(z**2)).all()


def test_shuffles_are_uniform_and_independent_between_columns():
    rng, counts = (
        np.random.default_rng(8),
        dict.fromkeys(product(permutations(range(3)), repeat=2), 0),
    )
    for _ in range(3600):
        columns = np.tile(np.arange(3.0), (2, 1))
        maxima.shuffle_columns(columns, rng)
        counts[tuple(map(tuple, columns))] += 1
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


@pytest.mark.parametrize("p", [2, 129, 300])
def test_float32_screening_returns_the_float64_maximum(p):
    """Near-copies of one pair put many correlations within float32's error of the largest."""
    rng = np.random.default_rng(p)
    for noise in 1e-8, 1e-6, 1:
        x = rng.normal(size=(30, p))
        x[:, 1::2] = (
            x[:, 0 : p - 1 : 2] + noise * rng.normal(size=(30, p // 2)) + 1e-3 * x[:, :1] ** 2
        )
        unit = np.ascontiguousarray(stats.zscore(x).T / math.sqrt(30))
        expected = np.abs(np.triu(unit @ unit.T, 1)).max()
        assert maxima.largest_correlation(unit) == pytest.approx(expected, rel=1e-14)
        expected = np.triu((unit @ unit.T) ** 2 / (unit**2 @ unit.T**2), 1).max()
        assert maxima.largest_self_normalized(unit) == pytest.approx(expected, rel=1e-13)


def test_threads_change_no_digit(monkeypatch):
    x = np.random.default_rng(9).normal(size=(20, 700))
    alone = paper(x)
    monkeypatch.setattr(compiling, "THREADED_WORK", 0)
    monkeypatch.setattr(numba, "get_num_threads", lambda: 3)
    assert paper(x) == alone


def test_combinations_follow_section_2_3(golden):
    pvalues = field(paper(golden.x), "pvalue")
    assert paper(golden.x).pvalue == pytest.approx(1 - (1 - pvalues.min()) ** 7)
    fisher, expected = paper(golden.x, combine="fisher"), stats.combine_pvalues(pvalues)
    assert (fisher.statistic, fisher.pvalue) == pytest.approx((expected.statistic, expected.pvalue))
    assert paper(golden.y).pvalue == pytest.approx(7 * 8.60900853864372e-131, rel=1e-8, abs=0)


def test_huge_zscores_leave_fisher_finite():
    rng = np.random.default_rng(10)
    result = paper(rng.normal(size=(200, 100)) + rng.normal(size=(200, 1)), combine="fisher")
    assert result.components[2].zscore > 50
    assert math.isfinite(result.statistic)
    assert (result.pvalue, result.is_bound) == (1e-300, True)


def test_tail_conventions(golden):
    upper = paper(golden.x, alternative="greater")
    assert_allclose(field(upper, "pvalue")[:6], stats.norm.sf(field(upper, "zscore")[:6]))
    negative = golden.x - golden.x.mean(axis=1, keepdims=True)
    options = {"calibration": "permutation", "orders": 1, "n_resamples": 99, "rng": 0}
    assert cov_1samp(negative, alternative="greater", **options).pvalue == 1
    assert cov_1samp(negative, alternative="two-sided", **options).pvalue == 0.01


@pytest.mark.parametrize(
    ("n", "p", "choices"),
    [
        (100, 300, ({"studentized"}, "centered")),
        (100, 50, ({"permutation", "wild"}, "centered")),
        (20, 300, ({"studentized"}, "exact")),
        (100, 10, ({"permutation", "wild"}, "centered")),
        (10, 100, ({"permutation", "wild"}, "centered")),
    ],
)
def test_defaults_depend_on_the_shape(n, p, choices):
    result = cov_1samp(np.random.default_rng(11).normal(size=(n, p)), rng=0)
    assert result.calibration in choices[0] and result.estimator == choices[1]


def test_default_holds_its_level_where_shuffling_does_not(holds_level):
    rng = np.random.default_rng(12)
    data = rng.normal(size=(400, 20, 120)) / np.sqrt(rng.chisquare(10, size=(400, 20, 1)) / 10)
    holds_level([cov_1samp(x, rng=rng, n_resamples=199).pvalue for x in data], 0.05)
    shuffled = [cov_1samp(x, calibration="permutation", n_resamples=39, rng=rng) for x in data[:40]]
    assert np.mean([result.pvalue <= 0.05 for result in shuffled]) > 0.05 + 3.5 * math.sqrt(
        0.0475 / 40
    )


def test_the_papers_recipe_warns_where_it_is_invalid():
    with pytest.warns(CalibrationWarning, match=r"biases U\(4\) by about 1.3 standard"):
        paper(np.random.default_rng(13).normal(size=(20, 400)))
