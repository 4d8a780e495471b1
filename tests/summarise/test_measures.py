"""Each measure against a closed form, and its error against the spread of repeated studies.

A test is z ~ N(delta, 1) with an upper-tailed p-value, so its power is known exactly. Repeated
studies lie along an axis of their own.
"""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from simstudy.summarise import estimation
from simstudy.summarise.comparisons import adjusted_power, paired_difference
from simstudy.summarise.intervals import size_flag, wilson_interval

STUDIES = 400


def stored(dims, tests=("a",), **fields):
    """Fields shaped (*dims, test, replicate), with NaN in the first marking a failure."""
    dims = (*dims, "test", "replicate")
    status = np.where(np.isnan(next(iter(fields.values()))), 2, 1)
    variables = {name: (dims, values) for name, values in {**fields, "status": status}.items()}
    return xr.Dataset(variables, coords={"test": list(tests)}).chunk()


def assert_calibrated(measure, name, truth, bias=0.0):
    values, errors = measure[name].values.ravel(), measure["mcse"].values.ravel()
    spread = values.std(ddof=1)
    assert abs(values.mean() - truth) < 4 * spread / np.sqrt(len(values)) + bias
    # The standard deviation of n values has a relative error of 1 / sqrt(2n).
    assert np.sqrt((errors**2).mean()) / spread == pytest.approx(
        1, abs=4 / np.sqrt(2 * len(values))
    )


def cube(rejections, n, alpha=0.05, extra_error=0.0):
    rate = np.asarray(rejections) / n
    mcse = np.hypot(np.sqrt(rate * (1 - rate) / n), extra_error)
    variables = {"rejection_rate": ("cell", rate), "mcse": ("cell", mcse), "n_valid": n}
    return xr.Dataset(variables, coords={"alpha": alpha})


def test_wilson_interval_is_scipys():
    counts = [0, 1, 13, 199, 200]
    expected = [stats.binomtest(k, 200).proportion_ci(0.9, "wilson") for k in counts]
    np.testing.assert_allclose(np.transpose(wilson_interval(cube(counts, 200), 0.9)), expected)


def test_wilson_interval_widens_with_a_shared_references_error():
    binomial = np.sqrt(0.1 * 0.9 / 1000)
    interval = wilson_interval(cube([100], 1000, extra_error=binomial))
    expected = stats.binomtest(50, 500).proportion_ci(method="wilson")
    np.testing.assert_allclose(np.ravel(interval), expected)


def test_size_flag_has_a_direction_and_one_percent_false_alarms():
    assert size_flag(cube([20, 50, 80], 1000)).values.tolist() == [-1, 0, 1]
    counts = np.arange(1001)
    flagged = size_flag(cube(counts, 1000)).values != 0
    assert stats.binom.pmf(counts[flagged], 1000, 0.05).sum() == pytest.approx(0.01, abs=0.003)


@pytest.mark.parametrize(("alpha", "delta"), [(0.05, 1.5), (0.05, 3.0), (0.01, 2.0)])
def test_adjusted_power_undoes_an_inflated_size(alpha, delta):
    z = np.random.default_rng(1).normal(size=(STUDIES, 2, 1, 2000)) + np.array([[[0]], [[delta]]])
    replicates = stored(("study", "delta"), pvalue=stats.norm.sf(1.5 * z))
    power = adjusted_power(replicates, [alpha], {"delta": [0, 0]})
    truth = stats.norm.sf(stats.norm.isf(alpha) - delta)
    # A critical value from m null replicates costs power of order 1 / (m alpha).
    assert_calibrated(power.isel(delta=1), "adjusted_power", truth, bias=0.1 / (2000 * alpha))
    assert power["mcse"].isel(delta=1).mean() > 1.3 * np.sqrt(truth * (1 - truth) / 2000)
    assert (power["adjusted_power"].isel(delta=0) == alpha).all()


def test_adjusted_power_of_a_discrete_test_is_that_of_the_randomised_test():
    counts = np.random.default_rng(2).binomial(10, [[[0.5]], [[0.75]]], (STUDIES, 2, 1, 2000))
    replicates = stored(("study", "pi"), pvalue=stats.binom.sf(np.arange(11) - 1, 10, 0.5)[counts])
    null, alternative = stats.binom(10, 0.5), stats.binom(10, 0.75)
    truth = alternative.sf(7) + alternative.pmf(7) * (0.1 - null.sf(7)) / null.pmf(7)
    power = adjusted_power(replicates, [0.1], {"pi": [0, 0]})
    assert_calibrated(power.isel(pi=1), "adjusted_power", truth)


def test_errors_own_up_to_a_shared_reference():
    rng = np.random.default_rng(3)
    z = rng.normal(size=(STUDIES, 2, 2, 1000)) + np.array([0, 1.5])[:, None, None]
    pvalue = np.empty_like(z)
    for index in np.ndindex(z.shape[:-1]):
        pvalue[index] = (1001 - np.sort(rng.normal(size=1000)).searchsorted(z[index])) / 1001
    errors = np.sqrt(pvalue * (1 - pvalue) / 1000)
    replicates = stored(("study", "delta"), "ab", pvalue=pvalue, pvalue_se=errors)
    difference = paired_difference(replicates.isel(delta=1), [0.05], "b")
    assert_calibrated(difference, "paired_difference", 0)
    power = adjusted_power(replicates, [0.05], {"delta": [0, 0]}).isel(delta=1, test=0)
    assert_calibrated(power, "adjusted_power", stats.norm.sf(stats.norm.isf(0.05) - 1.5))


def test_adjusted_power_is_unknown_without_a_usable_null():
    pvalue = np.random.default_rng(4).random((3, 1, 50))
    power = adjusted_power(stored(["cell"], pvalue=pvalue), [0.01, 0.1], {"cell": [0, 0, -1]})
    known = power["adjusted_power"].isel(test=0).notnull().values
    assert known.tolist() == [[False, True], [False, True], [False, False]]


def test_paired_difference_uses_the_pairing():
    z = np.random.default_rng(5).normal(1.5, size=(STUDIES, 1, 500)) + np.array([[0], [0.2]])
    difference = paired_difference(stored(["study"], "ab", pvalue=stats.norm.sf(z)), [0.05], "a")
    low, high = stats.norm.sf(stats.norm.isf(0.05) - np.array([1.5, 1.7]))
    assert_calibrated(difference, "paired_difference", high - low)
    assert difference["mcse"].mean() < 0.5 * np.sqrt(2 * 0.25 / 500)


def test_paired_difference_drops_pairs_in_which_either_failed():
    pvalue = np.array([[0.9, 0.9, np.nan, 0.01, 0.01], [0.01, 0.9, 0.01, np.nan, 0.01]])
    difference = paired_difference(stored([], "ab", pvalue=pvalue), [0.05], "a")
    assert difference["n_valid"].item() == 3
    assert difference["paired_difference"].item() == pytest.approx(1 / 3)


def test_estimation_measures_on_skewed_estimates():
    estimate = np.random.default_rng(6).gamma(4, 0.5, size=(STUDIES, 1, 1000))
    estimate[..., ::10] = np.nan
    replicates = stored(["study"], estimate=estimate, ci_low=estimate - 1, ci_high=estimate + 1)
    truth, law = xr.DataArray(1.5), stats.gamma(4, scale=0.5)
    assert_calibrated(estimation.bias(replicates, truth), "bias", 0.5)
    assert_calibrated(estimation.empirical_se(replicates), "empirical_se", 1)
    assert_calibrated(estimation.rmse(replicates, truth), "rmse", np.hypot(1, 0.5))
    coverage = estimation.coverage(replicates, truth)
    assert_calibrated(coverage, "coverage", law.cdf(2.5) - law.cdf(0.5))
    assert (coverage["n_valid"] == 900).all()


def test_estimation_measures_are_exact_on_a_few_numbers():
    replicates = stored([], estimate=np.array([[1.0, 2.0, 6.0]]))
    bias = estimation.bias(replicates, xr.DataArray(2))
    assert (bias["bias"].item(), bias["mcse"].item()) == pytest.approx((1, stats.sem([1, 2, 6])))
    assert estimation.empirical_se(replicates)["empirical_se"].item() == pytest.approx(7**0.5)
    assert estimation.rmse(replicates, xr.DataArray(2))["rmse"].item() == pytest.approx(
        (17 / 3) ** 0.5
    )
