"""Which numbers reach the test, and what is said about those that do not."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from simstudy.errors import InputError

IDS = [f"s{i}" for i in range(26)]


def assert_samples(dataset, frame, labels=("ALL", "AML")):
    assert dataset.names == tuple(frame.columns[1:])
    for key, label in zip("xy", labels, strict=False):
        expected = frame[frame["class"] == label].iloc[:, 1:].astype(float)
        np.testing.assert_array_equal(dataset.matrices[key], expected)


def edited(frame, row, column, value):
    frame = frame.astype(object)
    frame.loc[row, column] = value
    return frame


def test_missing_value(load, frame):
    data = edited(frame, 4, "g2", "NA")
    with pytest.raises(InputError, match=r"row 6, column 4 \('g2'\).*drop-rows.*drop-columns"):
        load(data)
    dataset, notes = load(data, missing="drop-rows")
    assert_samples(dataset, frame.drop(index=4))
    assert "1 observation with missing values: row 6" in notes
    dataset, notes = load(data, missing="drop-columns")
    assert_samples(dataset, frame.drop(columns="g2"))
    assert "'g2'" in notes


@pytest.mark.parametrize("levels", [(), ("ALL", "AML")])
def test_missing_label_is_not_a_group_and_is_not_dropped_unasked(load, frame, levels):
    data = edited(frame, 4, "class", "")
    with pytest.raises(InputError, match=r"row 6, column 1.*drop-rows leaves out 1 of 26 \w+\.$"):
        load(data, missing="drop-columns", levels=levels)
    assert_samples(load(data, missing="drop-rows", levels=levels)[0], frame.drop(index=4))


def test_text_in_a_numeric_column(load, frame):
    data = edited(frame, 4, "g2", "<LOD")
    with pytest.raises(InputError, match=r"'<LOD' at row 6, column 4 \('g2'\).*--na='<LOD'"):
        load(data, missing="drop-rows")
    assert_samples(load(data, na=("<LOD",), missing="drop-rows")[0], frame.drop(index=4))
    dataset, notes = load(data, drop_text=True)
    assert_samples(dataset, frame.drop(columns="g2"))
    assert "1 variable with text" in notes


def test_column_of_labels_in_a_one_sample_problem(load, frame):
    with pytest.raises(InputError, match="--drop 'class'"):
        load(frame, "cov_1samp")
    assert load(frame, "cov_1samp", drop=("CLASS",))[0].matrices["x"].shape == (26, 8)
    with pytest.raises(InputError, match=r"--levels A\. Groups whose means differ look correlated"):
        load(frame, "cov_1samp", group="class")
    assert_samples(load(frame, "cov_1samp", group="class", levels=("aml",))[0], frame, ["AML"])


@pytest.mark.parametrize("values", [7.5, [0.5, 1.5] * 13])
def test_constant_column(load, frame, values):
    data = frame.assign(flat=values)
    with pytest.raises(InputError, match=r"column 10 \('flat'\).*--drop-constant"):
        load(data)
    dataset, notes = load(data, drop_constant=True)
    assert_samples(dataset, frame)
    assert "'flat'" in notes


def test_third_group(load, frame):
    data = edited(edited(frame, 4, "class", "CML"), 4, "g1", "NA")
    with pytest.raises(InputError, match=r"'CML' \(1, first at row 6\).*--levels A,B"):
        load(data, missing="drop-columns")
    dataset, notes = load(data, levels=("aml", "ALL"))
    assert_samples(dataset, frame.drop(index=4), ("AML", "ALL"))
    assert "left out 'CML' (1," in notes
    with pytest.raises(InputError, match="Did you mean 'AML'"):
        load(data, levels=("AMLL", "ALL"))


def test_drop_takes_identifiers_and_named_rows_but_no_unknown_name(load, frame):
    data = frame.assign(id=IDS)
    assert_samples(load(data, drop=("s3",))[0], frame.drop(index=3))
    assert_samples(load(data, drop=("id",))[0], frame)
    with pytest.raises(InputError, match="no column or row 'g33'"):
        load(data, drop=("g33",))


def genes_in_rows(frame):
    return frame.iloc[:, 1:].set_axis(IDS).T.rename_axis("gene").to_csv()


def write_samples(frame, change=lambda samples: samples):
    samples = pd.DataFrame({"batch": "b", "GSM": IDS, "Class": frame["class"]})
    change(samples).to_csv("samples.csv", index=False)
    return {"transpose": True, "samples": Path("samples.csv")}


def test_groups_from_a_second_file_are_matched_by_name(load, frame):
    def shuffle(samples):
        samples.loc[26] = ["b", "s99", "CML"]
        return samples.assign(GSM=samples["GSM"].str.upper()).sample(frac=1, random_state=0)

    dataset, notes = load(genes_in_rows(frame), **write_samples(frame, shuffle))
    assert_samples(dataset, frame)
    assert "1 sample that the data lack" in notes


def test_bare_labels_are_matched_by_order_with_a_note(load, frame):
    dataset, notes = load(genes_in_rows(frame), **write_samples(frame, lambda s: s[["Class"]]))
    assert_samples(dataset, frame)
    assert "by order" in notes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.drop(index=3), "no row for 's3'"),
        (lambda s: s.assign(GSM="x" + s["GSM"]), "no row for 's0'"),
        (lambda s: pd.concat([s, s[:1]]), "'s0' in both row 2 and row 28"),
        (lambda s: s[["Class"]][1:], "25 rows and data.csv has 26 observations"),
        (lambda s: s.drop(columns="Class"), "samples.csv has no column 'class'"),
    ],
)
def test_second_file_that_does_not_match(load, frame, change, message):
    with pytest.raises(InputError, match=message):
        load(genes_in_rows(frame), **write_samples(frame, change))


@pytest.mark.parametrize("header", [True, False])
def test_transposed_file_with_its_labels_in_a_row(load, frame, header):
    assert_samples(load(frame.T.to_csv(header=header), transpose=True)[0], frame)


def test_faults_of_a_transposed_file_are_placed_as_it_is_saved(load, frame):
    with pytest.raises(InputError, match=r"column 6 \('s4'\), row 4 \('g2'\)"):
        load(genes_in_rows(edited(frame, 4, "g2", "")), **write_samples(frame))


def test_labels_as_response_and_covariate(load, frame):
    data = frame.assign(site=list("abc") * 8 + ["A", "b"])
    roles = {"response": "class", "covariates": ("site", "g0")}
    with pytest.raises(InputError, match="--family binomial"):
        load(data, "glm_score", **roles)
    dataset, notes = load(data, "glm_score", family="binomial", **roles)
    assert dataset.names == tuple(frame.columns[2:])
    np.testing.assert_array_equal(dataset.fixed["y"], frame["class"] == "AML")
    expected = np.column_stack([data["site"] == "b", data["site"] == "c", data["g0"]])
    np.testing.assert_array_equal(dataset.fixed["covariates"], expected)
    assert "1 for 'AML'" in notes and "factor with 3 levels" in notes


def test_slip_in_a_numeric_covariate_does_not_make_it_a_factor(load, frame):
    data = edited(frame, 4, "g1", "1.2.3")
    with pytest.raises(InputError, match=r"'1\.2\.3' at row 6"):
        load(data, "glm_score", response="g0", covariates=("g1",), drop=("class",))


def test_column_with_two_parts(load, frame):
    with pytest.raises(InputError, match="'g0' is given two parts"):
        load(frame, "glm_score", response="g0", covariates=("G0",), drop=("class",))


@pytest.mark.parametrize("in_a_row", [True, False])
def test_null_means_are_matched_by_name(load, frame, in_a_row):
    means = pd.DataFrame({"mean": np.arange(8) + 0.5}, index=frame.columns[1:])[::-1]
    means.T.to_csv("mu.csv", index=False) if in_a_row else means.to_csv("mu.csv")
    dataset, _ = load(frame, "mean_1samp", drop=("class", "g1"), popmean="mu.csv")
    assert dataset.arguments([0, 2])["popmean"].tolist() == [0.5, 3.5]


def test_impossible_counts(load):
    with pytest.raises(InputError, match=r"'9' at row 3 \('b'\), column 2 \('successes'\)"):
        load("site,successes,trials\na,1,5\nb,9,5\n", "proportions_ksamp")
    with pytest.raises(InputError, match="--successes and --trials"):
        load("site,dead,total\na,1,5\nb,2,5\n", "proportions_ksamp")
