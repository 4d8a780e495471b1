"""Identifiers, labels, annotations and codes: left out, kept or named, but never in silence."""

import numpy as np
import pandas as pd
import pytest

from simstudy.errors import InputError

RNG = np.random.default_rng(2)
SAMPLES = [f"s{i}" for i in range(8)]
GENES = pd.DataFrame(RNG.poisson(50, (30, 8)), [f"G{j}" for j in range(30)], SAMPLES)
SHEET = pd.DataFrame({"sample": SAMPLES, "class": list("aabb") * 2})


def assert_genes(dataset):
    assert dataset.names == tuple(GENES.index)
    np.testing.assert_array_equal(dataset.matrices["x"], GENES.T)


@pytest.mark.parametrize("name", ["IDS", "Ids", "index", "row", "genes", "ID"])
@pytest.mark.parametrize("stated", [None, "sample"])
def test_counts_are_not_dropped_for_their_name(load, name, stated):
    data = GENES.T.rename(columns={"G0": name}).rename_axis("sample")
    data.iloc[:2, 0] = data.iloc[2:4, 0] = 50
    assert load(data.to_csv(), "cov_1samp", id_column=stated)[0].names == tuple(data)


def test_a_counter_is_left_out_unless_it_is_asked_for(load, frame):
    data = frame.assign(run=range(1, 27))
    dataset, notes = load(data)
    assert "run" not in dataset.names and "('run') as row names" in notes
    assert load(data, columns=("g*", "run"))[0].names[-1] == "run"


@pytest.mark.parametrize(
    ("spellings", "merged"),
    [
        (("Control", "control"), True),
        (("WT", "wt"), True),
        (("day 1", "Day  1"), True),
        (("Rr", "rr"), False),
        (("Aabb", "aabb"), False),
        (("A", "a"), False),
        (("ADE2", "ade2"), False),
        (("PHYB", "phyB"), False),
    ],
)
def test_labels_that_differ_in_case(load, frame, spellings, merged):
    data = frame.assign(**{"class": [*spellings] * 6 + ["other"] * 14})
    dataset, notes = load(data, levels=(spellings[1], "other"))
    assert list(dataset.groups.values()) == [12 if merged else 6, 14]
    assert ("as one label" if merged else "differ only in case") in notes
    assert list(load(data, levels=spellings)[0].groups.values()) == [6, 6]


@pytest.mark.parametrize("label", ["NA", "null", "0"])
def test_a_level_is_never_missing(load, frame, label):
    data = frame.assign(**{"class": [label, "EU"] * 13})
    with pytest.raises(InputError, match=f"If '{label}' is a group's label, name it in --levels"):
        load(data, na=("0",))
    assert load(data, levels=(label, "EU"), na=("0",))[0].groups == {label: 13, "EU": 13}


def test_featurecounts(load):
    about = {"Chr": "1;1;1", "Start": "11;12;13", "End": "21;22;23", "Strand": "+;+;+"}
    data = GENES.assign(**about, Length=range(900, 3900, 100))[[*about, "Length", *SAMPLES]]
    text = '# Program:featureCounts v2.0.6; Command:"featureCounts" "-a" "genes.gtf" \n'
    text += data.rename_axis("Geneid").to_csv(sep="\t")
    dataset, notes = load(text, "cov_1samp", transpose=True)
    assert_genes(dataset)
    assert "('Length'), as annotation" in notes
    assert_genes(load(text, "cov_1samp", transpose=True, drop=(*about, "Length"))[0])


def test_a_sample_of_the_sheet_is_no_annotation(load):
    data, sheet = GENES.rename(columns={"s0": "start"}), SHEET.replace("s0", "start")
    assert load(data.to_csv(), sheet=sheet, transpose=True)[0].groups == {"a": 4, "b": 4}


def test_maxquant(load):
    about = {"Peptides": 3, "Mol. weight [kDa]": 41.5, "Reverse": "", "Evidence IDs": "1;2;3;4;5;6"}
    data = GENES.add_prefix("LFQ intensity ").join(GENES.add_prefix("Intensity ") * 2)
    text = data.assign(**about, id=range(30)).rename_axis("Protein IDs").to_csv(sep="\t")
    assert_genes(load(text, "cov_1samp", transpose=True, columns=("lfq *",))[0])
    assert load(text, sheet=SHEET, transpose=True, columns=("LFQ*",))[0].groups == {"a": 4, "b": 4}
    with pytest.raises(InputError, match=r"no row for 'LFQ intensity s0'.*--columns"):
        load(text, sheet=SHEET, transpose=True)
    with pytest.raises(InputError, match=r"no column of data.csv fits 'iBAQ \*'"):
        load(text, sheet=SHEET, transpose=True, columns=("iBAQ *",))


def test_patterns_spare_the_groups_and_share_one_note(load, frame):
    data = frame.assign(sample=[f"s{i}" for i in range(26)], cl=1.5)
    assert load(data, columns=("g[1-3]", "G7"))[0].names == ("g1", "g2", "g3", "g7")
    dataset, notes = load(data, drop=("cl*", "s1?", "s0"))
    assert len(dataset.names) == 8 and notes.count("--drop left out") == 1
    for effect in "1 column for 'cl*'", "10 observations for 's1?'", "1 observation for 's0'":
        assert effect in notes


@pytest.mark.parametrize("name", ["Total", "mean_controls"])
def test_a_summary_is_no_observation_wherever_it_stands(load, name):
    data = pd.concat([GENES.T[:1].set_axis([name]) * 9, GENES.T])
    assert_genes(load(data.to_csv(), "cov_1samp")[0])
    assert_genes(load(data.T.to_csv(), "cov_1samp", transpose=True)[0])


@pytest.mark.parametrize("code", [-9, -99.99, -999, 9999, -1])
def test_codes_for_missing_values(load, frame, code):
    frame.iloc[:, 1:] = frame.iloc[:, 1:].abs()
    frame.loc[[3, 9], "g2"] = code
    assert f"--na={code} " in load(frame)[1]
    assert "Warning" not in load(frame, na=(str(code),), missing="drop-rows")[1]


def test_strangers_are_named(load, frame):
    assert "('age'): over ten times" in load(frame.assign(age=RNG.normal(70, 9, 26)))[1]
    assert "('batch'): whole numbers" in load(frame.assign(batch=[1, 1, 2] * 8 + [1, 2]))[1]
    data = GENES.assign(size=RNG.integers(500, 5000, 30)).to_csv()
    assert (
        "wildly unlike the rest: column 10 ('size')" in load(data, "cov_1samp", transpose=True)[1]
    )


@pytest.mark.parametrize("kind", ["normal", "counts", "genotypes"])
def test_plain_data_get_no_warning(load, kind):
    rng = np.random.default_rng(3)
    values = {
        "normal": rng.standard_t(5, (12, 2000)).round(1),
        "counts": rng.poisson(rng.lognormal(4, 1, 2000) * rng.gamma(5, 0.2, (12, 2000))),
        "genotypes": rng.integers(-1, 2, (12, 2000)),
    }[kind]
    data = pd.DataFrame(values).add_prefix("g").assign(**{"class": list("ab") * 6})
    assert "Warning" not in load(data, drop_constant=True)[1]


GCT = (
    "#1.3\n2\t4\t0\t1\nid\ts1\ts2\ts3\ts4\nID\ta\ta\tb\tb\n"
    "x\t1.5\t2.5\t4.1\t3.2\ny\t7.5\t0.5\t1.1\t2.2\n"
)


def test_an_annotation_may_be_called_id(load):
    assert load(GCT, group="ID", transpose=True)[0].matrices["x"][:, 0].tolist() == [1.5, 2.5]


def test_samples_of_one_name_do_not_share_annotations(load):
    with pytest.raises(InputError, match="'s1' does not name one sample"):
        load(GCT.replace("s3", "s1").replace("ID", "class"), transpose=True)


def test_row_numbers_of_a_subset_that_was_saved_twice(load):
    subset = GENES.T.set_axis([90, 3, 57, 41, 12, 75, 28, 66])
    assert_genes(load(subset.reset_index().to_csv(), "cov_1samp")[0])
    from_r = subset.reset_index(names="X").set_axis(subset.index + 1)
    assert_genes(load(from_r.to_csv(), "cov_1samp")[0])
    assert load(from_r.set_axis(range(1, 9)).to_csv(), "cov_1samp")[0].names[0] == "X"


def test_a_margin_of_any_name_or_none_gets_a_warning(load, frame):
    data = frame.iloc[:, 1:]
    below = pd.concat([data, data.mean().to_frame().T])
    assert "row 28, which is the sum or the mean" in load(below, "mean_1samp")[1]
    assert "('Promedio'), which is" in load(frame.assign(Promedio=data.mean(axis=1)))[1]
    counts = "successes,trials\n3,20\n5,30\n0,10\n9,25\n"
    assert "row 6, which is" in load(counts + "17,85\n", "proportions_ksamp")[1]
    assert "Warning" not in load(counts, "proportions_ksamp")[1]
