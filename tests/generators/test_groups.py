"""The generators of k groups, against the moments that they promise."""

import numpy as np
import pandas as pd
import pytest

from simstudy.generators import k_samples, relabel_groups


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_sizes_are_listed_or_fall_by_a_constant_factor(rng):
    assert np.bincount(k_samples(rng, [4, 2, 3], 1)[1]).tolist() == [4, 2, 3]
    assert np.bincount(k_samples(rng, 70, 1, k=3, imbalance=4)[1]).tolist() == [40, 20, 10]
    assert sorted(np.bincount(k_samples(rng, 11, 1, k=3)[1])) == [3, 4, 4]


@pytest.mark.parametrize(
    ("pattern", "shifts"), [("one", [0, 0, 1]), ("trend", [0, 0.5, 1]), ("each", [1, 1, 1])]
)
def test_the_patterns_of_signal(rng, pattern, shifts):
    x, _ = k_samples(rng, [2, 2, 2], 40, sparsity=0.25, signal=1e6, pattern=pattern)
    means = np.round(x[::2] / 1e6, 3)
    assert means.sum(axis=1) == pytest.approx(10 * np.array(shifts))
    assert (means.any(axis=0).sum() > 10) == (pattern == "each")


def test_spreads_and_the_confounder(rng):
    x, groups, covariate = k_samples(rng, [400] * 3, 100, spread=4, confounding=0.5)
    slopes = np.linalg.lstsq(covariate, x)[0]
    for g, spread in enumerate([1, 2, 4]):
        # The errors are 1/√(2·40,000) of a spread, and 1/√400.
        assert (x - covariate * slopes)[groups == g].std() == pytest.approx(spread, rel=0.015)
        assert covariate[groups == g].mean() == pytest.approx(g, abs=0.175)
    assert (slopes.mean(), slopes.std()) == pytest.approx((0.5, 0.5), abs=0.175)


def test_a_files_rows_are_dealt_whole_and_shifted_in_standard_deviations(rng, tmp_path):
    table = pd.DataFrame({"a": np.arange(12) ** 1.5, "b": -3 * np.arange(12) ** 1.5, "arm": "x"})
    table.to_csv(tmp_path / "data.csv", index=False)
    options = {"file": str(tmp_path / "data.csv"), "p": 2, "drop": ["arm"]}
    x, groups = relabel_groups(rng, n=[5, 4, 3], sparsity=1, signal=2, **options)
    x = x[:, np.argsort(x.std(axis=0))] - np.outer(groups == 2, 2 * table[["a", "b"]].std())
    assert x[np.argsort(x[:, 0])] == pytest.approx(table[["a", "b"]].to_numpy(), abs=1e-9)
    with pytest.raises(ValueError, match="number of rows must be a whole number from 1 to 12"):
        relabel_groups(rng, n=[9, 4], **options)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"n": 30}, "give the number of groups as k"),
        ({"n": [9, 9], "k": 3}, "leaves no room for k or imbalance"),
        ({"n": [9, 1]}, "each of n must be a whole number of at least 2, not 1"),
        ({"n": 12, "k": 3, "imbalance": 20}, "leaves a group fewer than 2 of the 12 rows"),
        ({"n": [4, 4], "pattern": "all"}, "pattern must be one of"),
        ({"n": [4, 4], "pattern": "each", "sparsity": 1, "signal": 1}, "shift all groups alike"),
    ],
)
def test_bad_parameters_are_refused_before_a_study_starts(parameters, message):
    with pytest.raises(ValueError, match=message):
        k_samples.check(p=5, **parameters)
