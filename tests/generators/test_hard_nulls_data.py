"""The options that make a null hypothesis hard: shapes, unequal variances and overdispersion."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from simstudy import generators as g

N = 40_000


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("exponential", stats.expon),
        ("lognormal", stats.lognorm(1)),
        ("genotype", stats.binom(2, 0.05)),
    ],
)
def test_shapes_are_the_named_laws_standardised(rng, name, law):
    x = g.two_samples(rng, 2, N, 1, distribution_y=name)[1] * law.std() + law.mean()
    for point in 0.5, 1.5:
        assert np.mean(x < point) == pytest.approx(law.cdf(point), abs=4 * 0.5 / N**0.5)


def test_innovations_are_standardised_before_they_are_mixed(rng):
    x = g.one_factor(rng, 30, 5, 0, "gamma", "innovations")
    assert_allclose(x.std(axis=0, ddof=1), 1)
    x = g.one_factor(rng, 30, 5, 0.3, "gamma", "innovations")
    assert_allclose(x.mean(axis=0), 0, atol=1e-12)
    assert np.ptp(x.std(axis=0)) > 0.01


def test_spreads_follow_the_first_covariate(rng):
    data = g.glm(rng, N, 1, covariate_effects=[0, 0], noise_spread=0.5, column_spread=-1)
    z = data["covariates"][:, 0]
    assert np.var(data["y"] / np.exp(z / 2)) == pytest.approx(0.5, rel=4 * (2 / N) ** 0.5)
    assert np.var(data["x"][:, 0] * np.exp(z)) == pytest.approx(1, rel=4 * (2 / N) ** 0.5)


def test_dispersion_gives_a_negative_binomial(rng):
    y = g.glm(rng, N, 1, family="poisson", n_covariates=0, dispersion=0.5)["y"]
    assert np.mean(y == 0) == pytest.approx(stats.nbinom.pmf(0, 2, 2 / 3), abs=4 * 0.5 / N**0.5)
    with pytest.raises(ValueError, match="dispersion is for the poisson family"):
        g.glm(rng, 10, 1, dispersion=1)


def test_a_range_of_sizes(rng):
    assert g.binomial_groups(rng, 4, "2..16", 0.5)[1].tolist() == [2, 4, 8, 16]
    with pytest.raises(ValueError, match="a range like"):
        g.binomial_groups(rng, 4, "2-16", 0.5)


@pytest.mark.parametrize(("n", "frequency"), [(1, 0.05), (2, 0.5), (10, 0.05), (20, 0.01)])
def test_genotypes_are_standardised_though_constant_columns_are_redrawn(rng, n, frequency):
    x = g.one_sample(rng, n, N, distribution="genotype", frequency=frequency)
    for by_column, expected in (x.mean(axis=0), 0), ((x**2).mean(axis=0), 1):
        assert by_column.mean() == pytest.approx(expected, abs=4 * stats.sem(by_column))
