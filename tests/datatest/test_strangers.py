"""Columns that are unlike the rest, and rows that are more of the header."""

import numpy as np
import pandas as pd
import pytest

from simstudy.datatest.strangers import unlike_the_rest
from simstudy.errors import InputError

FAMILIES = {
    "lineages": lambda j: f"k__Bacteria|p__P{j % 5}|s__S{j}",
    "numbered": lambda j: f"OTU_{j}",
    "hashes": lambda j: f"{j * 2654435761 % 2**32:08x}",
    "symbols": lambda j: f"{'ABCDEFG'[j % 7]}{'KLMNP'[j % 5]}{j}",
    "wavelengths": lambda j: f"{400 + 2 * j}",
}


def counts(rng, p):
    return rng.poisson(rng.lognormal(3, 1.5, p) * rng.gamma(1, size=(30, p))).astype(float)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("p", [12, 300])
def test_measurements_among_counts(family, p):
    rng = np.random.default_rng(1)
    names, values = list(map(FAMILIES[family], range(p))), counts(rng, p)
    assert unlike_the_rest(names, values, [range(30)]) == []
    extra = {"age": rng.normal(50, 8, 30).round(), "host temperature": rng.normal(37, 0.5, 30)}
    values = np.column_stack([values, *extra.values()])
    assert unlike_the_rest([*names, *extra], values, [range(30)]) == [p, p + 1]


def test_a_name_alone_or_values_alone_are_not_enough():
    rng, alarms = np.random.default_rng(2), 0
    names = [f"OTU_{j}" for j in range(50)]
    for _ in range(100):
        values = counts(rng, 51)
        values[:, 0] = rng.normal(1e4, 1, 30)
        found = unlike_the_rest([*names, "Other"], values, [range(30)])
        assert 0 not in found
        alarms += bool(found)
    # It is the most extreme of 51 in one of four respects at most 8 times in 51.
    assert alarms <= 16


def test_a_stranger_is_seen_before_the_transform_and_the_filling(load):
    rng = np.random.default_rng(3)
    data = pd.DataFrame(counts(rng, 20)).add_prefix("OTU_")
    data = data.assign(BMI=rng.normal(25, 3, 30).round(), **{"class": list("ab") * 15})
    assert "add --drop 'BMI'" in load(data, transform="clr", id_column=False)[1]
    data.iloc[0, 1:18] = np.nan
    notes = load(data, missing="fill", id_column=False)[1]
    assert "add --drop 'BMI'" in notes and "whole numbers" not in notes


NAMES, UNITS, PANELS = "a,b,c,d", "mg,mg,g,g", "left,left,right,right"


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (f"id,class,{NAMES}\n,,{UNITS}", NAMES),
        (f",,{PANELS}\nid,class,{NAMES}", NAMES),
        (f"id,class,{PANELS}\n,,{NAMES}\n,,P1,P2,P3,P4", NAMES),
        (f"panel,info,{PANELS}\nassay,class,{NAMES}\nid,,,,,", NAMES),
        (f"panel,,{PANELS}\nmass,,90.1,133.2,147.1,256.2\nid,class,{NAMES}", NAMES),
        (f"id,class,{PANELS}\n,,a,b,a,b", "left a,left b,right a,right b"),
    ],
)
def test_headers_of_several_rows(load, frame, header, names):
    data = frame.iloc[:, :5].set_axis([f"s{i}" for i in range(26)])
    dataset, notes = load(f"{header}\n{data.to_csv(header=False)}")
    assert dataset.names == tuple(names.split(",")) and "more rows of the header" in notes
    np.testing.assert_array_equal(dataset.matrices["x"], data.iloc[::2, 1:])
    assert dataset.observations == tuple(data.index)


def test_a_header_that_is_repeated_lower_down_hides_no_data(load, frame):
    values = frame.iloc[:, 1:]
    with pytest.raises(InputError, match="'g0' at row 7"):
        load(values[:5].to_csv(index=False) + values[5:].to_csv(index=False), "mean_1samp")


def test_a_first_observation_of_text_is_no_heading(load, frame):
    data = frame.astype(object)
    data.iloc[0, 1:] = "ND"
    with pytest.raises(InputError, match="'ND' at row 2"):
        load(data)
