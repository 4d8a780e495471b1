"""``--transform clr``."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simstudy.datatest import run_test
from simstudy.errors import InputError


def clr(values):
    return np.log(values / stats.gmean(values, axis=1, keepdims=True))


@pytest.fixture
def parts(frame):
    frame.iloc[:, 1:] = np.exp(frame.iloc[:, 1:])
    return frame


def test_ratios_are_among_the_variables_that_remain(load, parts):
    data = parts.assign(absent=0, gappy=[np.nan] + [1.5] * 25)
    dataset, notes = load(data, transform="clr", drop=("g0",), missing="drop-columns")
    expected = clr(parts.iloc[::2, 2:].to_numpy())
    np.testing.assert_allclose(dataset.matrices["x"], expected)
    assert "7 variables. This assumes" in notes and "nothing but 0: column 10" in notes
    # A set takes its columns as they are.
    np.testing.assert_allclose(dataset.arguments([1, 2])["x"], expected[:, 1:3])


def test_zeros_of_shares_whatever_the_rows_totals(load, parts):
    parts.iloc[0, 1] = 0
    values = parts.iloc[:, 1:].to_numpy(copy=True)
    shares = values / values.sum(axis=1, keepdims=True)
    shares[0, 0] = shares[shares > 0].min() / 2
    parts.iloc[:, 1:] *= np.arange(1, 27)[:, None]
    dataset, notes = load(parts, transform="clr")
    np.testing.assert_allclose(dataset.matrices["x"], clr(shares[::2]))
    assert "half of the smallest share" in notes


def test_zeros_of_counts_at_one_depth(load):
    counts = np.random.default_rng(0).multinomial(60, np.arange(1, 9) / 36, 12)
    data = pd.DataFrame(counts).add_prefix("t").assign(**{"class": list("ab") * 6})
    dataset, notes = load(data, transform="clr", id_column=False)
    np.testing.assert_allclose(dataset.matrices["x"], clr(counts[::2] + 0.5), atol=1e-6)
    assert "1/2 was added" in notes


def sparse_counts(rng):
    """Two groups with one composition, of which one is sequenced twice as deeply."""
    weights = np.geomspace(1, 300, 60) * rng.gamma(2, size=(24, 60))
    shares = weights / weights.sum(axis=1, keepdims=True)
    return pd.DataFrame(rng.multinomial([1000, 2000] * 12, shares)).add_prefix("t")


def test_depth_is_no_finding_in_counts_and_gets_a_warning_in_shares(load):
    rng, labels, count, rejections = np.random.default_rng(0), {"class": list("ab") * 12}, 60, 0
    for _ in range(count):
        counts = sparse_counts(rng)
        dataset, _ = load(counts.assign(**labels), transform="clr", id_column=False)
        rejections += run_test(dataset, [], n_resamples=99, rng=rng).pvalue <= 0.05
    assert rejections <= stats.binom(count, 0.05).ppf(0.999)
    shares = counts.div(counts.sum(axis=1), axis=0)
    assert "test the counts" in load(shares.assign(**labels), transform="clr")[1]


def test_refusals(load, parts):
    with pytest.raises(InputError, match="covariance cannot be diagonal"):
        load(parts, "cov_1samp", drop=("class",), transform="clr")
    with pytest.raises(InputError, match="two variables or more"):
        load(parts, columns=("g1",), transform="clr")
    parts.iloc[3, 1:] = 0
    with pytest.raises(InputError, match="row 5 is all 0"):
        load(parts, transform="clr")
    parts.iloc[3, 2] = -2
    with pytest.raises(InputError, match=r"negative value: '-2' at row 5"):
        load(parts, transform="clr")


def test_shares_cannot_be_uncorrelated(load, parts):
    values = parts.iloc[:, 1:]
    percentages = (100 * values.div(values.sum(axis=1), axis=0)).round(2)
    assert "the same total" in load(percentages, "cov_1samp")[1]
    assert "the same total" not in load(values, "cov_1samp")[1]


def test_order_1_is_left_out(command, parts):
    found = command.json("mean_2samp", parts, "--group class --transform clr --resamples 99")
    assert (found["left_out"], found["contributors"][0]["label"]) == (["1"], ["g3"])
