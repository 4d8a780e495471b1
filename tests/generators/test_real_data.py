"""The generators that read files, on a table whose cells tell where they came from."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simstudy.generators import relabel, resample_groups, resample_rows, shuffled_gene_set

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# Row i, column j holds 100 j + i + 0.5.
CELLS = pd.DataFrame(
    np.arange(20)[:, None] + 100 * np.arange(10) + 0.5, columns=[f"g{j}" for j in range(10)]
)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def file(tmp_path):
    CELLS.assign(arm=["a", "b", "a", "a"] * 5).to_csv(tmp_path / "data.csv", index=False)
    return str(tmp_path / "data.csv")


@pytest.fixture
def sets(tmp_path):
    lines = ["one\t\tg0\tg1\tg2\tabsent", "two\t\tg5\tg7\tg8\tg9", "small\t\tg3\tabsent\tg4"]
    (tmp_path / "sets.gmt").write_text("\n".join(lines))
    return str(tmp_path / "sets.gmt")


def test_rows_stay_whole_and_columns_stay_fixed(rng, file):
    first, second = (resample_rows(rng, file, n=12, p=4, drop=["arm"]) for _ in range(2))
    assert first.shape == (12, 4)
    assert np.ptp(first % 100, axis=1).max() == 0
    assert len(set(first[:, 0])) == 12
    assert set(first[:, 0]) != set(second[:, 0])
    np.testing.assert_array_equal(first // 100, second // 100)
    assert len(resample_rows(rng, file, n=50, replace=True, drop="arm")) == 50


def test_shuffling_keeps_each_column_and_breaks_its_ties_to_the_others(rng, file):
    prepared = resample_rows.prepare(file, drop=["arm"])
    x = resample_rows(rng, "not read again", shuffled=0.7, prepared=prepared)
    np.testing.assert_array_equal(np.sort(x, axis=0), CELLS)
    np.testing.assert_array_equal(prepared, CELLS)
    _, repeats = np.unique(x % 100, axis=1, return_counts=True)
    assert sorted(repeats) == [1] * 7 + [3]


def test_labels_taken_as_one_get_a_warning(tmp_path):
    CELLS.assign(arm=["Control", "drug", "control", "drug"] * 5).to_csv(
        tmp_path / "d.csv", index=False
    )
    with pytest.warns(UserWarning, match="as one label"):
        assert relabel.prepare(str(tmp_path / "d.csv"), "arm")[1] == 10


def test_relabelling_is_uniform_and_keeps_the_sizes(rng, file):
    prepared = relabel.prepare(file, "arm")
    draws = [relabel(rng, file, "arm", prepared=prepared) for _ in range(400)]
    np.testing.assert_array_equal(np.sort(np.vstack(draws[0]), axis=0), CELLS)
    assert {(len(x), len(y)) for x, y in draws} == {(15, 5)}
    chosen = np.concatenate([y[:, 0] for _, y in draws]).astype(int)
    assert stats.chisquare(np.bincount(chosen, minlength=20)).pvalue > 1e-3
    data = relabel(rng, file, "arm", p=3, as_response=True)
    assert (data["y"].sum(), data["x"].shape, data["family"]) == (5, (20, 3), "binomial")


def test_gene_sets_in_either_orientation(rng, file, sets, tmp_path):
    CELLS.rename(index="s{}".format).T.to_csv(tmp_path / "by_gene.csv", index_label="gene")
    for path in (file, str(tmp_path / "by_gene.csv")):
        options = {"n": 8, "min_size": 3, "standardize": False}
        draws = [shuffled_gene_set(rng, path, sets, **options) for _ in range(20)]
        assert {tuple(x[0] // 100) for x in draws} == {(0, 1, 2), (5, 7, 8, 9)}
    x = shuffled_gene_set(rng, file, sets, shuffled=1, min_size=3)
    np.testing.assert_allclose(x, stats.zscore(x, ddof=1))


def test_bad_input(file, sets):
    for generator, parameters, message in [
        (resample_rows, {}, "non-numeric"),
        (resample_rows, {"drop": ["arm"], "n": 21}, "n must be a whole number from 2 to 20"),
        (resample_rows, {"drop": ["arm"], "shuffled": 50}, "shuffled must be between 0 and 1"),
        (resample_rows, {"file": "absent.csv"}, "absent.csv"),
        (relabel, {"group": "arms"}, "Did you mean 'arm'"),
        (relabel, {"group": "g0"}, "must hold 2 labels, but has 20"),
        (relabel, {"group": "arm", "p": 11}, "p must be a whole number from 1 to 10"),
        (shuffled_gene_set, {"sets": sets}, "the most that one has there is 4"),
    ]:
        with pytest.raises(ValueError, match=message):
            generator.check(**{"file": file, **parameters})


def test_resampled_groups_keep_their_labels_unless_those_are_random(rng, file):
    x, y = resample_groups(rng, file, "arm", 6, 5, 3)
    assert set((y % 100).ravel()) == {1.5, 5.5, 9.5, 13.5, 17.5}
    assert not set(x.ravel()) & set(y.ravel())
    x, y = resample_groups(rng, file, "arm", 10, 10, 10, "random", sparsity=1, signal=2)
    restored = np.vstack([x - 2 * np.arange(20).std(ddof=1), y])
    np.testing.assert_allclose(np.sort(restored.ravel()), np.sort(CELLS.to_numpy().ravel()))
    with pytest.raises(ValueError, match="n_y must be a whole number from 1 to 5, not 6"):
        resample_groups(rng, file, "arm", 6, 6, 3)


@pytest.mark.parametrize("names", [[f"s{i}" for i in range(20)], np.arange(20) * 37 % 101 + 500])
def test_a_column_of_identifiers_can_be_dropped(rng, tmp_path, names):
    path = str(tmp_path / "named.csv")
    table = pd.concat([pd.Series(names, name="code"), CELLS], axis=1)
    table.assign(arm=["a", "b"] * 10).to_csv(path, index=False)
    assert resample_rows(rng, path, drop=["code", "arm"]).shape == (20, 10)
    assert relabel(rng, path, "arm", drop="code")[0].shape == (10, 10)
