import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import optimize, special, stats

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
CASES = Path(__file__).with_name("cases")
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


def solve_case(name, out, *words):
    return main(["solve", str(CASES / name / "study.yaml"), "n", *words, "--out", str(out)])


def only_row(out):
    (row,) = json.loads((out / "solve.json").read_text())["solutions"]
    return row


@pytest.mark.parametrize("bounds", [("12", "200"), ("10", "202")])
def test_the_answer_is_a_value_that_is_not_excluded(tmp_path, bounds):
    # The z-test has the power 0.791 at n = 48, and 0.822 at 52.
    assert solve_case("exclude", tmp_path, *bounds) == 0
    assert (only_row(tmp_path)["solution"], only_row(tmp_path)["status"]) == (52, "solved")


def test_each_method_keeps_to_the_values_that_are_left_to_it(study):
    methods = {"free": "model.py:upper", "tens": "model.py:upper"}
    exclude = ["method == 'tens' and n % 10 != 0"]
    study.configure(grid={"mean": [0.5]}, methods=methods, exclude=exclude, cluster="serial")
    study.edit("study.yaml", '"model.py:sums"', '{"name": "model.py:sums", "n": 10}')
    found = simstudy.solve(study.file, "n", (5, 99), out=study.out)["solution"].squeeze()
    assert abs(found.sel(test="free") - (REACH / 0.5) ** 2) < 2
    assert found.sel(test="tens") == 30


def test_it_solves_for_the_length_of_an_interval(tmp_path, capsys):
    n = np.arange(10, 200)
    mean_sd = np.sqrt(2 / (n - 1)) * special.poch((n - 1) / 2, 0.5)
    lengths = 2 * stats.t.isf(0.025, n - 1) * mean_sd / np.sqrt(n)
    assert solve_case("width", tmp_path, "10", "200", "--target", "0.6") == 0
    assert "the mean interval length reaches 0.6" in capsys.readouterr().out
    row = only_row(tmp_path)
    assert row["solution"] == n[lengths <= 0.6][0] == 45
    assert abs(row["achieved"] - lengths[n == 45]) < 4 * row["achieved_mcse"]


def test_replicates_that_were_left_out_are_reported(tmp_path, capsys):
    with pytest.warns(UserWarning, match="the answer leaves out"):
        assert solve_case("dropped", tmp_path, "10", "200", "--precision", "0.1") == 0
    row = only_row(tmp_path)
    lost = stats.norm.cdf(1.5 - 0.4 * row["solution"] ** 0.5)
    assert abs(row["left_out"] - lost) < 4 * np.sqrt(lost * (1 - lost) / 500)
    assert f"† m: the answer leaves out {row['left_out']:.0%}" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore:solving for n")
@pytest.mark.parametrize("result", ["p", "{'reject': p <= 0.05}"])
def test_an_exact_test_is_found_to_be_discrete(throwaway, result):
    throwaway.model(f"""
        def successes(rng, size, n):
            return rng.binomial(n, 0.4, size), n
        def exact(x, n):
            from scipy.stats import binom
            p = binom.sf(x - 1, n, 0.2)
            return {result}
        successes.vectorized = exact.vectorized = True
    """)
    throwaway.use("exact", generator="model.py:successes", grid={"n": [10]}, cluster="serial")
    found = simstudy.solve(throwaway.file, "n", (10, 100), out=throwaway.out)
    # The power is 0.805, 0.838, 0.778 and 0.814 from n = 35, and at least 0.8 after that.
    assert (found["solution"].item(), found["stays_from"].item()) == (35, 38)


ESTIMATES = """
    def draws(rng, size, n=25, shift=0.0, spread=1.0, twice=1.0):
        assert all(isinstance(value, float) for value in (shift, spread, twice))
        return rng.normal(shift, spread / n**0.5, size), n

    def mean(x, n):
        return {"estimate": x, "se": np.full(len(x), n**-0.5), "double": 2 * x}
    draws.vectorized = mean.vectorized = True
"""
Z = stats.norm.isf(0.025)
UNDERCOVERS = optimize.brentq(
    lambda shift: stats.norm.cdf(Z - 5 * shift) - stats.norm.cdf(-Z - 5 * shift) - 0.8, 0, 1
)


@pytest.fixture
def estimates(throwaway):
    throwaway.model(ESTIMATES)
    throwaway.use("mean", generator="model.py:draws", grid={"n": [25]}, report={"truth": 0})
    throwaway.configure(cluster="serial")
    return throwaway


@pytest.mark.parametrize(
    ("parameter", "bounds", "measure", "target", "exact"),
    [
        ("shift", (0, 1), "coverage", 0.8, UNDERCOVERS),
        ("shift", (-2, 0), "bias", -0.5, -0.5),
        ("shift", (0, 3), {"name": "mean", "metric": "double"}, 2, 1),
        ("spread", (1, 4), "empirical_se", 0.4, 2),
        ("n", (10, 1000), "rmse", 0.07, 205),
    ],
)
def test_any_measure_is_solved_rising_or_falling(
    estimates, parameter, bounds, measure, target, exact
):
    found = simstudy.solve(
        estimates.file, parameter, bounds, out=estimates.out, measure=measure, target=target
    )
    assert found["status"].item() == "solved"
    assert found["solution"].item() == pytest.approx(exact, rel=4 * 0.02 / 1.96)
    assert found["achieved"].item() == pytest.approx(target, rel=0.08)


def test_a_joint_measure_is_solved_at_each_level(estimates, capsys):
    estimates.model("""
        def draws(rng, n, shift):
            return rng.normal([shift, 0], 1)
        def mean(x):
            return {"estimate": x, "se": np.ones(2)}
    """)
    estimates.configure(report={"truth": [0, 0], "level": [0.95, 0.99]})
    words = ["shift", "0", "3", "--measure", "simultaneous_coverage", "--target", "0.6"]
    words += ["--precision", "0.1", "--out", str(estimates.out), "--json"]
    assert main(["solve", str(estimates.file), *words]) == 0
    rows = json.loads(capsys.readouterr().out)["solutions"]
    assert [(row["test"], row["level"]) for row in rows] == [("mean", 0.95), ("mean", 0.99)]
    for row in rows:
        exact = stats.norm.ppf(0.5 + row["level"] / 2) - stats.norm.ppf(0.6 / row["level"])
        assert abs(row["solution"] - exact) < row["ci_high"] - row["ci_low"]


def test_a_measure_with_no_noise_is_solved_exactly(estimates):
    found = simstudy.solve(
        estimates.file, "n", (10, 1000), out=estimates.out, measure="interval_length", target=0.3
    )
    assert found["solution"].item() == np.ceil((2 * Z / 0.3) ** 2)


def test_a_continuous_parameter_and_what_it_gives_are_floats_at_whole_values(estimates):
    estimates.configure(derive={"twice": "2 * shift"})
    simstudy.solve(estimates.file, "shift", (0, 3), out=estimates.out, measure="bias", target=1)
    points = simstudy.open_results(estimates.out).cube
    assert {0.5, 1, 2} <= set(points["shift"].values)
    assert not points["n_failed"].any()


@pytest.mark.filterwarnings("ignore:solving for n")
def test_adjusted_power_takes_the_null_cell_along(study):
    study.configure(grid={"mean": [0, 0.5]}, report={"null_cell": {"mean": 0}}, cluster="serial")
    asked = {"measure": "adjusted_power", "target": 0.8, "precision": 0.05}
    found = simstudy.solve(study.file, "n", (5, 100), out=study.out, **asked)
    assert found["solution"].sel(mean=0.5).item() == pytest.approx(25, rel=4 * 0.05 / 1.96)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"measure": "bias"}, "bias needs a target"),
        ({"measure": "bias", "power": 0.8}, "power is the target of the rejection rate"),
        ({"measure": "coverage", "target": 95}, "target must be between 0 and 1"),
        ({"measure": {"name": "max", "metric": "double"}, "target": 1}, "solve for a quantile"),
        ({"measure": "covrage", "target": 0.9}, "unknown measure 'covrage'"),
        ({"measure": "rmse", "target": 0.001}, "outside the range: the rmse is still 0.1"),
    ],
)
def test_a_target_that_does_not_fit_is_refused(estimates, asked, message):
    with pytest.raises(InputError, match=message):
        simstudy.solve(estimates.file, "n", (10, 50), out=estimates.out, **asked)
