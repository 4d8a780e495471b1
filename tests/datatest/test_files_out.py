"""What the command writes for a paper."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.methods.CalibrationWarning")

QUICK = "--calibration asymptotic"


def test_every_variable_has_its_contribution(command, frame):
    command("mean_2samp", frame, f"--group class --top 1 --out all.csv {QUICK}")
    found = pd.read_csv("all.csv", index_col="variable")
    means = frame.groupby("class").mean()
    assert found.index[0] == "g3" and found["zscore"].abs().is_monotonic_decreasing
    np.testing.assert_allclose(found["difference"].sort_index(), means.iloc[0] - means.iloc[1])


def test_every_pair_has_its_correlation(command, frame):
    command("cov_1samp", frame, f"--drop class --out all.csv {QUICK}")
    found, expected = pd.read_csv("all.csv"), frame.iloc[:, 1:].corr()
    assert len(found) == 28
    for first, second, correlation, _ in found.to_numpy():
        assert correlation == pytest.approx(expected.loc[first, second])


@pytest.mark.parametrize("sets", [False, True])
def test_plot_has_the_names_as_text(command, frame, sets):
    Path("sets.gmt").write_text("$\\x$\t\tg1\tg2\nother\t\tg4\tg5\n")
    options = "--sets sets.gmt --workers 1" if sets else ""
    frame = frame.rename(columns={"g3": "$\\x$"})
    command("mean_2samp", frame, f"--group class --plot p.svg {options} {QUICK}")
    drawn = Path("p.svg").read_text(encoding="utf-8")
    assert "ALL (13) minus AML (13)" in drawn and "\\x" in drawn
    assert ("Holm" in drawn, "order 6" in drawn) == (sets, not sets)


def test_output_shows_the_ends_of_what_was_read(command, frame):
    frame = frame.set_axis([f"s{i}" for i in range(26)]).rename_axis("sample")
    out = command("mean_2samp", frame, f"--group class {QUICK}")
    assert "26 observations: s0, s1 ... s24, s25\nRead 8 variables: g0, g1 ... g6, g7" in out
