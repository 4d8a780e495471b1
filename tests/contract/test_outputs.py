import math
from collections import namedtuple
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from simstudy.contract.outputs.labels import code_of
from simstudy.contract.outputs.reader import Reader


def read(value, returns=None, truth=None, size=None):
    """Each output's columns, as ``{"output/column": value}``."""
    columns = Reader(returns).read(value, size, truth)
    return {f"{output}/{name}".replace("metric:", "+"): v for (output, name), v in columns.items()}


@pytest.mark.parametrize("value", [0.25, np.float32(0.25), np.array(0.25), np.array([0.25])])
def test_a_number_is_a_pvalue(value):
    assert read(value) == {"/pvalue": 0.25}


@pytest.mark.parametrize(
    ("value", "returns", "expected"),
    [
        (3, "estimate", {"/estimate": 3}),
        (1, "reject", {"/reject": 1}),
        (3.5, "metric", {"/+value": 3.5}),
        (True, None, {"/reject": 1}),
        (np.False_, "estimate", {"/reject": 0}),
        (True, "metric", {"/+value": 1}),
        ([True, np.False_], None, {"0/reject": 1, "1/reject": 0}),
        ((2.0, "x", 0.5), ["statistic", "_", "pvalue"], {"/statistic": 2, "/pvalue": 0.5}),
        (np.array([2.0, 7]), ["estimate", "steps"], {"/estimate": 2, "/+steps": 7}),
        ({"a": 0.1, "b": True}, None, {"a/pvalue": 0.1, "b/reject": 1}),
        ({"a": 1, "b": 2}, "estimate", {"a/estimate": 1, "b/estimate": 2}),
        ({"fdp": 0.1, "se": 2}, "metric", {"/+fdp": 0.1, "/+se": 2}),
        ({"pvalue": 0.1, "adjusted": 0.2}, None, {"pvalue/pvalue": 0.1, "adjusted/pvalue": 0.2}),
        ({"pvalue": 0.1, "adjusted": 0.2}, "metric", {"/pvalue": 0.1, "/+adjusted": 0.2}),
        ({"df": 0.1, "kpss": 0.2}, None, {"df/pvalue": 0.1, "kpss/pvalue": 0.2}),
        ({"pvalue": 0.1, "how": "a"}, None, {"/pvalue": 0.1, "/label:how": code_of("a")}),
        ({"estimate": 1, "steps": 4, "se": None}, None, {"/estimate": 1, "/+steps": 4}),
        (pd.Series({"estimate": 1, "se": 2}), None, {"/estimate": 1, "/se": 2}),
        (pd.Series({"x": 0.1}), None, {"x/pvalue": 0.1}),
        (pd.Series({"x": 1, "y": 2}), "metric", {"/+x": 1, "/+y": 2}),
        (np.ones(1), "estimate", {"0/estimate": 1}),
        ([1, 2], "estimate", {"0/estimate": 1, "1/estimate": 2}),
        (namedtuple("Loss", "l1 l2")(1, 2), "metric", {"/+l1": 1, "/+l2": 2}),
        (SimpleNamespace(pvalue=0.5, statistic=np.ones(3)), None, {"/pvalue": 0.5}),
        (
            {"estimate": pd.Series({"a": 1, "b": 2}), "se": pd.Series({"b": 4, "a": 3}), "df": 9},
            None,
            {"a/estimate": 1, "a/se": 3, "a/df": 9, "b/estimate": 2, "b/se": 4, "b/df": 9},
        ),
        (
            pd.DataFrame({"term": ["a", "b"], "estimate": [1, 2], "kept": [True, False]}),
            None,
            {"a/estimate": 1, "a/+kept": 1, "b/estimate": 2, "b/+kept": 0},
        ),
    ],
)
def test_each_form(value, returns, expected):
    assert read(value, returns) == expected


def test_scipy_result():
    result = stats.ttest_1samp([1, 2, 4], 0)
    assert read(result) == {"/pvalue": result.pvalue, "/statistic": result.statistic, "/df": 2}


def test_components_and_mappings_name_outputs():
    parts = {1: SimpleNamespace(pvalue=0.1, zscore=2), math.inf: 0.2}
    result = {"u": SimpleNamespace(pvalue=0.3, components=parts), "e": {"estimate": 4}}
    expected = {"u/pvalue": 0.3, "u.1/pvalue": 0.1, "u.1/zscore": 2, "u.inf/pvalue": 0.2}
    assert read(result) == expected | {"e/estimate": 4}


def test_a_fit_has_a_result_for_each_term():
    x = sm.add_constant(np.arange(8.0))
    fit = sm.Logit([0, 1, 0, 0, 1, 1, 0, 1], x).fit(disp=False)
    found = read(fit, truth=[0, 1])
    assert (found["x1/estimate"], found["const/se"]) == (fit.params[1], fit.bse[0])
    assert (found["x1/+converged"], found["x1/truth"]) == (1, 1)
    assert "x1/df" not in found


def test_a_fit_of_several_equations_has_a_result_for_each_coefficient():
    x = pd.DataFrame({"const": 1.0, "x": np.arange(9.0)})
    fit = sm.MNLogit([0, 1, 2, 0, 2, 1, 1, 0, 2], x).fit(disp=False)
    found = read(fit)
    assert found["x.0/estimate"] == fit.params.loc["x", 0]
    assert found["const.1/se"] == fit.bse.loc["const", 1]


def test_the_parts_of_a_frame_are_its_columns():
    x = pd.DataFrame({"const": 1.0, "x": np.arange(5.0)})
    ends = sm.OLS([0, 2, 1, 4, 3], x).fit().conf_int()
    found = read(ends, ["ci_low", "ci_high"])
    assert [found["x/ci_low"], found["x/ci_high"]] == ends.loc["x"].tolist()


def test_a_list_of_bools_is_a_stack_of_decisions():
    assert read([True, False, True], size=3)["/reject"].tolist() == [1, 0, 1]


def test_a_series_of_one_term_is_not_given_to_the_others():
    found = read({"estimate": pd.Series({"a": 1, "b": 2}), "se": pd.Series({"b": 4})})
    assert "a/se" not in found
    assert found["b/se"] == 4


def test_a_stack_has_its_terms_along_the_second_axis():
    found = read({"estimate": np.arange(6).reshape(3, 2), "df": 4}, truth=[7, 8], size=3)
    assert (found["1/estimate"].tolist(), found["1/df"].tolist()) == ([1, 3, 5], [4] * 3)
    assert found["1/truth"].tolist() == [8] * 3


@pytest.mark.parametrize(
    ("truth", "expected", "trait"),
    [
        ({"b": 2, "a": 1}, {"a/truth": 1, "b/truth": 2}, None),
        (np.array([1, 2]), {"a/truth": 1, "b/truth": 2}, None),
        ({"a": 1}, {"a/truth": 1}, "b"),
        (1.0, {}, "a"),
        ([1, 2, 3], {}, "a"),
        (np.array([True, False]), {}, None),
    ],
)
def test_each_term_gets_its_own_truth_or_none(truth, expected, trait):
    reader = Reader("estimate")
    columns = reader.read(pd.Series({"a": 5, "b": 6}), None, truth)
    assert {f"{o}/{name}": v for (o, name), v in columns.items() if name == "truth"} == expected
    unmatched = {output for kind, output in reader.traits if kind == "unmatched truth"}
    assert trait in unmatched if trait else not unmatched


@pytest.mark.parametrize(
    ("value", "returns", "message"),
    [
        (None, None, "NoneType, not a p-value"),
        ("0.5", "pvalue", "str, not a number"),
        ((1.0, 0.5), None, r"returns: \[statistic, pvalue\]"),
        ((1.0, 0.5), ["a", "b", "c"], "2 parts, and `returns` names 3"),
        ({1.0, 0.5}, ["statistic", "pvalue"], "set, and `returns` names 2"),
        ({}, None, "no number in it"),
        (pd.Series(dtype=float), "estimate", "no number in it"),
        (np.ones(2), None, "2 numbers without names"),
        ({"estimate": np.ones((2, 2))}, None, r"of shape \(2, 2\)"),
        ({"estimate": [1, 2], "pvalue": [1, 1, 1]}, None, "terms are not the others'"),
        (pd.Series([1, 2], ["a", "a"]), "estimate", "two terms named 'a'"),
        (pd.DataFrame({"coef": [1]}), None, "no column such as"),
        (pd.DataFrame({"pvalue": [True, False]}), None, "a pvalue of type bool"),
        ({"pvalue": [True, False]}, None, "a pvalue of type bool"),
    ],
)
def test_anything_else_is_refused(value, returns, message):
    with pytest.raises(TypeError, match=message):
        read(value, returns)


def test_a_square_array_of_parts_is_not_read_in_silence():
    with pytest.warns(UserWarning, match="square array"):
        found = Reader(["ci_low", "ci_high"]).read(np.array([[1.0, 2.0], [3.0, 4.0]]))
    assert (found["1", "ci_low"], found["0", "ci_high"]) == (2, 3)
