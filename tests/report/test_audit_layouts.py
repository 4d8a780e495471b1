"""Tables laid out as authors have them. Each number must reach the cell that it is of."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy.errors import InputError

CASES = Path(__file__).with_name("audit_cases")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return simstudy.run(CASES / "study.yaml", out=tmp_path_factory.mktemp("cases"))


@pytest.mark.parametrize(
    ("name", "measure", "published"),
    [
        ("blank-repeats.csv", None, [0.049, 0.051, 0.052, 0.047]),
        ("latex.tex", None, [0.049, 0.051, 0.052, 0.047]),
        ("level-column.csv", "coverage", [0.899, 0.903, 0.896, 0.901]),
        ("marks.csv", None, [0.049, 0.051, 0.052]),
        ("measure-columns.csv", "coverage", [0.951, 0.948, 0.949, 0.953]),
        ("parameter-across.csv", None, [0.049, 0.051, 0.052, 0.047]),
    ],
)
def test_the_cases_agree(study, name, measure, published):
    found = study.audit(CASES / name, measure=measure).sort_values(["n", "test"])
    assert found["published"].tolist() == published
    assert set(found["verdict"]) == {"agrees"}


@pytest.mark.parametrize(
    "table",
    [{"alpha": [0.1], "coverage": 0.9}, {"Nominal": ["90%"], "CP": 0.9}, {"90% coverage": [0.9]}],
)
def test_a_confidence_level_is_found_in_any_form(study, table):
    found = study.audit(pd.DataFrame({"n": 10, "test": "A", **table}))
    assert found[["level", "verdict"]].values.tolist() == [[0.9, "agrees"]]


BIAS = {(10, "OLS"): 0.11, (10, "ridge"): -0.12, (20, "OLS"): 0.21, (20, "ridge"): -0.22}


@pytest.fixture(scope="module")
def ours():
    """Biases that are set by hand, and are the same at p = 10 and p = 20."""
    parts = [
        pd.DataFrame({"n": n, "p": p, "test": test, "estimate": bias + np.resize([-0.1, 0.1], 100)})
        for (n, test), bias in BIAS.items()
        for p in (10, 20)
    ]
    return simstudy.from_frame(pd.concat(parts).assign(se=0.1), ["n", "p"], report={"truth": 0})


@pytest.fixture
def audit(ours, tmp_path):
    def audit(text, **options):
        (tmp_path / "table").write_text(text, encoding="utf-8")
        return ours.audit(tmp_path / "table", **options)

    return audit


LAYOUTS = {
    "two headings": """\
,,Bias,,RMSE,
p,n,OLS,ridge,OLS,ridge
10,10,0.11,-0.12,0.15,0.16
,20,0.21,−0.22,0.23,0.24
""",
    "a name over its values": """\
Table 3: Bias
,,n,,,
p,Method,10,20,,
10,OLS,0.11*,0.21†,,
,Ridge,-0.12**,-0.22,,
Note: stars mark large values,,"C3,C4",,,
""",
    "joined headings": "p,test,bias_n10,bias_n20\n10,OLS,.11,.21\n10,ridge,-.12,-.22\n",
    "measures down": """\
p,n,Statistic,OLS,,ridge,
,,,Est.,MCSE,Est.,MCSE
10,10,Bias,0.11,0.01,-0.12,0.01
,,Skewness,0.5,0.01,0.5,0.01
,20,Bias,0.21,0.01,-0.22,0.01
""",
    "a size that is no rate": "p,Size,OLS bias,ridge bias\n10,10,0.11,-0.12\n10,20,0.21,-0.22\n",
    "from a terminal": """\
\x1b[1mBias\x1b[0m
p n OLS ridge
10 10 ０．１１ -0.12
10 20 0.21 -0.22
""",
    "errors below": """\
p;n;OLS bias;ridge bias
10;10;0,11;-0,12
;;(0,01);(0,01)
10;20;0,21;-0,22
;;(0,01);(0,01)
""",
    "values by elimination": "p,,measure,10,20\n10,OLS,bias,0.11,0.21\n,ridge,bias,-0.12,-0.22\n",
    "blocks": """\
Bias when p = 10
Method,published
n = 10,
OLS,0.11 ± 0.01
ridge,-0.12 ± 0.01
n = 20,
OLS,0.21 ± 0.01
ridge,-0.22 ± 0.01
""",
    "markdown": """\
# Results

Bias of both, for $p = 10$.

| $n$ | *OLS* | `ridge` |
|----:|:-----:|---------|
| 10 | **0.11** | -0.12<sup>a</sup> |
| 20 | 0.21\\* | $-0.22$ |
""",
    "latex": r"""
\begin{table}[t] % a comment & more
\begin{tabular}{@{}ll*{2}{r}@{}} \hline
 & & \multicolumn{2}{c}{Sample size $n$} \\ \cmidrule(l{3pt}r{3pt}){3-4}
$p$ & Estimator & $n=10$ & $n = 20$ \\[2pt] \hline
 & \textsc{OLS} & \phantom{$-$}\textbf{0.11} & 0.21$^{**}$ \\
\multirow{-2}{*}{10} & {\it ridge} & $-0.12$ &
  $-2.2 \times 10^{-1}$ \\ \hline
\end{tabular}
\caption{Empirical bias.}
\end{table}
""",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_number_reaches_its_own_cell(audit, name):
    found = audit(LAYOUTS[name]).query("measure == 'bias'").sort_values("published")
    assert found["published"].tolist() == sorted(BIAS.values())
    np.testing.assert_allclose(found["reproduced"], found["published"])
    assert set(found["p"]) == {10}


def test_a_pivoted_frame_is_read(ours):
    frame = ours.summary(measures=["bias", "rmse"])
    wide = frame.pivot(index=["p", "test"], columns=["measure", "n"], values="value")
    found = ours.audit(wide)
    assert len(found) == len(frame)
    np.testing.assert_allclose(found["reproduced"], found["published"])


def test_labels_say_what_the_authors_names_stand_for(audit, capsys):
    text = "Dim,Size,Fit,Bias\n10,small,Least squares,0.15\n"
    names = {"p": "Dim", "n": "Size", "10": "small", "OLS": "Least squares", "rmse": "Bias"}
    found = audit(text, labels=names)
    assert found["reproduced"].item() == pytest.approx(np.hypot(0.11, 0.1))
    said = capsys.readouterr().err
    assert "read with p (as 'Dim'), n (as 'Size'), test (as 'Fit') down the rows" in said
    assert "'Bias' is rmse" in said


def test_an_error_in_brackets_is_used_unless_it_is_far_too_large(audit):
    text = "n,p,test,bias\n10,10,OLS,0.150 ({})\n"
    assert audit(text.format("0.005"))["z"].item() == pytest.approx(-0.0395 / 0.0112, rel=0.01)
    with pytest.warns(UserWarning, match="31 times the Monte Carlo error"):
        assert audit(text.format("0.100"))["verdict"].item() == "differs"


def test_a_column_that_the_study_lacks_is_not_compared(audit):
    found = audit("n,p,test,bias,Skew\n10,10,OLS,0.11,0.5\n")
    assert found[["measure", "Skew"]].values.tolist() == [["bias", "0.5"]]


def test_a_methods_own_intervals_are_not_compared_at_another_level():
    frame = pd.DataFrame({"test": "m", "ci_low": [-1, 1], "ci_high": 2})
    table = pd.DataFrame({"level": [0.9, 0.95], "coverage": 0.5})
    with pytest.warns(UserWarning, match="not known to have the level 0.9"):
        found = simstudy.from_frame(frame, report={"truth": 0}).audit(table)
    assert found["verdict"].tolist() == ["not run", "agrees"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",test,10,20\n10,OLS,0.1,0.2\n", "'10' may be a value of n or of p"),
        (",,Cov,,Len,\nn,p,OLS,ridge,OLS,ridge\n10,10,1,1,1,1\n", "cannot tell apart the columns"),
        (",,,Bias\nn,p,OLS,ridge\n10,10,0.1,0.1\n", "some columns name their measure"),
        ("Bias and coverage\nn,p,OLS\n10,10,0.1\n", "caption names bias and coverage"),
        ("n,p,bias\n10,10,0.1\n", "whether it is of OLS or ridge"),
        ("n,p,test,bias\n,10,OLS,0.1\n10,10,ridge,0.1\n", "line 2: n is blank"),
        ("n,p,test,Bias (%)\n10,10,OLS,11\n", "bias is no share"),
        ("n,p,test,bias\n10,10,OLS,0.1 (0.0 to 0.2)\n", "line 2: bias must be a number"),
        ("\\begin{tabular}{ll}\nn & {OLS \\\\\n\\end{tabular}\n", "line 1: this LaTeX tabular"),
        ("|n|OLS|\n|-|-|\n|10|10|0.1|\n", "line 3: 3 cells where the heading has 2"),
        ("n,p,OLS,ridge\n10,10,0.1,0.2\n20,10,0.2\n", "line 3: 3 fields where most rows have 4"),
    ],
)
def test_what_can_be_read_in_two_ways_is_refused(audit, text, message):
    with pytest.raises(InputError, match=message):
        audit(text)
