"""Shares and log-ratios, where order 1 holds nothing but rounding."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from simstudy.methods import CalibrationWarning, glm_score, mean_1samp, mean_2samp

FEW = {"n_resamples": 99, "rng": 0}
SHARES = np.random.default_rng(1).dirichlet(np.geomspace(0.3, 5, 40), 60)
CONSTANT = {
    "shares": SHARES,
    "tiny units": SHARES * 1e-200,
    "single precision": SHARES.astype(np.float32),
    "one decimal": np.round(100 * SHARES, 1),
    "one decimal, as shares": np.round(100 * SHARES, 1) / 100,
    "three significant digits": np.char.mod("%.3g", SHARES).astype(float),
    "rarefied counts": np.random.default_rng(2).multinomial(1000, SHARES),
    "log-ratios": np.round(np.log(SHARES) - np.log(SHARES).mean(axis=1, keepdims=True), 2),
}
TESTS = {
    "mean_1samp": lambda x, **options: mean_1samp(x[:30], x[30:].mean(axis=0), **options),
    "mean_2samp": lambda x, **options: mean_2samp(x[:30], x[30:], **options),
    "glm_score": lambda x, **options: glm_score(np.cos(np.arange(60)), x, np.arange(60), **options),
}
every_test = pytest.mark.parametrize("test", TESTS.values(), ids=TESTS)
pytestmark = pytest.mark.filterwarnings("ignore:the columns .* skew")


@every_test
@pytest.mark.parametrize("x", CONSTANT.values(), ids=CONSTANT)
def test_order_1_is_left_out_and_the_result_says_why(test, x):
    for calibration in "auto", "asymptotic":
        options = FEW | {"calibration": calibration}
        result = test(x, orders=[1, 2, 3, np.inf], **options)
        assert result.pvalue == test(x, orders=[2, 3, np.inf], **options).pvalue
        assert (result.left_out, result.components[1].pvalue) == ((1,), 1)
        assert "the rows have a constant total" in str(result)


def test_rounding_that_looked_significant():
    table = pd.read_csv(Path(__file__).parent / "cases" / "percentages.csv", index_col="grp")
    x, y = (group for _, group in table.groupby("grp"))
    assert mean_2samp(x, y, orders=[1, 2], rng=0).pvalue > 0.1


def test_totals_that_vary_beyond_their_rounding_are_tested_however_little_they_vary():
    x = np.round(100 * SHARES, 3)
    for result in (
        mean_2samp(x[:30], np.round(1.001 * x[30:], 3), **FEW),
        mean_1samp(x, 1.001 * x.mean(axis=0), **FEW),
    ):
        assert 1 not in result.left_out and result.components[1].is_bound


@every_test
def test_whole_numbers_do_not_pass_for_rounding(test):
    assert 1 not in test(np.random.default_rng(3).binomial(1, 0.2, (60, 40)), **FEW).left_out


@every_test
def test_the_omnibus_keeps_order_1_unless_the_scaled_total_is_constant_too(test):
    result = test(SHARES, omnibus=True, **FEW)
    assert 1 not in result.left_out and "constant total" not in str(result)
    result = test(np.column_stack([SHARES[:, -1], 1 - SHARES[:, -1]]), omnibus=True, **FEW)
    assert result.left_out.count(1) == 1 and result.parts["whitened 1"].pvalue == 1


@every_test
def test_order_1_alone_has_nothing_to_test(test):
    with pytest.warns(CalibrationWarning, match="order 1 has nothing to test"):
        assert test(SHARES, orders=1, **FEW).pvalue == 1
