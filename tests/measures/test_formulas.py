"""Each measure against a closed form, and its error against the spread of repeated studies.

A test is z ~ N(delta, 1) with an upper-tailed p-value, so its power is known exactly. Repeated
studies lie along an axis of their own.
"""

import gc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import simstudy
from simstudy.measures import cells, sample
from simstudy.summarise.intervals import size_flag, wilson_interval

STUDIES = 200


def stored(dims, tests=("a",), **fields):
    """Results from fields shaped (*dims, test, replicate)."""
    shape = np.broadcast_shapes(*map(np.shape, fields.values()))
    levels = [*map(range, shape[:-2]), list(tests), range(shape[-1])]
    index = pd.MultiIndex.from_product(levels, names=[*dims, "test", "replicate"])
    columns = {name: np.broadcast_to(values, shape).ravel() for name, values in fields.items()}
    return simstudy.from_frame(pd.DataFrame(columns, index).reset_index(), by=dims)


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


@pytest.mark.parametrize(("alpha", "delta"), [(0.05, 1.5), (0.01, 2.0)])
def test_adjusted_power_undoes_an_inflated_size(alpha, delta):
    z = np.random.default_rng(1).normal(size=(STUDIES, 2, 1, 2000)) + np.array([[[0]], [[delta]]])
    replicates = stored(("study", "delta"), pvalue=stats.norm.sf(1.5 * z))
    power = replicates.measure("adjusted_power", alpha=alpha, null_cell={"delta": 0})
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
    power = replicates.measure("adjusted_power", alpha=0.1, null_cell={"pi": 0})
    assert_calibrated(power.isel(pi=1), "adjusted_power", truth)


def test_errors_own_up_to_a_shared_reference():
    rng = np.random.default_rng(3)
    z = rng.normal(size=(STUDIES, 2, 2, 1000)) + np.array([0, 1.5])[:, None, None]
    pvalue = np.empty_like(z)
    for index in np.ndindex(z.shape[:-1]):
        pvalue[index] = (1001 - np.sort(rng.normal(size=1000)).searchsorted(z[index])) / 1001
    errors = np.sqrt(pvalue * (1 - pvalue) / 1000)
    replicates = stored(("study", "delta"), "ab", pvalue=pvalue, pvalue_se=errors)
    difference = replicates.measure("paired_difference", baseline="b").isel(delta=1)
    assert_calibrated(difference, "paired_difference", 0)
    power = replicates.measure("adjusted_power", null_cell={"delta": 0}).isel(delta=1, test=0)
    assert_calibrated(power, "adjusted_power", stats.norm.sf(stats.norm.isf(0.05) - 1.5))


def test_adjusted_power_is_unknown_without_a_usable_null():
    results = stored(["cell"], pvalue=np.random.default_rng(4).random((2, 1, 50)))
    power = results.measure("adjusted_power", alpha=[0.01, 0.1], null_cell={"cell": 0})
    assert power["adjusted_power"].isel(test=0).notnull().values.tolist() == [[False, True]] * 2


def test_paired_difference_uses_the_pairing():
    z = np.random.default_rng(5).normal(1.5, size=(STUDIES, 1, 500)) + np.array([[0], [0.2]])
    difference = stored(["study"], "ab", pvalue=stats.norm.sf(z)).measure(
        "paired_difference", baseline="a"
    )
    low, high = stats.norm.sf(stats.norm.isf(0.05) - np.array([1.5, 1.7]))
    assert_calibrated(difference, "paired_difference", high - low)
    assert difference["mcse"].mean() < 0.5 * np.sqrt(2 * 0.25 / 500)


def test_paired_difference_drops_pairs_in_which_either_failed():
    pvalue = np.array([[0.9, 0.9, np.nan, 0.01, 0.01], [0.01, 0.9, 0.01, np.nan, 0.01]])
    difference = stored([], "ab", pvalue=pvalue).measure("paired_difference", baseline="a")
    assert [difference[n].item() for n in ("n_valid", "n_failed", "n_dropped")] == [3, 1, 1]
    assert difference["paired_difference"].item() == pytest.approx(1 / 3)


def test_estimation_measures_on_skewed_estimates():
    """The estimate is Gamma(4, ½), of mean 2 and variance 1, and se² is Gamma(9, ⅙)."""
    rng, law = np.random.default_rng(6), stats.gamma(4, scale=0.5)
    estimate = rng.gamma(4, 0.5, size=(STUDIES, 1, 1000))
    estimate = np.concatenate([estimate, estimate + rng.normal(0.2, 0.5, estimate.shape)], axis=1)
    estimate[..., ::10] = np.nan
    se = rng.gamma(9, 1 / 6, estimate.shape) ** 0.5
    results = stored(
        ["study"], "ab", estimate=estimate, se=se, ci_low=estimate - 1, ci_high=estimate + 1
    )
    expected = {
        ("bias", "a"): 0.5,
        ("relative_bias", "a"): 1 / 3,
        ("empirical_se", "a"): 1,
        ("mse", "a"): 1.25,
        ("rmse", "a"): 1.25**0.5,
        ("model_se", "a"): 1.5**0.5,
        ("model_se_error", "a"): 1.5**0.5 - 1,
        ("coverage", "a"): law.cdf(2.5) - law.cdf(0.5),
        ("bias_eliminated_coverage", "a"): law.cdf(3) - law.cdf(1),
        ("relative_precision", "b"): 1 / 1.25 - 1,
        ("median", "a"): law.median(),
        ("quantile", "a"): law.ppf(0.9),
        ("paired_difference", "b"): 0.7**2 + 1.25 - 1.25,
    }
    options = {"truth": 1.5, "baseline": "a", "metric": "estimate", "q": 0.9, "of": "mse"}
    table = results.summary(measures=[name for name, _ in expected], **options)
    assert (table["n_valid"] == 900).all()
    for (name, test), truth in expected.items():
        rows = table[(table["measure"] == name) & (table["test"] == test)]
        # A ratio of variances from n replicates has a bias of order 1 / n.
        assert_calibrated({name: rows["value"], "mcse": rows["mcse"]}, name, truth, bias=2 / 900)


def test_estimation_measures_are_exact_on_a_few_numbers():
    estimate, se, df = np.array([1.0, 2.0, 6.0]), np.array([0.5, 1, 1.5]), np.array([3, 9, np.inf])
    results = stored([], estimate=estimate[None], se=se, df=df)
    half = stats.t.ppf(0.9, df) * se
    expected = {
        "bias": 1,
        "empirical_se": 7**0.5,
        "rmse": (17 / 3) ** 0.5,
        "model_se": np.mean(se**2) ** 0.5,
        "interval_length": 2 * half.mean(),
        "coverage": np.mean(abs(estimate - 2) <= half),
        "rejection_rate": np.mean(2 * stats.t.sf(estimate / se, df) <= 0.1),
    }
    table = results.summary(truth=2, level=0.8, alpha=0.1).set_index("measure")
    assert table["value"][list(expected)].to_dict() == pytest.approx(expected)
    assert table["mcse"]["bias"] == pytest.approx(stats.sem(estimate))


@pytest.mark.parametrize("column", [128, 1000])
def test_replicates_too_many_to_hold_give_the_same_numbers(monkeypatch, column):
    rng = np.random.default_rng(7)
    estimate = (1e6 + rng.normal(size=(2, 2, 300))).round(1)
    estimate[rng.random(estimate.shape) < 0.1] = np.nan
    results = stored(
        ["d"],
        "ab",
        estimate=estimate,
        se=1,
        signed=estimate - 1e6,
        pvalue=rng.random(estimate.shape).round(2),
    )
    options = {"truth": 1e6 + 0.05, "baseline": "a", "null_cell": {"d": 0}}
    quantiles = {"measures": "quantile", "metric": "signed", "q": [0.1, 0.55]}
    whole = [results.summary(**options), results.summary(**quantiles)]
    expected = np.nanquantile(estimate - 1e6, [0.1, 0.55], axis=-1)
    np.testing.assert_allclose(whole[1]["value"], expected.ravel())
    for module in (sample, cells):
        monkeypatch.setattr(module, "MOST_HELD", 128)
    monkeypatch.setattr(sample, "MOST_IN_A_COLUMN", column)
    monkeypatch.setattr("simstudy.summarise.measuring.MOST_STACKED", 128)
    pd.testing.assert_frame_equal(results.summary(**options), whole[0], atol=1e-8)
    pd.testing.assert_frame_equal(results.summary(**quantiles), whole[1])


@pytest.mark.parametrize("name", ["bias", "relative_precision"])
def test_measuring_leaves_no_replicates_for_the_garbage_collector(name):
    estimates = np.random.default_rng(0).normal(size=(3, 2, 20))
    results = stored(["study"], ("a", "b"), estimate=estimates)
    gc.collect()
    gc.disable()
    try:
        results.measure(name, truth=0, baseline="a")
        assert not any(type(held) is sample.Chunk for held in gc.get_objects())
    finally:
        gc.enable()
