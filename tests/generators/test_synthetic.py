"""Each generator's sample moments against the matrix that its definition gives."""

import numpy as np
import pytest
from scipy import linalg, stats
from scipy.special import expit, logit

from simstudy import generators as g
from simstudy.generators.sparse import random_covariance, sparse_root

N = 40_000


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def assert_moments(x, mean, covariance):
    centred = x - mean
    assert np.abs(stats.ttest_1samp(centred, 0).statistic).max() < 4.5
    second = centred.T @ centred / len(x)
    error = np.sqrt(((centred**2).T @ centred**2 / len(x) - second**2) / len(x))
    assert np.abs((second - covariance) / error).max() < 4.5


def test_independent(rng):
    assert_moments(g.independent(rng, N, 4), 0, np.eye(4))
    x = g.independent(rng, N, 4, "gamma")
    assert_moments(x, 1, np.eye(4) / 2)
    assert stats.kstest(x.ravel(), stats.gamma(2, scale=0.5).cdf).pvalue > 1e-3


@pytest.mark.parametrize("rho", [0.4, -0.2])
def test_equicorrelated_block(rng, rho):
    v = np.array([1, 1, 1, 1, 0, 0])
    sigma = (1 - rho) * np.eye(6) + rho * np.outer(v, v)
    assert_moments(g.equicorrelated_block(rng, N, 6, 4, rho), 0, sigma)
    np.fill_diagonal(sigma, 1)
    assert_moments(g.equicorrelated_block(rng, N, 6, 4, rho, unit_variances=True), 0, sigma)


def test_mixed_signs_keep_the_magnitude(rng):
    x = g.equicorrelated_block(rng, N, 12, 12, 0.4, signs="mixed")
    v = np.sign(np.cov(x.T)[0])
    assert set(v) == {-1, 1}
    assert_moments(x, 0, 0.6 * np.eye(12) + 0.4 * np.outer(v, v))


@pytest.mark.parametrize("distribution", ["gaussian", "gamma"])
def test_one_factor(rng, distribution):
    x = g.one_factor(rng, N, 5, 0.2, distribution)
    assert_moments(x, 2 * (0.8**0.5 + 0.4**0.5), 0.8 * np.eye(5) + 0.4)
    x = g.one_factor(rng, 9, 5, 0.2, distribution, standardize=True)
    np.testing.assert_allclose(x, stats.zscore(x, ddof=1))


@pytest.mark.parametrize(
    ("model", "tau0", "tau1", "r"),
    [("faint", 0.04, 0.2, 30), ("sparse", 1, 1.5, 2), ("moderate", 0.3, 0.3, 3)],
)
def test_two_sample_alternatives(rng, model, tau0, tau1, r):
    sigma = np.eye(30)
    sigma[:r, :r] += linalg.toeplitz([tau0, tau1] + [0] * (r - 2))
    x, y = g.two_sample_covariance(rng, N, 30, model)
    assert_moments(x, 0, np.eye(30))
    assert_moments(y, 0, sigma)


def test_two_sample_null(rng):
    q = linalg.block_diag(linalg.toeplitz([1.16, 0.4, 0]), 0.7 * np.eye(9))
    assert_moments(np.hstack(g.two_sample_covariance(rng, N, 12)), 0, linalg.block_diag(q, q))


def test_sparse_root_is_exact_and_knows_indefinite_matrices(rng):
    definite = []
    for rho in np.linspace(0.1, 1, 40):
        matrix = random_covariance(rng, 60, 150, rho, rng.choice(["equal", "uniform"]))
        root, sigma = sparse_root(matrix), matrix.toarray()
        assert np.count_nonzero(sigma) == 60 + 150
        definite.append(np.linalg.eigvalsh(sigma)[0] > 0)
        assert (root is not None) == definite[-1]
        if root is not None:
            np.testing.assert_allclose((root @ root.T).toarray(), sigma, atol=1e-12)
    assert 0 < sum(definite) < 40


def test_sparse_positions_and_values_are_uniform(rng):
    draws = np.array([random_covariance(rng, 5, 4, 0.2, "uniform").toarray() for _ in range(500)])
    upper = draws[:, *np.triu_indices(5, 1)]
    assert stats.chisquare(np.count_nonzero(upper, axis=0)).pvalue > 1e-3
    assert stats.kstest(upper[upper != 0], stats.uniform(0, 0.4).cdf).pvalue > 1e-3


def test_sparse_covariance(rng):
    x = g.sparse_covariance(rng, N, 12, 20, 0.3)
    sigma = 0.3 * (np.cov(x.T) > 0.15) + 0.7 * np.eye(12)
    assert np.count_nonzero(sigma) == 12 + 20
    assert_moments(x, 0, sigma)
    assert_moments(g.sparse_covariance(rng, N, 3, 0, 0), 0, np.eye(3))


STRUCTURES = {
    "identity": np.eye(13),
    "ar1": linalg.toeplitz(0.45 ** np.arange(13)),
    "banded": linalg.toeplitz([1, 0.45] + [0] * 11),
    "block": 0.55 * np.eye(13) + 0.45 * linalg.block_diag(np.ones((10, 10)), np.ones((3, 3))),
}


@pytest.mark.parametrize("distribution", ["gaussian", "gamma", "t", "multivariate_t"])
@pytest.mark.parametrize("covariance", STRUCTURES)
def test_one_sample(rng, covariance, distribution):
    x = g.one_sample(rng, N, 13, 0.25, 2, covariance, 0.45, distribution)
    shifted = x.mean(axis=0) > 1
    assert shifted.sum() == 3
    assert_moments(x, 2 * shifted, STRUCTURES[covariance])


def test_only_the_multivariate_t_has_dependent_columns(rng):
    for distribution, dependent in [("t", False), ("multivariate_t", True)]:
        x = g.one_sample(rng, N, 2, distribution=distribution, df=5)
        assert stats.kstest(x[:, 0], stats.t(5, scale=0.6**0.5).cdf).pvalue > 1e-3
        assert (stats.spearmanr(*np.abs(x.T)).pvalue < 1e-3) == dependent


def test_two_samples(rng):
    x, y = g.two_samples(rng, N, N // 2, 13, 1, 0.5, "ar1", 0.45, covariance_y="block", scale_y=2)
    assert (len(x), len(y)) == (N, N // 2)
    assert_moments(x, 0.5, STRUCTURES["ar1"])
    assert_moments(y, 0, 4 * STRUCTURES["block"])


def test_sparsity_survives_rounding(rng):
    assert (g.one_sample(rng, 1, 100, 0.29, 100) > 50).sum() == 29


@pytest.mark.parametrize(
    ("family", "mean", "variance"),
    [
        ("gaussian", lambda eta: eta, lambda mu: 0.5),
        ("binomial", expit, lambda mu: mu * (1 - mu)),
        ("poisson", np.exp, lambda mu: mu),
    ],
)
def test_glm(rng, family, mean, variance):
    data = g.glm(rng, N, 3, 1, 0.2, family, intercept=-0.5)
    mu = mean(-0.5 + 0.2 * data["x"].sum(axis=1) + 0.3 * data["covariates"].sum(axis=1))
    pearson = (data["y"] - mu) / np.sqrt(variance(mu))
    sigma = linalg.block_diag(linalg.toeplitz([1, 0.4, 0.16]), np.eye(3))
    assert_moments(np.column_stack([data["x"], data["covariates"], pearson]), 0, sigma)
    assert data["family"] == family


def test_binomial_groups(rng):
    n, pi = [10**6, 2 * 10**6] * 5, np.linspace(0.1, 0.5, 10)
    successes, trials = g.binomial_groups(rng, 10, n, pi, theta=1, sparsity=0.3)
    assert trials.tolist() == n
    shift = np.sort(logit(successes / trials) - logit(pi))
    np.testing.assert_allclose(shift, [0] * 7 + [1] * 3, atol=4.5 / np.sqrt(10**6 * 0.09))


SIZE = {"n": 10, "p": 20}


@pytest.mark.parametrize(
    ("generator", "parameters", "message"),
    [
        (g.independent, {"n": 0, "p": 5}, "n must be a whole number of at least 1, not 0"),
        (g.independent, {"n": 5, "p": 2.5}, "p must be a whole number"),
        (g.independent, {**SIZE, "distribution": "normal"}, "one of gaussian, gamma; not 'normal'"),
        (g.equicorrelated_block, {**SIZE, "k0": 21, "rho": 0.1}, "k0 .* from 1 to 20"),
        (g.equicorrelated_block, {**SIZE, "k0": 5, "rho": -0.3}, "not positive definite"),
        (g.equicorrelated_block, {**SIZE, "k0": 5, "rho": 1}, "not positive definite"),
        (g.sparse_covariance, {**SIZE, "nonzero": 100, "rho": 0.9}, "not positive definite"),
        (g.sparse_covariance, {**SIZE, "nonzero": 2, "rho": 1}, "not positive definite"),
        (g.sparse_covariance, {**SIZE, "nonzero": 3, "rho": 0.1}, "must be even"),
        (g.one_factor, {**SIZE, "rho": 1.5}, "positive definite"),
        (g.one_factor, {**SIZE, "rho": "big"}, "rho must be a finite number"),
        (g.one_sample, {**SIZE, "covariance": "banded", "correlation": 0.8}, "not positive def"),
        (g.one_sample, {**SIZE, "distribution": "t", "df": 2}, "df must be above 2"),
        (g.one_sample, {**SIZE, "sparsity": 0.01, "signal": 1}, "none of the 20 positions"),
        (g.two_samples, {"n_x": 5, "n_y": -1, "p": 3}, "n_y must be"),
        (g.glm, {**SIZE, "family": "logit"}, "family must be one of"),
        (g.binomial_groups, {"k": 3, "n": [2, 2], "pi": 0.1}, "list of k=3, not of 2"),
        (g.binomial_groups, {"k": 2, "n": 2, "pi": [0.1, 1]}, "pi must be strictly between"),
    ],
)
def test_bad_parameters_are_refused_by_the_check_and_the_call(rng, generator, parameters, message):
    with pytest.raises(ValueError, match=message):
        generator.check(**parameters)
    with pytest.raises(ValueError, match=message):
        generator(rng, **parameters)
