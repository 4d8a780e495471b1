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
        ({"warned": "twice"}, {}, "'warned' holds something other than numbers"),
        ({"pvalue": "Yes"}, {}, "holds decisions, not p-values"),
        ({}, {"by": ["n", "n"]}, "'n' is named twice"),
        ({}, {"se": [1, 1, 1, 1]}, "a column's name, not a list"),
        ({"n": [1, 1, "1", "1"]}, {"by": "n"}, "both as text and otherwise"),
        ({"test": ["a", "a.b"] * 2, "term": ["b", ""] * 2}, {}, "both be called 'a.b'"),
        ({}, {"alpha": []}, "at least one level"),
        ({}, {"report": "bias"}, "must be a mapping"),
    ],
)
def test_bad_input_is_refused(columns, options, message):
    with pytest.raises(InputError, match=message):
        simstudy.from_frame(FRAME.assign(**columns), **options)


def test_options_may_be_numpys_and_pandas():
    frame = pd.concat([FRAME.assign(term=term, se=1) for term in (0, 1)])
    results = simstudy.from_frame(frame, "n", alpha=np.array([0.01, 0.1]))
    for truth in (np.array([1, 3]), pd.Series({1: 3, 0: 1})):
        assert results.measure("bias", truth=truth)["bias"].values.tolist() == [[1, -1]]
    assert results.measure(alpha=np.array([0.2, 0.3]))["alpha"].values.tolist() == [0.2, 0.3]
    assert simstudy.from_frame(FRAME, truth=np.int64(1)).measure("bias")["bias"].item() == 1
    with pytest.raises(InputError, match="between 0 and 1"):
        results.measure(alpha=0)


def test_a_truth_does_not_pass_to_a_method_whose_name_begins_alike():
    frame = pd.concat([FRAME.assign(test=test) for test in ("lm", "lm.log")])
    summary = simstudy.from_frame(frame, "n", truth={"lm": 1}).summary(measures="bias")
    assert summary["test"].tolist() == ["lm"]


def test_a_parameter_is_named_by_text():
    with pytest.raises(InputError, match="must be text"):
        simstudy.from_frame(FRAME.rename(columns={"n": 0}), [0])
