"""Which row of the samples' file each observation gets."""

import numpy as np
import pandas as pd
import pytest

from simstudy.errors import InputError

IDS = [f"s-{i}" for i in range(26)]


@pytest.fixture
def parts(frame):
    """The data and the sheet, with no names yet, and a check of the first group's rows."""

    def check(loaded, absent=()):
        rows = frame[frame["class"] == "ALL"].drop(index=list(absent))
        key = "xy"[list(loaded[0].groups).index("ALL")]
        assert sorted(loaded[0].matrices[key].tolist()) == sorted(rows.values[:, 1:].tolist())
        return loaded[1]

    return frame.iloc[:, 1:], frame[["class"]], check


def shuffled(frame, seed=0):
    return frame.sample(frac=1, random_state=seed)


def test_a_dropped_column_of_names_still_joins(load, parts):
    data, sheet, check = parts
    data = shuffled(data.assign(mouse=IDS)).reset_index(drop=True).to_csv()
    check(load(data, sheet=sheet.assign(tag=IDS).to_csv()))
    notes = check(load(data, sheet=sheet.assign(tag=IDS).to_csv(), drop=("mouse",)))
    assert "Joined column 10 ('mouse') of data.csv to column 3 ('tag')" in notes


def test_names_that_disagree_are_not_rescued_by_row_numbers(load, parts):
    data, sheet, _ = parts
    data, sheet = data.assign(sample=IDS, id=range(26)), sheet.assign(id=range(26))
    with pytest.raises(InputError, match="no row for 's-0'") as refusal:
        load(data.to_csv(), sheet=sheet.assign(sample=[f"t{i}" for i in range(26)]).to_csv())
    assert "--join order" not in str(refusal.value)


def test_names_are_not_matched_to_another_kind_of_number(load, parts):
    data, sheet, check = parts
    sheet = shuffled(sheet.assign(sample=range(1, 27))).reset_index(drop=True)
    with pytest.raises(InputError, match="no row for 's-0'"):
        load(data.assign(sample=IDS).to_csv(), sheet=sheet.to_csv())
    padded = data.assign(sample=[f"{i:03}" for i in range(1, 27)])
    check(load(padded.to_csv(), sheet=sheet.to_csv()))
    sheet = sheet.assign(sample=IDS, run=range(1, 27))
    with pytest.raises(InputError, match="no row for '1'"):
        load(data.assign(mouse=range(1, 27)), sheet=sheet)


def test_order_is_doubted_if_one_file_was_shuffled(load, parts):
    data, sheet, _ = parts
    assert "sorted or shuffled" in load(data, sheet=shuffled(sheet).to_csv())[1]


def test_row_numbers_that_may_have_been_reset_need_a_choice(load, parts):
    data, sheet, check = parts
    with pytest.raises(InputError, match="--join index or --join order"):
        load(shuffled(data).to_csv(), sheet=sheet.to_csv())
    check(load(shuffled(data).to_csv(), sheet=sheet.to_csv(), join="index"))
    reset = shuffled(sheet).reset_index(drop=True).to_csv()
    assert "by order, as asked" in check(load(shuffled(data).to_csv(), sheet=reset, join="order"))
    notes = check(load(shuffled(data).to_csv(), sheet=shuffled(sheet, 1).to_csv()))
    assert "saved row numbers" in notes


def test_two_ways_to_join_need_a_choice(load, parts):
    data, sheet, check = parts
    data, sheet = data.assign(sample=IDS), sheet.assign(old_id=IDS[::-1], new_id=IDS)
    with pytest.raises(InputError, match="in two ways"):
        load(data, sheet=sheet)
    check(load(data, sheet=sheet, join="new_id"))
    check(load(data, sheet=sheet, join="sample=new_id"))


@pytest.mark.parametrize("form", ["/bam/{}.sorted.bam", "LFQ intensity {}", "X.bam.{}.bam"])
def test_names_within_what_all_share(load, parts, form):
    data, sheet, check = parts
    turned = data.set_axis([form.format(name.replace("-", ".")) for name in IDS]).T.to_csv()
    notes = check(load(turned, sheet=shuffled(sheet.assign(sample=IDS)), transpose=True))
    assert "less punctuation" in notes


@pytest.mark.parametrize("listed", [True, False])
def test_order_allows_for_dropped_samples(load, parts, listed):
    data, sheet, check = parts
    sheet = sheet if listed else sheet.drop(index=2)
    check(load(data.assign(sample=IDS), sheet=sheet, drop=("s-2",)), absent=[2])


def test_two_samples_do_not_share_a_row_for_their_case(load, parts):
    data, sheet, _ = parts
    with pytest.raises(InputError, match="for both 'S-1' and 's-1'"):
        load(data.assign(sample=["S-1", *IDS[1:]]), sheet=sheet.assign(sample=IDS))


def test_names_that_look_like_equal_numbers(load, parts):
    data, sheet, check = parts
    names = pd.Series([f"1.{i}" for i in np.arange(1, 27)])
    data, sheet = data.assign(mouse=names), shuffled(sheet.assign(mouse=names))
    check(load(data, sheet=sheet, id_column="mouse"))


def test_samples_with_the_names_that_r_gives_are_joined_by_them(load, parts):
    data, sheet, check = parts
    names = [f"V{i}" for i in range(1, 27)]
    turned, named = data.set_axis(names).T.to_csv(), shuffled(sheet.assign(sample=names))
    assert "Joined the header" in check(load(turned, sheet=named, transpose=True))
    assert "by order" in check(load(turned, sheet=sheet.assign(sample=IDS), transpose=True))
