"""The defaults, on nulls where the plain calibrations reject several times too often."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simstudy import generators
from simstudy.generators.nulls import Group, Law
from simstudy.methods import CalibrationWarning, cov_1samp, cov_2samp, glm_score, mean_2samp
from simstudy.methods.covariance import null_moments, ustatistics
from simstudy.methods.covariance.flipping import shared_volatility
from simstudy.methods.inputs import center
from simstudy.methods.kernels.screening import rough_pair_sums
from simstudy.methods.kernels.symmetric import unroll
from simstudy.methods.shapes import shapes_differ

FEW = {"n_resamples": 39, "stop_after": 40}
RARE = {"n": 150, "p": 30, "distribution": "genotype", "frequency": 0.03}


@pytest.mark.parametrize(
    ("model", "calibration"),
    [
        ({"n": 60, "p": 100, "noise_spread": 0.5, "column_spread": 0.5}, "wild"),
        (RARE | {"noise": "lognormal"}, "scaled-permutation"),
        (
            RARE | {"family": "binomial", "intercept": -2, "covariate_effects": [1.5, 0]},
            "parametric",
        ),
        (RARE | {"family": "poisson", "dispersion": 1, "covariate_effects": [1, 0]}, "parametric"),
    ],
)
def test_glm_score(holds_level, model, calibration):
    rng = np.random.default_rng(1)
    data = (generators.glm(rng, covariance="identity", **model) for _ in range(250))
    results = [glm_score(**one, **FEW, rng=rng) for one in data]
    assert np.mean([result.calibration == calibration for result in results]) > 0.9
    holds_level([result.pvalue for result in results], 0.1)


def test_cases_listed_first_are_still_found_with_a_binary_covariate():
    x, y = np.random.default_rng(8).normal(size=(120, 20)), np.arange(120) < 40
    x[:40] += 0.5
    result = glm_score(y, x, np.arange(120) % 3 == 0, "binomial", n_resamples=199, rng=0)
    assert (result.calibration, result.is_bound) == ("parametric", True)
    assert result.components[1].zscore > 6


def test_a_gaussian_response_has_no_parametric_calibration():
    data = generators.glm(np.random.default_rng(2), 20, 5)
    with pytest.raises(ValueError, match="for the binomial and poisson families"):
        glm_score(**data, calibration="parametric")


@pytest.mark.parametrize("omnibus", [False, True])
def test_mean_2samp_with_a_small_and_variable_group(holds_level, omnibus):
    rng = np.random.default_rng(3)
    data = (generators.two_samples(rng, 30, 8, 100, scale_y=3) for _ in range(400))
    results = [mean_2samp(*one, **FEW, omnibus=omnibus, rng=rng) for one in data]
    assert {result.calibration for result in results} == {"scaled-permutation"}
    holds_level([result.pvalue for result in results], 0.1)


def test_cov_1samp_with_rows_of_very_different_scale(holds_level):
    rng = np.random.default_rng(4)
    data = (
        generators.one_sample(rng, 30, 60, distribution="multivariate_t", df=4) for _ in range(250)
    )
    results = [cov_1samp(x, **FEW, rng=rng) for x in data]
    assert np.mean([result.calibration == "wild" for result in results]) > 0.9
    holds_level([result.pvalue for result in results], 0.1)


@pytest.mark.parametrize(
    ("group", "p"),
    [
        (Group(80, Law("gaussian"), strength=0.5, sectors=5), 60),
        (Group(40, Law("gaussian"), strength=0.6, sectors=20), 40),
        (Group(14, Law("gamma", 1), strength=0.4, sectors=3), 60),
    ],
    ids=str,
)
def test_cov_1samp_with_sectors_of_columns_that_share_their_volatility(holds_level, group, p):
    rng = np.random.default_rng(9)
    results = [cov_1samp(group.sample(rng, p), **FEW, rng=rng) for _ in range(200)]
    holds_level([result.pvalue for result in results], 0.1)
    holds_level([result.components[math.inf].pvalue for result in results], 0.1)


@pytest.mark.parametrize(
    "law", [Law("gaussian"), Law("lognormal", 1), Law("poisson", 0.5)], ids=str
)
def test_on_independent_columns_the_volatility_is_the_larger_of_two_standard_scores(law):
    rng = np.random.default_rng(10)
    found = [shared_volatility(center(law.sample(rng, 30, 40))) for _ in range(1000)]
    # That of two independent normal values has mean 1/√π and variance 1 - 1/π.
    assert np.mean(found) == pytest.approx(math.pi**-0.5, abs=4 * math.sqrt(0.68 / 1000))


def test_correlated_binary_columns_are_not_taken_for_shared_volatility():
    rng = np.random.default_rng(11)
    x = rng.normal(size=(60, 1)) + rng.normal(size=(60, 10)) > 1.5
    assert cov_1samp(x, rng=0).calibration == "permutation"


@pytest.mark.parametrize("options", [{}, {"orders": math.inf}, {"maximum": "studentized"}])
def test_flipped_signs_find_one_correlated_pair_among_volatile_columns(options):
    x = Group(80, Law("gaussian"), strength=0.3, sectors=3).sample(np.random.default_rng(12), 30)
    x[:, 1] = 0.9 * x[:, 0] + 0.44 * x[:, 1]
    result = cov_1samp(x, n_resamples=199, rng=0, **options)
    assert result.calibration == "wild" and result.components[math.inf].pvalue == 1 / 200


def test_signs_that_would_make_a_column_constant_do_no_harm():
    # Every sign pattern of the two columns has a correlation no smaller than this one's 0.
    x = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    result = cov_1samp(x, orders=[1, 2, math.inf], calibration="wild", rng=0)
    assert result.components[math.inf].pvalue == 1
    assert np.isfinite([part.zscore for part in result.components.values()]).all()


def test_the_shuffled_means_alone_are_those_that_come_with_the_variances():
    x = center(np.random.default_rng(13).exponential(size=(15, 7)))
    expected = null_moments.shuffled_moments(x, 6, "centered")[0]
    assert_allclose(null_moments.shuffled_means(x, 6), expected, atol=1e-15)


def test_with_many_columns_the_limit_may_give_a_large_pvalue_but_not_a_small_one():
    x = np.random.default_rng(5).normal(size=(60, 300))
    assert cov_1samp(x, rng=0) == cov_1samp(x, calibration="studentized", rng=0)
    x[:, 1] = 0.7 * (x[:, 0] + x[:, 1])
    assert cov_1samp(x, calibration="studentized", n_resamples=199, rng=0).pvalue < 0.01
    result = cov_1samp(x, n_resamples=199, rng=0)
    assert result.calibration == "permutation" and result.pvalue >= 1 / 200


@pytest.mark.parametrize("p", [2, 17, 50])
def test_the_float32_sums_match_float64_whatever_the_columns_scales(p):
    x = center(np.random.default_rng(p).lognormal(size=(30, p)))
    lengths = np.append(1e9, np.geomspace(1, 1e-9, p - 1))
    x *= lengths / np.linalg.norm(x, axis=0)
    sums, largest = rough_pair_sums(ustatistics.unit_columns(x), lengths, unroll(6))
    expected, orders = ustatistics.one_sample(x, 6), [1, 3, 4, 5, 6]
    assert_allclose((sums / ustatistics.subsets(30, 6))[orders], expected.u[orders], rtol=1e-3)
    assert largest == pytest.approx(expected.correlation, rel=1e-5)


def test_cov_2samp_combines_low_orders_alone_for_groups_of_different_shape():
    x, y = generators.two_samples(
        np.random.default_rng(6), 40, 20, 30, distribution_y="exponential"
    )
    with pytest.warns(CalibrationWarning, match="only orders 1 and 2 are combined"):
        result = cov_2samp(x, y, **FEW, rng=0)
    assert result.left_out == (3, 4, 5, 6, math.inf) and "not combined" in str(result)
    assert result.pvalue == cov_2samp(x, y, orders=[1, 2], **FEW, rng=0).pvalue
    with pytest.warns(CalibrationWarning, match=r"use orders=\[1, 2\]"):
        assert not cov_2samp(x, y, orders=[2, 4], **FEW, rng=0).left_out
    assert not cov_2samp(x, y, calibration="permutation", **FEW, rng=0).left_out


@pytest.mark.parametrize("distribution", ["gaussian", "lognormal", "genotype"])
def test_groups_of_one_shape_seldom_seem_to_differ(distribution):
    rng = np.random.default_rng(7)
    data = (
        generators.two_samples(rng, 30, 10, 40, distribution=distribution, frequency=0.3)
        for _ in range(100)
    )
    assert np.mean([shapes_differ(x + 5, y) for x, y in data]) <= 0.1
