"""Grids that are not plain: derived, excluded, paired, varied and of several generators."""

import re

import numpy as np
import pytest

from simstudy.cli import main
from simstudy.config import load_study
from simstudy.config.expressions import evaluate
from simstudy.errors import InputError

SHRUNK = """
    def shrunk(x, lam=0, rng=None):
        count("shrunk")
        return {"estimate": x.mean() / (1 + lam) + 1e-6 * rng.normal()}
"""


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 * n + 1", 41),
        ("3 * 0.1", 0.3),
        ("n / 4", 5),
        ("2 ** -1 * sqrt(n + 5)", 2.5),
        ("round(log(e) + 0.26, 1)", 1.3),
        ("n > 5 and not kind == 't' or 3 * 0.1 == 0.3", True),
        ("kind in ['normal', 't']", True),
        ("beta[1] if len(beta) > 1 else 0", 7),
    ],
)
def test_expressions(text, value):
    found = evaluate(text, {"n": 20, "kind": "t", "beta": [6, 7]})
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    "text",
    [
        *(
            "9**9**9",
            "int(1e308) * int(1e308)",
            "'a' * 10**9",
            "[0] * 10**9",
            "round(1, -10**300) / 0",
        ),
        *("__import__('os')", "n.real", "(lambda: 1)()", "[n for n in [1]]", "f'{n}'", "(n := 1)"),
        *("n ^ 2", "n = 2", "1 +" * 400 + "1", "(-1) ** 0.5", "1j", "sqrt"),
    ],
)
def test_an_expression_runs_no_code_and_is_never_absurd(text):
    with pytest.raises(InputError):
        evaluate(text, {"n": 20})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"derive": {"n": "2 * meen"}}, "did you mean 'mean'"),
        ({"derive": {"n": "1 / mean"}}, "division by zero, in the cell mean=0"),
        ({"derive": {"mean": "1"}}, "both derived and set"),
        ({"exclude": ["mean"]}, "neither true nor false"),
        ({"exclude": "mean >= 0"}, "leaves no cell"),
        ({"common_random_numbers": ["meen"]}, "did you mean 'mean'"),
        ({"grid": {"mean": "range(0, 1, 0)"}}, "range(start, stop, step)"),
        ({"methods": {"m": {"name": "model.py:shrunk", "lam": "${grid.mean}"}}}, "`cell`"),
        (
            {
                "generator": {"name": "model.py:normal", "n": "${vars.n}"},
                "vars": {"n": "${grid.mean}"},
            },
            "derive",
        ),
        ({"methods": {"m": {"name": "model.py:shrunk", "vary": {"lamb": [1]}}}}, "mean 'lam'"),
        ({"methods": {"m": {"name": "model.py:shrunk", "vary": {"lam": [1, 1.0]}}}}, "different"),
        ({"methods": {"m": {"name": "model.py:shrunk", "vary": {"mean": [1]}}}}, "cannot vary"),
    ],
)
def test_a_bad_design_is_refused_before_any_work(throwaway, keys, message):
    throwaway.model(SHRUNK)
    throwaway.configure(**keys)
    with pytest.raises(InputError, match=re.escape(message)):
        throwaway.run()
    assert not throwaway.out.exists()


def test_a_range_stops_short_in_a_file_and_in_an_override(throwaway):
    throwaway.configure(grid={"mean": "range(0.1, 0.4, 0.1)", "n": "range(2)"})
    in_file = load_study(throwaway.file)
    assert [axis.coordinates for axis in in_file.axes] == [(0.1, 0.2, 0.3), (0, 1)]
    assert load_study(throwaway.file, ["grid.mean=range(0.1,0.4,0.1)"]).axes == in_file.axes


def test_derived_and_excluded_cells_are_those_written_by_hand(throwaway, capsys):
    throwaway.configure(grid={"at": [{"mean": 1, "n": 4}, {"mean": 2, "n": 2}]})
    by_hand = throwaway.run().pvalues.values
    throwaway.configure(grid={"mean": [0, 1, 2]}, derive={"n": "4 / mean"}, exclude=["mean == 0"])
    results = throwaway.run()
    np.testing.assert_array_equal(results.pvalues[1:], by_hand)
    assert results.complete
    assert results.cube["rejection_rate"].sel(mean=0).isnull().all()
    assert results.n_missing.sum() == results.cube["n_failed"].sum() == 0
    assert set(results.summary()["mean"]) == set(results.to_frame()["mean"]) == {1, 2}
    assert main(["status", str(results.path)]) == main(["check", str(throwaway.file)]) == 0
    assert "2 of 2 cells done" in capsys.readouterr().out


def test_an_excluded_cell_is_blank(throwaway):
    throwaway.use("z_test", grid={"n": [2, 3], "mean": [0, 1]}, exclude=["n == 2 and mean > 0"])
    row = throwaway.run().table("md", rows=["n"], columns=["mean"]).splitlines()[4]
    assert [bool(cell.strip()) for cell in row.split("|")[1:-1]] == [True, True, True, False]


def test_vary_reuses_what_was_written_by_hand_and_is_an_axis(throwaway):
    throwaway.model(SHRUNK)
    by_hand = {f"m{lam}": {"name": "model.py:shrunk", "lam": lam} for lam in (0.5, 2)}
    throwaway.configure(methods=by_hand | {"plain": "model.py:shrunk"}, report={"truth": "mean"})
    expected = throwaway.run().measure("bias")["bias"].values
    throwaway.calls("shrunk")
    varied = {"name": "model.py:shrunk", "vary": {"lam": [0.5, 2]}}
    throwaway.configure(methods={"m": varied, "plain": "model.py:shrunk"})
    results = throwaway.run()
    assert throwaway.calls("shrunk") == 0
    assert results.cube["test"].values.tolist() == ["m[lam=0.5]", "m[lam=2]", "plain"]
    np.testing.assert_array_equal(results.cube["lam"], [0.5, 2, np.nan])
    table = results.table("md", measures="bias", columns=["lam"], tests=["m"])
    assert re.search(r"method +\| +lam = 0.5 \| +lam = 2 \|\n.*\n\| 0 +\| m +\|", table)
    line, flat = results.plot("bias", x="lam").axes[1].lines[:2]
    np.testing.assert_array_equal(line.get_xydata(), np.c_[[0.5, 2], expected[1, :2]])
    np.testing.assert_array_equal(flat.get_ydata(), [expected[1, 2]] * 2)


def test_common_random_numbers_smooth_a_curve_and_pair_its_cells(throwaway):
    t = {"name": "scipy.stats:ttest_1samp", "popmean": 0, "alternative": "greater"}
    methods = {"t": t | {"axis": -1, "vectorized": True}}
    throwaway.configure(grid={"n": [5, 6], "mean": "range(0.5, 0.7, 0.02)"}, methods=methods)
    apart = throwaway.run("replicates=200")
    paired = throwaway.run(
        "replicates=200", "common_random_numbers=[mean]", out=throwaway.folder / "p"
    )
    assert (paired.pvalues.diff("mean") < 0).all()
    assert (apart.cube["rejection_rate"].diff("mean") < 0).any()
    assert abs(np.corrcoef(paired.pvalues.isel(mean=0, test=0))[0, 1]) < 1
    both = [
        r.measure("paired_difference", baseline={"mean": 0.5}).sel(mean=0.6)
        for r in (paired, apart)
    ]
    gained = both[0]["paired_difference"]
    np.testing.assert_allclose(both[0]["mcse"], np.sqrt(gained * (1 - gained) / 200))
    assert (both[0]["mcse"] < 0.6 * both[1]["mcse"]).all()


def test_each_of_several_generators_gives_what_it_gives_alone(throwaway, capsys):
    throwaway.model("""
        def heavy(rng, size, mean, df, prepared):
            return mean + prepared * rng.standard_t(df, (size, 5))
        heavy.vectorized, heavy.prepare = 25, lambda df: 1 / df
    """)
    normal = throwaway.clean_run().pvalues.values
    heavy = throwaway.clean_run("generator.name=model.py:heavy", "generator.df=3").pvalues.values
    del throwaway.config["generator"]
    laws = [{"name": "model.py:normal"}, {"name": "model.py:heavy", "df": 3}]
    throwaway.configure(grid={"law": laws, "mean": [0, 1]})
    results = throwaway.run()
    np.testing.assert_array_equal(results.pvalues, [normal, heavy])
    assert "model.py:heavy" in results.page()
    capsys.readouterr()
    assert main(["replay", str(results.path), "--cell", "df=3,mean=1", "--replicate", "30"]) == 0
    assert f"pvalue={heavy[1, 0, 30]}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("int(100 * 0.29)", 29),
        ("floor(100 * 0.57)", 57),
        ("ceil(100 * 0.07)", 7),
        ("floor(1000 ** (1 / 3))", 10),
        ("0.3 // 0.1", 3),
        ("0.3 % 0.1", 0),
        ("-7.5 // 2", -4),
        ("7 % 4", 3),
        ("floor(2.9999)", 2),
    ],
)
def test_whole_parts_are_those_of_the_numbers_as_they_were_meant(text, value):
    assert evaluate(text, {}) == value
