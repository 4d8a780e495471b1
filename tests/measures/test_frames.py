"""Frames and options as other software, NumPy and pandas give them."""

import pandas as pd

import simstudy

FRAME = pd.DataFrame({"n": 5, "estimate": [0.0, 1, 2, 5]})


def test_a_term_without_pvalues_keeps_its_estimates():
    frame = pd.concat([FRAME.assign(term="x", pvalue=0.01), FRAME.assign(term="sd")])
    results = simstudy.from_frame(frame, "n")
    assert results.measure("mean", metric="estimate")["mean"].values.tolist() == [[2, 2]]
    assert not results.messages
