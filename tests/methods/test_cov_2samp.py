import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from simstudy.methods import CalibrationWarning, cai_liu_xia_cov, cov_2samp
from simstudy.methods.covariance import ustatistics
from simstudy.methods.kernels import samples
from simstudy.methods.kernels.squares import sum_squares

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.methods.CalibrationWarning")


@pytest.mark.parametrize(("estimator", "outlier"), [("centered", 1), ("exact", 1), ("exact", 100)])
def test_u_equals_brute_force(oracle, estimator, outlier):
    rng = np.random.default_rng(1)
    x, y = (
        rng.gamma(2, size=(12, 9)),
        rng.normal(5, 1, size=(13 if estimator == "centered" else 12, 9)),
    )
    x[2] *= outlier
    result = cov_2samp(x, y, estimator=estimator, calibration="asymptotic")
    for a in range(1, 7):
        powers = oracle.exact_powers if estimator == "exact" or a == 2 else oracle.centered_powers
        expected = oracle.difference(powers, x, y, a)
        assert result.components[a].statistic == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("estimator", ["centered", "exact"])
@pytest.mark.parametrize("p", [1, 7, 263])
def test_any_shape_equals_plain_numpy(oracle, estimator, p):
    rng = np.random.default_rng(p)
    x, y = rng.normal(size=(15, p)), rng.normal(size=(22, p))
    s, t = oracle.pair_products(x), oracle.pair_products(y)
    largest = ((s.mean(0) - t.mean(0)) ** 2 / (s.var(0) / 15 + t.var(0) / 22)).max()
    result = cov_2samp(x, y, estimator=estimator, calibration="asymptotic")
    ddof = int(estimator == "exact")
    first = np.sum(np.cov(x.T, ddof=ddof) - np.cov(y.T, ddof=ddof))
    assert result.components[1].statistic == pytest.approx(first)
    assert result.components[math.inf].statistic == pytest.approx(largest)
    assert result.contributors(3)[0].zscore ** 2 == pytest.approx(largest)


def test_the_maximum_matches_the_sht_package(golden):
    expected = golden.values["cai_liu_xia_cov(x,y)"]
    component = cov_2samp(golden.x, golden.y, calibration="asymptotic").components[math.inf]
    for result in cai_liu_xia_cov(golden.x, golden.y), component:
        assert result.statistic == pytest.approx(expected["statistic"], rel=1e-8)
        assert result.pvalue == pytest.approx(expected["pvalue"], rel=1e-8)


def test_exact_u_is_unbiased_under_an_alternative():
    rng, p, u = np.random.default_rng(2), 6, []
    for _ in range(3000):
        x = rng.normal(size=(14, p)) + math.sqrt(0.5) * rng.normal(size=(14, 1))
        y = rng.normal(2, 1, size=(18, p))
        u.append(ustatistics.two_samples(x - x.mean(0), y - y.mean(0), 6, samples.power_sums).u[1:])
    assert (np.abs(np.mean(u, axis=0) - p**2 * 0.5 ** np.arange(1, 7)) < 3.5 * stats.sem(u)).all()


@pytest.mark.parametrize("calibration", ["asymptotic", "moments", "permutation"])
def test_each_groups_mean_is_irrelevant(golden, calibration):
    before = cov_2samp(golden.x, golden.y, calibration=calibration, rng=0)
    after = cov_2samp(golden.x + 50, golden.y - np.arange(60), calibration=calibration, rng=0)
    assert after.pvalue == pytest.approx(before.pvalue)


def test_theorem_4_7_standardises_every_order():
    rng, zscores = np.random.default_rng(3), []
    for _ in range(600):
        noise = rng.normal(size=(220, 61))
        data = noise[:, 1:] + 0.4 * noise[:, :-1]
        result = cov_2samp(data[:100], data[100:], calibration="asymptotic", orders=[1, 2, 3, 4])
        zscores.append([part.zscore for part in result.components.values()])
    squares = np.square(zscores)
    assert (np.abs(squares.mean(axis=0) - 1) < 3.5 * stats.sem(squares)).all()


def test_permutation_moments_agree_with_the_theorem():
    x, y = np.random.default_rng(4).normal(size=(2, 100, 60))
    y[:, :30] *= 1.25
    theorem, moments = (cov_2samp(x, y, calibration=c, rng=0) for c in ("asymptotic", "moments"))
    # A standard deviation from 200 draws is off by 5%, and a mean by 0.07 of it.
    assert_allclose(
        moments.components[1].zscore, theorem.components[1].zscore, rtol=0.18, atol=0.25
    )
    assert moments.n_resamples >= 200


def test_default_holds_its_level(holds_level):
    rng = np.random.default_rng(5)
    data = rng.gamma(2, size=(300, 42, 24))
    holds_level([cov_2samp(d[:28], d[28:] + 3, rng=rng, n_resamples=99).pvalue for d in data], 0.1)


def test_orders_beyond_a_small_group_are_left_out_with_a_warning(golden):
    with pytest.warns(CalibrationWarning, match="orders above 5 are left out: with 11 rows"):
        result = cov_2samp(golden.x, golden.y[:11], rng=0, n_resamples=19)
    assert list(result.components) == [1, 2, 3, 4, 5, math.inf]
    with pytest.raises(ValueError, match="order 6 needs at least 12 rows, but y has 11"):
        cov_2samp(golden.x, golden.y[:11], orders=6, estimator="exact")


@pytest.mark.parametrize("p", [1, 8, 21])
def test_the_sums_of_squares_equal_brute_force(oracle, p):
    rng = np.random.default_rng(12)
    x, y = rng.normal(size=(4, p)), rng.lognormal(size=(7, p))
    x[:, 0] *= 1e9
    found = sum_squares(x, y, 4)
    pooled = np.vstack([x**2 * 4 / 3, y**2 * 7 / 6])
    for polynomials, values in zip(
        found[:4], (x**2, y**2, pooled, (pooled - pooled.mean(axis=0)) ** 2), strict=True
    ):
        expected = [oracle.distinct_mean(values, a) * math.comb(len(values), a) for a in range(5)]
        assert_allclose(polynomials, expected, rtol=1e-10)
    assert_allclose(
        found.across, [oracle.off_diagonal((z**2).T @ z**2) for z in (x, y)], rtol=1e-10
    )
