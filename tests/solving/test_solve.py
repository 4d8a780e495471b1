import json

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import simstudy
from simstudy.cli import main
from simstudy.errors import InputError

MODEL = """
    def sums(rng, size, mean, n=4):
        count("sums")
        return rng.normal(mean * n**0.5, 1, size)
    sums.vectorized = 100

    def upper(z):
        from scipy.special import ndtr
        return ndtr(-z)
    upper.vectorized = True
"""
REACH = stats.norm.isf(0.05) + stats.norm.isf(0.2)


@pytest.fixture
def study(throwaway):
    throwaway.model(MODEL)
    throwaway.use("upper", generator="model.py:sums", grid={"n": [3, 4], "mean": [0, 0.2, 0.5]})
    return throwaway


def test_it_solves_each_cell_resumes_and_does_not_depend_on_workers(study):
    def solve(out, *overrides):
        with pytest.warns(UserWarning, match="mean = 0, upper: the target is outside the range"):
            return simstudy.solve(study.file, "n", (5, 400), overrides=overrides, out=out)

    found = solve(study.out, "cluster=serial").isel(test=0)
    assert np.isnan(found["solution"][0])
    error = (found["ci_high"] - found["ci_low"] + 1)[1:] / (2 * 1.96)
    assert (
        abs(found["solution"][1:] - np.ceil((REACH / np.array([0.2, 0.5])) ** 2)) < 4 * error
    ).all()
    points = simstudy.open_results(study.out)
    assert points.complete
    spent = points.cube["n_valid"].sel(mean=0.2, test="upper")
    assert spent.sel(n=slice(140, 170)).sum() > 0.6 * found["replicates"][1] == 0.6 * spent.sum()
    assert (study.out / "solve.png").read_bytes().startswith(b"\x89PNG")

    study.calls("sums")
    xr.testing.assert_equal(solve(study.out, "cluster=slurm").isel(test=0), found)
    assert study.calls("sums") == 0
    xr.testing.assert_equal(solve(study.folder / "two", "cluster.workers=2").isel(test=0), found)


def test_the_command_solves_for_a_continuous_parameter(study, capsys):
    words = ["solve", str(study.file), "mean", "0", "3", "cluster=serial", "--out", str(study.out)]
    assert main([*words, "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["solutions"]
    assert [row["n"] for row in rows] == [3, 4]
    for row in rows:
        assert row["solution"] == pytest.approx(REACH / row["n"] ** 0.5, rel=4 * 0.02 / 1.96)
    assert main(words) == 0
    assert "The continuous value of mean at which the power reaches 0.8" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("m", (5, 50)), "unknown argument 'm'"),
        (("n", (50, 5)), "the lower first"),
        (("n", (5, 50), 80), "power must be between 0 and 1"),
        (("n", (1, 6)), "no n gives the power 0.8"),
    ],
)
def test_a_question_with_no_answer_is_refused(study, arguments, message):
    with pytest.raises(InputError, match=message):
        simstudy.solve(study.file, *arguments, overrides=["cluster=serial"], out=study.out)


def test_the_parameter_needs_no_value_to_be_derived_from(study):
    study.model(MODEL.replace("mean, n=4", "mean, half, n"))
    study.configure(grid={"mean": [0.5]}, derive={"n": "2 * half"})
    found = simstudy.solve(
        study.file, "half", (2, 50), 0.8, "cluster=serial", study.out, precision=0.1
    )
    assert abs(found["solution"].item() - (REACH / 0.5) ** 2 / 2) < 3


def test_several_powers_are_refused(study):
    with pytest.raises(InputError, match="power must be one number"):
        simstudy.solve(study.file, "n", (5, 400), [0.8, 0.9], out=study.out)


def test_it_says_when_it_takes_a_parameter_to_be_whole(study, capsys):
    overrides = ["cluster=serial", "grid.n=[25]", "grid.mean=[0]"]
    found = simstudy.solve(study.file, "mean", (0, 5), overrides=overrides, out=study.out)
    assert found["solution"].item() == 1
    assert "mean is taken to be whole" in capsys.readouterr().err
