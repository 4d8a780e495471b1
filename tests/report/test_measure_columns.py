"""Tables with several measures, and one rounding for every format."""

import re

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy.errors import InputError
from simstudy.report.entries import rounded


def imported(by="n"):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {by: n, "test": test, "estimate": rng.normal(0.5, n**-0.5), "se": n**-0.5}
        for n in (20, 80)
        for test in ("ols", "gls")
        for _ in range(50)
    )
    return simstudy.from_frame(frame, by=by, truth=0.5)


def cells_of(markdown):
    lines = [line.split("|")[1:-1] for line in markdown.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line] for line in lines]


def test_measures_as_columns_print_what_their_own_tables_do():
    results, measures = imported(), ["bias", "coverage", "rmse"]
    options = {"rows": ["n", "test"], "percent": True, "labels": {"rmse": "RMSE"}}
    heading, _, *rows = cells_of(
        results.table("md", columns=["measure"], measures=measures, **options)
    )
    assert heading == ["n", "method", "Bias", "Coverage (%)", "RMSE"]
    assert [row[:2] for row in rows] == [["20", "ols"], ["", "gls"], ["80", "ols"], ["", "gls"]]
    for column, name in enumerate(measures, 2):
        alone = cells_of(results.table("md", measures=[name], **options))[2:]
        assert [row[column] for row in rows] == [row[-1] for row in alone]


def test_levels_that_only_some_measures_have_join_their_headings():
    table = imported().table(
        "md", columns=["measure"], measures=["bias", "rejection_rate"], alpha=[0.05, 0.1]
    )
    assert cells_of(table)[0][2:] == ["Bias", "Rejection rate, α = 0.05", "Rejection rate, α = 0.1"]


def test_a_parameter_called_measure_keeps_its_meaning():
    results = imported(by="measure")
    table = results.table("md", columns=["measure"], measures=["bias"])
    assert cells_of(table)[0] == ["method", "measure = 20", "measure = 80"]
    table = results.table("md", columns=["measure_"], measures=["bias", "coverage"])
    assert cells_of(table)[0] == ["measure", "method", "Bias", "Coverage"]
    with pytest.raises(InputError, match="unknown key"):
        results.table(measure_axis="measure")


def test_a_percentage_has_the_digits_of_its_proportion():
    def digits(text):
        return int(re.sub(r"\D", "", text))

    for share in np.arange(2001) / 2000:
        assert digits(rounded(share, 1, is_percent=True)) == digits(f"{share:.3f}")
    assert rounded(-1e-9, 1, is_percent=True) == "0.0"
