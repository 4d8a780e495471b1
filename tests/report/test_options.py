"""The report block is checked before any work."""

import re

import pytest

from simstudy.errors import InputError

LINKED = {"at": [{"n": 4, "mean": 0}, {"n": 4, "mean": 1}, {"n": 9, "mean": 1}]}


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ({"colums": ["mean"]}, "unknown key 'colums' in report; did you mean 'columns'?"),
        ({"rows": ["meen"]}, "unknown parameter 'meen' in report.rows; did you mean 'mean'?"),
        ({"rows": ["mean"], "columns": "mean"}, "mean appears twice in rows and columns"),
        ({"tests": ["coinn"]}, "unknown method 'coinn' in report.tests; did you mean 'coin'?"),
        ({"tests": ["z", "z"]}, "report.tests must be a list with no repeats"),
        ({"baseline": ["z"]}, "report.baseline must be text"),
        ({"digits": -1}, "report.digits must be a whole number from 0 to 12, not -1"),
        ({"percent": "maybe"}, "report.percent must be true or false"),
        ({"alpha": 5}, "report.alpha must be levels between 0 and 1"),
        ({"null_cell": 0}, "report.null_cell must be `all`, or parameters"),
        ({"truth": "mu"}, "unknown parameter 'mu' in report.truth"),
        ({"labels": ["a"]}, "report.labels must be a mapping"),
        ({"plots": ["qq"]}, "qq needs report.null_cell"),
        ({"measures": ["quantile"]}, "quantile needs report.q"),
        ({"truth": "log(mean)"}, "'log(mean)' has no value"),
        ({"keep": {"steps": "few"}}, "report.keep.steps must be true, false, a number or"),
        ({"where": {"mean": 7}}, "unknown value '7' in report.where.mean; choose from 0, 1"),
        ({"x": "mean", "log_x": True}, "log_x needs every value of mean to be above 0"),
    ],
)
def test_a_bad_block_is_refused_before_any_work(throwaway, block, message):
    throwaway.configure(report=block)
    with pytest.raises(InputError, match=re.escape(message)):
        throwaway.run()
    assert not throwaway.out.exists()


def test_a_block_survives_an_override_that_fixes_its_axis(throwaway):
    throwaway.configure(report={"columns": ["mean"], "x": "mean", "null_cell": {"mean": 0}})
    assert "size_flag" in throwaway.run("generator.mean=0").measure()
    assert "size_flag" not in throwaway.run("generator.mean=1").measure()


def test_a_null_off_the_grid_warns(throwaway):
    throwaway.configure(report={"null_cell": {"mean": 5}})
    with pytest.warns(UserWarning, match="is not on the grid"):
        throwaway.run()


def test_a_null_at_another_sample_size_is_used_only_if_named(throwaway):
    throwaway.configure(grid=LINKED, report={"null_cell": {"mean": 0}})
    with pytest.warns(UserWarning, match="matches no null to n=9,mean=1"):
        results = throwaway.run()

    def known(**options):
        power = results.measure("adjusted_power", **options)["adjusted_power"]
        return power.sel(test="z", alpha=0.05).notnull().values.tolist()

    assert known() == [True, True, False]
    assert known(null_cell={"n": 4, "mean": 0}) == [True, True, True]
