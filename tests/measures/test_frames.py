"""Frames and options as other software, NumPy and pandas give them."""

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy.errors import InputError

FRAME = pd.DataFrame({"n": 5, "estimate": [0.0, 1, 2, 5]})


def test_a_term_without_pvalues_keeps_its_estimates():
    frame = pd.concat([FRAME.assign(term="x", pvalue=0.01), FRAME.assign(term="sd")])
    results = simstudy.from_frame(frame, "n")
    assert results.measure("mean", metric="estimate")["mean"].values.tolist() == [[2, 2]]
    assert not results.messages


@pytest.mark.parametrize("warned", [[1, np.nan, 0, np.nan], pd.array([True, None, False, None])])
def test_an_empty_entry_is_no_warning(warned):
    results = simstudy.from_frame(FRAME.assign(warned=warned), FRAME.columns[:1])
    assert results.to_frame()["warned"].tolist() == [True, False, False, False]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"pvalue": True}, {}, "holds decisions, not p-values"),
        ({"warned": "FALSE"}, {}, "'warned' holds something other than numbers"),
        ({}, {"by": ["n", "n"]}, "'n' is named twice"),
        ({}, {"se": [1, 1, 1, 1]}, "a column's name, not a list"),
        ({}, {"alpha": []}, "at least one level"),
        ({}, {"report": "bias"}, "must be a mapping"),
    ],
)
def test_bad_input_is_refused(columns, options, message):
    with pytest.raises(InputError, match=message):
        simstudy.from_frame(FRAME.assign(**columns), **options)
