"""Summaries and counters are left out, and genes and groups with their names are not."""

import numpy as np
import pandas as pd
import pytest

VALUES = np.random.default_rng(4).normal(10, 2, (8, 5)).round(2)
DATA = pd.DataFrame(VALUES, [f"s{i}" for i in range(8)], list("abcde"))
GROUPS = ["case"] * 4 + ["control"] * 4
BY_GROUP = DATA.groupby(GROUPS).mean()
WITH = {
    "describe": pd.concat([DATA, DATA.describe()]),
    "rounded": pd.concat([DATA, DATA.agg(["mean", "std", "sem"]).round(1)]),
    "on top": pd.concat([DATA.agg(["sum"]), DATA]),
    "alone": pd.concat([DATA, DATA.agg(["std"]).set_axis(["SD"])]),
    "subtotals": pd.concat(
        [DATA[:4], BY_GROUP[:1].set_axis(["Mean"]), DATA[4:], BY_GROUP[1:].set_axis(["Mean"])]
    ),
    "of other numbers": pd.concat([DATA, DATA[:3].set_axis(["Total", "Mean", "SD"]) + 1]),
    "in succession": pd.concat([DATA, DATA[:3].set_axis(["N", "Std. Deviation", "Skewness"]) + 1]),
    "autosum": pd.concat([DATA, DATA.agg(["sum"]).set_axis([""])]),
    "htseq-count": pd.concat([DATA, DATA[:2].set_axis(["__no_feature", "__ambiguous"])]),
    "STAR": pd.concat([DATA[:2].set_axis(["N_unmapped", "N_noFeature"]), DATA]),
    "column": DATA.assign(Total=DATA.sum(axis=1), SD=DATA.std(axis=1)),
    "margins": DATA.stack().reset_index().pivot_table(0, "level_0", "level_1", margins=True),
}


@pytest.mark.parametrize("form", WITH)
def test_summaries_are_left_out(read, form):
    table = read(WITH[form].to_csv())
    np.testing.assert_array_equal(table.matrix(), VALUES)
    assert "summary" in table.notes[0]


def test_means_of_groups_that_carry_their_labels(read):
    means = BY_GROUP.assign(**{"class": BY_GROUP.index}).set_axis(["Mean", "Mean"])
    table = read(pd.concat([DATA.assign(**{"class": GROUPS}), means]).to_csv(index_label="sample"))
    np.testing.assert_array_equal(table.values[:, :5], VALUES)


@pytest.mark.parametrize("name", ["MAX", "sd", "N", "ALL", "Total protein"])
def test_a_name_alone_is_no_summary(read, name):
    assert read(DATA.rename(index={"s7": name}, columns={"e": name}).to_csv()).values.shape == (
        8,
        5,
    )


def test_a_group_may_be_called_total(read):
    data = DATA.assign(**{"class": ["polysome"] * 6 + ["total"] * 2})
    assert len(read(data.to_csv(index=False)).rows) == 8


@pytest.mark.parametrize("padding", ["", ",,,,,"])
def test_remarks_below_the_table(read, padding):
    table = read(DATA.to_csv() + f"\nCopyright 2024 Somebody Else{padding}\n")
    assert table.values.shape == (8, 5) and "below the table" in table.notes[0]
