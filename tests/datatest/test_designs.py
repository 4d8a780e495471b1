"""Pairs and scales."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simstudy.datatest.scale import log_cpm
from simstudy.errors import InputError


@pytest.fixture
def pairs(frame):
    return frame.assign(mouse=np.repeat(np.arange(101, 127, 2), 2))


def test_differences_follow_the_subjects_and_not_the_rows(load, pairs):
    data = pd.concat([pairs[::2], pairs[1::2][::-1]])
    dataset, _ = load(data, paired="mouse")
    values = pairs.iloc[:, 1:-1].to_numpy()
    assert dataset.problem == "mean_1samp"
    np.testing.assert_array_equal(dataset.matrices["x"], values[::2] - values[1::2])


def test_broken_pairs(load, pairs):
    with pytest.raises(InputError, match="1 subject in one group only: '101'"):
        load(pairs[1:], paired="mouse")
    assert len(load(pairs[1:], paired="mouse", missing="drop-rows")[0].matrices["x"]) == 12
    with pytest.raises(InputError, match="'101' is in 'ALL' twice, at row 2 and row 4"):
        load(pairs.replace({"mouse": {103: 101}}), paired="mouse")


def test_subjects_in_both_groups_are_seen_wherever_they_are_named(load, pairs):
    warning = "add --paired 'mouse'"
    assert warning in load(pairs)[1]
    assert warning in load(pairs.assign(mouse="m" + pairs["mouse"].astype(str)), drop=("mouse",))[1]
    named = pairs.assign(sample=[f"s{i}" for i in range(26)])
    data, sheet = named.drop(columns=["mouse", "class"]), named[["sample", "mouse", "class"]]
    assert warning in load(data, sheet=sheet)[1]
    assert "--paired" not in load(data, sheet=sheet.assign(mouse=list("xxyy") * 6 + ["x", "y"]))[1]
    assert len(load(data, sheet=sheet[::-1], paired="mouse")[0].matrices["x"]) == 13


def test_logarithms(load, frame):
    with pytest.raises(InputError, match=r"negative values.*logarithms already"):
        load(frame, transform="log")
    logs = frame.iloc[::2, 1:].to_numpy(copy=True)
    frame.iloc[:, 1:] = 2 ** frame.iloc[:, 1:]
    np.testing.assert_allclose(load(frame, transform="log")[0].matrices["x"], logs)
    frame.iloc[1, 1] = 0
    dataset, notes = load(frame, transform="log")
    np.testing.assert_allclose(dataset.matrices["x"], np.log2(2**logs + 1))
    assert "log2(x + 1)" in notes


def test_log_cpm_is_the_mean_over_binomial_thinnings():
    counts = np.array([[0, 1, 7, 150, 842], [0, 3, 20, 477, 2500]], dtype=float)
    found = log_cpm(counts)
    np.testing.assert_allclose(found[0], np.log2((counts[0] + 0.5) / 1001 * 1e6), atol=1e-6)
    expected = [
        stats.binom(y, 1 / 3).pmf(np.arange(y + 1)) @ np.log2((np.arange(y + 1) + 0.5) / 1001 * 1e6)
        for y in counts[1]
    ]
    np.testing.assert_allclose(found[1], expected, atol=1e-6)
    assert found[0, 0] == found[1, 0]
