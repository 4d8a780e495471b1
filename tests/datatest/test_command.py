"""The command gives what the Python functions give on the same numbers."""

import math

import numpy as np
import pandas as pd
import pytest

from simstudy import methods
from simstudy.datatest import command as implementation

# The samples are too small for the asymptotic calibration, which is used for its speed.
pytestmark = pytest.mark.filterwarnings("ignore::simstudy.methods.CalibrationWarning")

QUICK = "--calibration asymptotic"


def samples(frame):
    return [frame[frame["class"] == label].iloc[:, 1:] for label in ("ALL", "AML")]


def assert_same(found, expected):
    assert found["pvalue"] == pytest.approx(expected.pvalue, rel=1e-9, abs=0)
    assert (found["p"], found["calibration"]) == (expected.p, expected.calibration)
    np.testing.assert_array_equal(found["n"], expected.n)
    assert list(found["components"]) == [f"{order:g}" for order in expected.components]
    for part, wanted in zip(
        found["components"].values(), expected.components.values(), strict=True
    ):
        assert part == pytest.approx(vars(wanted), rel=1e-9, abs=0)


@pytest.mark.parametrize("problem", ["mean_2samp", "cov_2samp"])
def test_two_samples(command, frame, problem):
    found = command.json(problem, frame, "--group class --seed 3 --resamples 99")
    assert_same(found, getattr(methods, problem)(*samples(frame), rng=3, n_resamples=99))
    assert list(found["components"]) == ["1", "2", "3", "4", "5", "6", "inf"]
    assert found["groups"] == {"ALL": 13, "AML": 13}


def test_cov_1samp_with_its_options(command, frame):
    options = f"--drop class --orders 1,4,Inf --combine fisher --estimator centered {QUICK}"
    expected = methods.cov_1samp(
        frame.iloc[:, 1:],
        orders=(1, 4, math.inf),
        combine="fisher",
        estimator="centered",
        calibration="asymptotic",
    )
    found = command.json("cov_1samp", frame, options)
    assert_same(found, expected)
    assert [one["label"] for one in found["contributors"]] == [
        list(one.label) for one in expected.contributors(10)
    ]


def test_mean_2samp_with_its_options(command, frame):
    options = f"--group class --levels AML,ALL --equal-var --alternative greater {QUICK}"
    expected = methods.mean_2samp(
        *samples(frame)[::-1], equal_var=True, alternative="greater", calibration="asymptotic"
    )
    assert_same(command.json("mean_2samp", frame, options), expected)


def test_omnibus_and_bounds(command, frame):
    options = "--group class --omnibus --resamples 99"
    found = command.json("mean_2samp", frame, options)
    expected = methods.mean_2samp(*samples(frame), omnibus=True, rng=0, n_resamples=99)
    assert (found["pvalue"], found["is_bound"], found["omnibus"]) == (0.01, True, True)
    assert list(found["components"]) == list(expected.parts)
    assert (found["leading"], found["left_out"]) == (expected.leading, [])
    assert "<=0.01" in command("mean_2samp", frame, options)


def test_mean_1samp(command, frame):
    found = command.json("mean_1samp", frame, f"--drop class --popmean -0.25 {QUICK}")
    assert_same(found, methods.mean_1samp(frame.iloc[:, 1:], -0.25, calibration="asymptotic"))


def test_glm_score(command, frame):
    options = f"--response class --family binomial --covariates g0,g1 --no-residualize {QUICK}"
    expected = methods.glm_score(
        frame["class"] == "AML",
        frame.iloc[:, 3:],
        frame[["g0", "g1"]],
        family="binomial",
        residualize=False,
        calibration="asymptotic",
    )
    assert_same(command.json("glm_score", frame, options), expected)


def test_proportions_ksamp(command):
    data = pd.DataFrame({"site": list("abcdef"), "dead": [3, 5, 4, 19, 2, 6], "Trials": 20})
    found = command.json("proportions_ksamp", data, "--successes dead --resamples 99")
    assert_same(
        found, methods.proportions_ksamp(data["dead"], data["Trials"], rng=0, n_resamples=99)
    )
    assert found["contributors"][0]["label"] == ["d"]


def test_text_output_shows_names_as_text(command, frame):
    frame = frame.rename(columns={"g3": "[bold]\x1b[2J"})
    out = command("mean_2samp", frame, f"--group class --top 1 {QUICK}")
    x, y = samples(frame)
    assert str(methods.mean_2samp(x, y, calibration="asymptotic")) in out
    assert "ALL (13) minus AML (13)" in out
    name, difference, _ = out.splitlines()[-1].split()
    assert name == r"[bold]\x1b[2J"
    assert float(difference) == pytest.approx((x.mean() - y.mean()).iloc[3], rel=1e-3)


def test_json_stays_strict_when_a_statistic_overflows(command, frame):
    frame.iloc[:, 1:] *= 1e100
    found = command.json("mean_2samp", frame, f"--group class {QUICK}")
    assert found["components"]["6"]["statistic"] is None
    assert 0 <= found["pvalue"] < 0.01


def test_notes_go_to_stderr_and_into_the_json(command, frame):
    found = command.json("mean_2samp", frame.rename_axis("id"), f"--group class {QUICK}")
    assert "('id') as row names" in found["notes"][0]
    assert f"note: {found['notes'][0]}" in command.err


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        ("mean_2samp", "", "needs --group"),
        ("glm_score", "", "needs --response"),
        ("mean_2samp", "--group klass", "Did you mean 'class'"),
        ("mean_2samp", "--group class --family poisson", "--family is for glm_score"),
        ("mean_2samp", "--group class --levels ALL", "--levels takes 2"),
        ("mean_2samp", "--group class --workers 2", "--workers goes with --sets"),
        ("mean_2samp", "--group class --plot x.doc", "ends in .pdf or .png or .svg"),
        ("mean_2samp", "--group class --join order", "--join goes with --samples"),
        ("cov_2samp", "--group class --paired g0", "--paired is for mean_2samp"),
        ("cov_2samp", "--group class --omnibus", "--omnibus is for"),
        ("mean_2samp", "--group class --orders 1,x", "orders such as"),
        ("mean_2samp", "--group class --calibration exact", "one of 'auto', 'asymptotic'"),
        ("mean_2samp", "--group class --seed -1", "whole number from 0"),
        ("mean_2samp", "--group class --encoding klingon", "Unknown text encoding"),
        ("mean_1samp", "--drop class --popmean nan", "neither a finite number nor a file"),
        ("glm_score", "--drop class --response g0 --family poisson", "at row 2"),
    ],
)
def test_bad_options(command, frame, problem, options, message):
    assert message in command.error(problem, frame, options)


def test_refusal_by_the_test_names_the_groups(command, frame):
    assert "x is 'ALL' and y is 'AML'" in command.error("cov_2samp", frame[:4], "--group class")


@pytest.mark.parametrize("terminal", [True, False])
def test_long_resampling_shows_a_bar_on_a_terminal(command, frame, monkeypatch, terminal):
    monkeypatch.setattr(implementation, "_SECONDS_BEFORE_A_BAR", -1)
    monkeypatch.setenv("TTY_COMPATIBLE", str(int(terminal)))
    monkeypatch.setenv("TERM", "xterm")
    command.json("mean_2samp", frame, "--group class --calibration permutation --resamples 99")
    assert ("/99" in command.err) == terminal
