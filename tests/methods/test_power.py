"""The power functions against the paper's closed forms, and against simulation."""

import doctest
import math

import numpy as np
import pytest
from scipy import linalg, stats

from simstudy.methods import power as theory
from simstudy.methods.power import (
    Design,
    asymptotic_power,
    best_order,
    covariance_power,
    detectable_signal,
)

M = 4
ORDERS = range(1, 13)


def reaching(ratio):
    return {"power": stats.norm.cdf(ratio - stats.norm.isf(0.05)), "alternative": "greater"}


def rho_covariance(a, nonzero):
    """Equation (2.13), with kappa 1.3 and variance 2."""
    return 1.3**0.5 * math.factorial(a) ** (0.5 / a) * 2 * (M * 1000 / nonzero) ** (1 / a) / 10


def rho_mean(a, nonzero):
    """Equation (4.4)."""
    return (
        math.factorial(a) ** (0.5 / a) * (M * 1000**0.5 / nonzero) ** (1 / a) * (100 / 2100) ** 0.5
    )


def rho_two_covariances(a, nonzero):
    """The display before Proposition 4.2, with kappa 1.3 in both samples."""
    lags = 1 + 2 * (0.4**a * 0.999 + 0.1**a * 0.998)
    first = math.factorial(a) ** (0.5 / a) * (2.6 / 100) ** 0.5 * (M * 1000 / nonzero) ** (1 / a)
    return first * (2 + (0.6 / 2.6) ** a) ** (0.5 / a) * lags ** (1 / a)


@pytest.mark.parametrize("nonzero", [2, 30, 130, 1000])
@pytest.mark.parametrize(
    ("problem", "n", "options", "ratio", "formula"),
    [
        ("cov_1samp", 100, {"kappa": 1.3, "variance": 2}, M / 2**0.5, rho_covariance),
        ("mean_2samp", (30, 70), {}, M, rho_mean),
        ("cov_2samp", 100, {"kappa": 1.3, "autocorrelation": [0.4, 0.1]}, M, rho_two_covariances),
    ],
)
def test_signal_and_best_order(problem, n, options, ratio, formula, nonzero):
    design = Design(problem, n, 1000, nonzero, **options)
    expected = [formula(a, nonzero) for a in ORDERS]
    found = [detectable_signal(design, order=a, **reaching(ratio)) for a in ORDERS]
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    assert best_order(design, orders=ORDERS, **reaching(ratio)) == 1 + np.argmin(expected)


def test_best_order_is_one_when_dense_and_grows_with_sparsity():
    designs = [Design("cov_1samp", 100, 1000, k) for k in (10**5, M * 1000, 1600, 400, 100, 10)]
    orders = [best_order(d, orders=ORDERS, **reaching(M / 2**0.5)) for d in designs]
    assert orders[:2] == [1, 1]
    assert np.all(np.diff(orders[1:]) > 0)


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_power_runs_from_alpha_and_inverts_the_signal(alternative):
    design = Design("glm_score", 80, 500, 20)
    options = {"order": 3, "alpha": 0.01, "alternative": alternative}
    assert asymptotic_power(design, 0, **options) == pytest.approx(0.01)
    signal = detectable_signal(design, power=0.9, **options)
    assert asymptotic_power(design, signal, **options) == pytest.approx(0.9)


def test_order_one_is_the_z_test_of_the_row_sums():
    sigma = 3 * linalg.toeplitz([1, 0.4, 0.2] + [0] * 47)
    shift = 10 * 0.5 / np.sqrt(sigma.sum() / 20)
    design = Design("mean_1samp", 20, 50, 10, variance=3, autocorrelation=[0.4, 0.2])
    exact = stats.ncx2.sf(stats.chi2.isf(0.05, 1), 1, shift**2)
    assert asymptotic_power(design, 0.5, order=1) == pytest.approx(exact)


def test_order_two_matches_a_simulation():
    n, p, replicates = 50, 2000, 1000
    rng = np.random.default_rng(3)
    means = rng.normal(0.04 * (np.arange(p) < 1500), n**-0.5, (replicates, p))
    u2 = (means**2 - rng.chisquare(n - 1, means.shape) / (n - 1) / n).sum(axis=1)
    rate = np.mean(np.abs(u2) > stats.norm.isf(0.025) * np.sqrt(2 * p / (n * (n - 1))))
    expected = asymptotic_power(Design("mean_1samp", n, p, 1500), 0.04, order=2)
    assert rate == pytest.approx(expected, abs=3.5 * np.sqrt(0.25 / replicates))


@pytest.mark.parametrize("order", [1, 2, 3])
def test_covariance_power_is_the_double_sum(order):
    sigma = np.cov(np.random.default_rng(0).normal(size=(6, 30)) * np.arange(1, 7)[:, None])
    pairs = [(j, k) for j in range(6) for k in range(6) if j != k]
    mean = sum(sigma[j, k] ** order for j, k in pairs)
    products = sum((sigma[j, j] * sigma[k, k]) ** order for j, k in pairs)
    ratio = mean / np.sqrt(2 * math.factorial(order) * (1.2 / 40) ** order * products)
    found = covariance_power(sigma, 40, order=order, kappa=1.2, alternative="greater")
    assert found == pytest.approx(stats.norm.sf(stats.norm.isf(0.05) - ratio))


DESIGN = Design("mean_1samp", 10, 10, 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Design("cov", 10, 10, 2), "problem must be one of"),
        (lambda: Design("mean_1samp", (5, 5), 10, 2), "has 1 sample"),
        (lambda: Design("mean_2samp", (5, 0), 10, 2), "n must be positive"),
        (lambda: Design("mean_1samp", 5, 10, 11), "only 10 parameters"),
        (lambda: Design("cov_1samp", 5, 10, 2, autocorrelation=[0.1]), "no autocorrelation"),
        (lambda: asymptotic_power(DESIGN, 1, order=math.inf), "order must be a finite"),
        (lambda: asymptotic_power(DESIGN, 1, order=1, alpha=5), "alpha must be"),
        (lambda: detectable_signal(DESIGN, order=1, power=0.01), "power must be"),
        (lambda: covariance_power(np.ones((2, 3)), 5, order=1), "square matrix"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_examples():
    outcome = doctest.testmod(theory)
    assert outcome.attempted
    assert not outcome.failed
