"""``--missing fill``: the values that it gives, where it is refused, and the tests' size."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simstudy.datatest import run_test
from simstudy.errors import InputError


@pytest.fixture
def holed(frame):
    frame.iloc[[0, 5], 2] = frame.iloc[7, 4] = np.nan
    return frame


def test_a_gap_gets_the_mean_of_both_groups_on_the_tested_scale(load, holed):
    values = holed.iloc[:, 1:].copy()
    holed.iloc[:, 1:] = 2**values
    dataset, notes = load(holed, missing="fill", transform="log")
    np.testing.assert_allclose(dataset.matrices["y"], values.fillna(values.mean())[1::2])
    assert "Filled 3 missing values (1.4%) in 2 variables" in notes and "This assumes" in notes
    assert "Warning" not in notes


def test_a_gap_gets_the_null_value_in_one_sample_and_in_pairs(load, holed):
    values = holed.iloc[:, 1:]
    dataset, _ = load(values, "mean_1samp", missing="fill", popmean="0.25")
    np.testing.assert_array_equal(dataset.matrices["x"], values.fillna(0.25))
    dataset, _ = load(holed.assign(mouse=np.arange(26) // 2), missing="fill", paired="mouse")
    differences = values[::2].to_numpy() - values[1::2].to_numpy()
    np.testing.assert_array_equal(dataset.matrices["x"], np.nan_to_num(differences))


def test_a_gap_gets_its_fit_to_the_covariates(load, holed):
    roles = {"response": "g7", "covariates": ("g6",), "drop": ("class",)}
    dataset, _ = load(holed, "glm_score", missing="fill", **roles)
    line = np.polyfit(*holed[["g6", "g1"]].dropna().to_numpy().T, 1)
    expected = holed["g1"].fillna(pd.Series(np.polyval(line, holed["g6"])))
    np.testing.assert_allclose(dataset.matrices["x"][:, 1], expected)


def test_what_cannot_be_filled_is_left_out_with_a_note(load, holed):
    holed.iloc[2, 0] = holed.iloc[3, 1:] = holed.iloc[1:, 6] = np.nan
    dataset, notes = load(holed.assign(id=[f"s{i}" for i in range(26)]), missing="fill")
    assert dataset.groups == {"ALL": 12, "AML": 12} and "g5" not in dataset.names
    for told in "never filled: row 4", "no value at all: row 5", "fewer than 2 values: column 7":
        assert told in notes


def test_a_variable_that_one_group_lacks_is_named(load, frame):
    frame.iloc[::2, 3] = np.nan
    assert "no value of 1 variable: column 4 ('g2')" in load(frame, missing="fill")[1]


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        ("cov_1samp", {"drop": ("class",)}),
        ("cov_2samp", {"group": "class"}),
        ("mean_2samp", {"transform": "clr"}),
        ("mean_2samp", {"transform": "log-cpm"}),
    ],
)
def test_where_filling_is_refused_it_is_not_advised(load, holed, problem, options):
    with pytest.raises(InputError, match="--missing fill cannot be used"):
        load(holed, problem, missing="fill", **options)
    with pytest.raises(InputError, match=r"drop-columns leaves out 2 of 8 variables\.$"):
        load(holed, problem, **options)


def test_the_output_says_that_values_were_filled(command, holed):
    options = "--group class --missing fill --resamples 99"
    assert "with 3 missing values filled" in command("mean_2samp", holed, options)
    assert command.json("mean_2samp", holed, options)["filled"] == 3


def null_data(design, rng, n=30, p=40):
    """Data with no signal, of which a quarter is missing, and the options that test them."""
    z = rng.normal(size=n)
    x = rng.normal(size=(n, p)) + 0.4 * rng.normal(size=(n, 1))
    gaps = rng.random((n, p)) < 0.25
    two = {"class": np.repeat(["a", "b"], [n // 3, n - n // 3])}
    parts, options = two, {}
    if design == "two groups, below a limit":
        gaps = x < -0.67
    elif design == "two groups, unequal spreads":
        x[: n // 3] *= 2
    elif design == "two groups, unequal gaps":
        gaps = rng.random((n, p)) < np.where(two["class"] == "a", 0.1, 0.35)[:, None]
    elif design == "one sample":
        parts, options = {}, {"problem": "mean_1samp", "popmean": "5"}
    elif design == "pairs":
        x += np.tile(rng.normal(size=(n // 2, p)), (2, 1))
        parts = {"class": np.repeat(["a", "b"], n // 2), "subject": np.arange(n) % (n // 2)}
        options, gaps = {"paired": "subject"}, rng.random((n, p)) < 0.13
    elif design == "regression, confounded":
        x += z[:, None]
        parts = {"y": z + rng.normal(size=n), "z": z}
        options = {"problem": "glm_score", "response": "y", "covariates": ("z",)}
    elif design.startswith("three groups"):
        parts, options = {"class": np.repeat(list("abc"), [6, 10, n - 16])}, {"group": "class"}
        options["problem"] = "mean_ksamp"
        if design.endswith("confounded"):
            parts["z"], options["covariates"] = z + 1.5 * (parts["class"] == "a"), ("z",)
            x += parts["z"][:, None]
    values = pd.DataFrame(np.where(gaps, np.nan, 5 + x).round(4)).add_prefix("g")
    return values.assign(**parts), options


@pytest.mark.parametrize(
    "design",
    [
        "two groups",
        "two groups, below a limit",
        "two groups, unequal spreads",
        "one sample",
        "pairs",
        "regression, confounded",
        "three groups",
        "three groups, confounded",
    ],
)
def test_size(load, design):
    rng, count, rejections = np.random.default_rng(0), 200, 0
    for _ in range(count):
        data, options = null_data(design, rng)
        dataset, _ = load(data, missing="fill", **options)
        rejections += run_test(dataset, [], n_resamples=99, rng=rng).pvalue <= 0.1
    low, high = stats.binom(count, 0.1).interval(0.999)
    assert low <= rejections <= high


def test_gaps_that_depend_on_the_group_get_a_warning(load):
    data, _ = null_data("two groups, unequal gaps", np.random.default_rng(0))
    assert "Warning: missing values make up" in load(data, missing="fill")[1]
