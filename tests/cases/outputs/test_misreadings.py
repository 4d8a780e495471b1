"""Small studies whose outputs, truths or options could be misread, each with its right answer."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import simstudy
from simstudy.cli import main
from simstudy.contract.outputs.reader import Reader
from simstudy.errors import InputError
from simstudy.measures.aims import MeasureOptions
from simstudy.measures.outputs import outputs_of
from simstudy.measures.targets import TruthResolver
from simstudy.store.folder import Store

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def run(tmp_path):
    def run(generator, methods, replicates=200, out="out", **keys):
        study = {"generator": generator, "methods": methods, "replicates": replicates, **keys}
        return simstudy.run(study, ["cluster=serial"], tmp_path / out)

    return run


def values(results, measure, **options):
    summary = results.summary(measures=measure, **options)
    return dict(zip(summary["test"], summary["value"], strict=True))


def normal(rng, n=20):
    return rng.normal(0.2, 1, n)


def wald(x):
    return {"estimate": x.mean(), "se": x.std(ddof=1) / len(x) ** 0.5}


def test_columns_from_other_cells(run):
    def student_if_small(x):
        return wald(x) | ({"df": len(x) - 1} if len(x) < 30 else {})

    results = run(normal, {"m": student_if_small}, grid={"n": [5, 100]}, report={"truth": 0.2})
    frame = results.to_frame()
    reach = np.where(frame["n"] == 5, stats.t.ppf(0.975, 4), stats.norm.ppf(0.975))
    covers = abs(frame["estimate"] - 0.2) <= reach * frame["se"]
    expected = covers.groupby(frame["n"]).mean().tolist()
    assert results.cube["coverage"].values.ravel() == pytest.approx(expected)


def test_validity_by_task(run):
    def bounded(x):
        return {"estimate": x.mean(), "pvalue": 0.5 if x.mean() > 0.2 else None}

    methods = {"bounded": bounded, "wald": wald}
    for replicates in (1, 2, 3, 4, 5, 30):
        # A run in which a method never works is refused, but keeps what it computed.
        try:
            results = run(normal, methods, replicates)
        except (InputError, simstudy.errors.RunError):
            assert replicates < 30
    means = results.replicates["estimate"].sel(test="wald").values
    found = results.measure("mean", metric="estimate").sel(test="bounded")
    assert found["mean"].item() == pytest.approx(means[means > 0.2].mean())
    assert found["n_failed"].item() == (means <= 0.2).sum()


def test_a_stand_in_on_some_replicates_is_stated(run):
    def sometimes(x):
        return wald(x) | ({"pvalue": 0.5} if x[0] > 0 else {})

    assert "Wald's test of 0 where the method gave no test" in run(normal, [sometimes]).table()


@pytest.mark.parametrize("form", ["terms", "overall", "nested", "flag", "sibling"])
def test_keep_reaches_every_result_of_a_call(run, form):
    def fit(x, form):
        ok = bool(x[2] < 1)
        terms = {"estimate": x[:2] * 0 + (0 if ok else 5), "se": np.ones(2)}
        return {
            "terms": terms | {"converged": ok},
            "overall": terms | {"converged": ok, "pvalue": 0.5},
            "nested": {"estimate": 0, "converged": ok, "inner": terms},
            "flag": {"inner": terms, "converged": ok},
            "sibling": {"inner": terms, "other": {"estimate": 0, "converged": ok}},
        }[form]

    results = run(normal, {"m": {"name": fit, "form": form}})
    assert max(values(results, "mean", metric="estimate").values()) > 0.5
    assert set(values(results, "mean", metric="estimate", keep="converged").values()) == {0}


def test_a_result_is_kept_by_its_own_flag_first(run):
    def two(x):
        return {name: {"estimate": 1, "converged": name == "a"} for name in "ab"}

    found = run(normal, {"m": two, "wald": wald}, 10)
    counts = found.measure("mean", metric="estimate", keep="converged")["n_valid"]
    assert counts.values.tolist() == [10, 0, 10]
    text = found.table(measures="mean", metric="estimate", keep="converged")
    assert "no converged by which to leave replicates out, for wald" in " ".join(text.split())


@pytest.mark.parametrize("keep", [{"pvalue": [0, 0.05]}, {"ci_low": [0, None]}])
def test_keep_wald(run, keep):
    results = run(normal, {"wald": wald})
    frame = results.to_frame()
    z = frame["estimate"] / frame["se"]
    chosen = frame["estimate"][(abs(z) if "pvalue" in keep else z) > stats.norm.ppf(0.975)]
    assert values(results, "bias", truth=0.2, keep=keep) == {
        "wald": pytest.approx(chosen.mean() - 0.2)
    }


def test_library_results(run):
    def clustered(rng):
        g, x = np.repeat(np.arange(30), 5), rng.normal(size=150)
        y = x + 2 * rng.normal(size=30)[g] + 3 * rng.normal(size=150)
        return pd.DataFrame({"g": g, "x": x, "y": y})

    def mixed(d):
        return smf.mixedlm("y ~ x", d, groups="g").fit()

    def lasso(d):
        return smf.ols("y ~ x", d).fit_regularized(alpha=0.9, refit=True)

    results = run(clustered, {"mixed": mixed, "lasso": lasso}, 15)
    assert abs(values(results, "bias", truth={"g Var": 4})["mixed.g Var"]) < 1.5
    assert not results.cube["n_failed"].any()
    assert (results.replicates["estimate"].sel(test="lasso.x") == 0).any()


FRAME = pd.DataFrame({"n": [5, 5, 9, 9], "estimate": [0.0, 1, 2, 5], "steps": [3, 4, 5, 9]})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"measures": "empirical_se", "metric": "steps"},
            "metric=steps has no effect on empirical",
        ),
        ({"measures": "median", "q": 0.9}, "q=0.9 has no effect on median"),
        ({"measures": "mean", "of": "bias"}, "of=bias has no effect"),
        ({"measures": [{"name": "empirical_se", "metric": "steps"}]}, "has no effect"),
        ({"measures": "paired_difference", "baseline": {"n": 7}}, "not on the grid: n is 5, 9"),
    ],
)
def test_an_option_without_effect_is_refused(options, message):
    results = simstudy.from_frame(FRAME, "n")
    for report in (results.table, results.summary, results.page):
        with pytest.raises(InputError, match=message):
            report(**options)
    with pytest.raises(InputError, match=message):
        simstudy.from_frame(FRAME, "n", report=options)


def test_the_studys_own_metric_does_not_bar_other_measures():
    results = simstudy.from_frame(FRAME, "n", report={"measures": "mean", "metric": "steps"})
    assert results.measure("bias", truth=0)["bias"].values.ravel().tolist() == [0.5, 3.5]
    with pytest.raises(InputError, match="has no effect on bias"):
        results.measure("bias", truth=0, metric="estimate")


def test_cells_that_are_not_there_are_refused(run):
    with pytest.raises(InputError, match=r"baseline \{n:7\}, which is not on the grid"):
        run(normal, [wald], grid={"n": [5, 9]}, report={"baseline": {"n": 7}})
    with pytest.raises(InputError, match=r"report\.where\.n"):
        run({"name": normal, "n": 5}, [wald]).table(where={"n": 9})


@pytest.mark.parametrize(
    "value",
    [
        {1: 0.1, "1": 0.2},
        {"estimate": 1, 1: 0.1, "1": 0.2},
        {"a.b": 0.1, "a": {"b": 0.2}},
        {"estimate": {1: 0.1, "1": 0.2}},
    ],
)
def test_keys_that_are_the_same_as_text_are_refused(value):
    with pytest.raises(TypeError, match=r"two \w+ named"):
        Reader().read(value)


def test_truths_that_are_the_same_as_text_are_refused(run):
    with pytest.raises(InputError, match="one for each name"):
        simstudy.from_frame(FRAME, truth={1: 0, "1": 2})
    with pytest.raises(InputError, match="both as text and otherwise"):
        run(normal, [wald], report={"truth": {1: 0, "1": 2}})


def test_the_truth_of_x_is_not_that_of_log_x(run):
    def fits(x):
        return {"full": {"estimate": pd.Series({"x": 1.0, "log.x": 2.0})}}

    assert values(run(normal, {"m": fits}, 3), "bias", truth={"x": 1}) == {"m.full.x": 0}


def test_truth_decimal(run):
    def lifetimes(rng):
        return {"t": rng.exponential(2, 200), "truth": {u: np.exp(-u / 2) for u in (1, 2, 5)}}

    def curve(t):
        return {"estimate": pd.Series({u: np.mean(t > u) for u in (0.5, 1, 1.5, 2, 5)})}

    results = run(lifetimes, {"km": curve}, 100)
    bias = values(results, "bias")
    assert bias == pytest.approx({"km.1.0": 0, "km.2.0": 0, "km.5.0": 0}, abs=0.015)
    lines = results.plot("bias", x="term").axes[0].get_lines()
    drawn = [line.get_xydata().tolist() for line in lines]
    assert [[t, b] for t, b in zip((1, 2, 5), bias.values(), strict=True)] in drawn
    shifted = values(results, "bias", truth={"km.1": 1 + np.exp(-0.5)})
    assert shifted == pytest.approx(bias | {"km.1.0": bias["km.1.0"] - 1})


def three_means(rng):
    return {"z": rng.normal([0.0, 1.0, 2.0]), "truth": np.array([0.0, 1.0, 2.0])}


def test_truth_by_row_order(run):
    def ranked(z, names=None):
        return pd.DataFrame({"estimate": z}, names).sort_values("estimate")

    results = run(three_means, {"m": ranked, "named": {"name": ranked, "names": list("abc")}})
    assert values(results, "bias") == pytest.approx({"m.0": 0, "m.1": 0, "m.2": 0}, abs=0.25)
    assert "came in a varying order" in " ".join(results.table(measures="bias").split())


def test_target_mcse_rare_metric(run):
    def event(rng, k):
        return rng.random() < 0.01

    def scaled(hit, by=1):
        return by * hit

    def sizes(out, **entry):
        keys = {"grid": {"k": range(8)}, "target_mcse": 0.004}
        results = run(event, {"m": {"name": scaled, **entry}}, 5000, out, **keys)
        return results.cube["n_valid"].values.ravel().tolist()

    assert sizes("metric", returns="metric") == sizes("decision", returns="reject")
    assert min(sizes("count", returns="metric", by=3)) > 300


def test_solve_interpolation(tmp_path):
    def two_groups(rng, n, m):
        return rng.normal(0.5, 1, n), rng.normal(0, 1, m)

    study = {
        "generator": {"name": two_groups, "n": 45, "m": "${generator.n}"},
        "methods": {"t": "scipy.stats:ttest_ind"},
    }
    found = simstudy.solve(study, "n", (10, 400), 0.8, "cluster=serial", tmp_path, precision=0.1)
    # The noncentral t gives 63.8, and 130 if the second group stays at 45.
    assert 55 < found["solution"].item() < 73


def test_frame_yes_no(capsys):
    text = "rep,est,conv,note\n1,0.4,Yes,a\n2,0.6,Yes,b\n3,9.0,No,c\n4,0.5,Yes,d\n5,7,,e\n"
    results = simstudy.from_frame(pd.read_csv(io.StringIO(text)), replicate="rep", estimate="est")
    assert values(results, "bias", truth=0.5, keep="conv") == {"method": pytest.approx(0)}
    assert "not kept: note" in capsys.readouterr().err


def test_an_imported_cell_has_only_its_own_columns_and_replicates():
    frame = FRAME.assign(replicate=[1, 2, 3, 4], pvalue=[0.1, 0.2, np.nan, np.nan])
    assert simstudy.from_frame(frame, "n").cube["n_valid"].values.tolist() == [[2], [2]]


def test_an_unfinished_study_says_so_everywhere(run, tmp_path, capsys):
    report = {"truth": 0.2, "where": {"n": 5}}
    whole = run(normal, {"wald": wald}, 20, grid={"n": [5, 9]}, report=report)
    assert "nfinished" not in whole.table() + whole.table("csv")
    store = Store(whole.path)
    store.cell_path(store.manifest().cells[1]).unlink()
    results = simstudy.open_results(whole.path)
    # The cell that is shown lacks nothing.
    for format in ("text", "md", "tex", "csv", "tidy"):
        assert "unfinished" in results.table(format)
    assert "unfinished" in results.page(plots=[])
    with pytest.warns(UserWarning, match="unfinished"):
        results.measure("bias")
    (tmp_path / "paper.csv").write_text("n,wald\n5,0.1\n")
    for format in ("text", "csv", "html"):
        capsys.readouterr()
        main(["audit", str(whole.path), str(tmp_path / "paper.csv"), "--format", format])
        assert "unfinished" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        (["0.5", "1.5", "5.0"], ["5.0"]),
        (["km.0.5", "km.5.0"], ["km.5.0"]),
        (["x", "log.x"], ["x"]),
        (["full.x", "small.x"], ["full.x", "small.x"]),
    ],
)
def test_names_that_earlier_releases_stored_match_whole(terms, expected):
    outputs = outputs_of("m", [(t, "estimate") for t in terms], [("term", t) for t in terms])
    resolver = TruthResolver(MeasureOptions([0.05], truth={"5": 0, "x": 0}), outputs)
    assert list(resolver.declared) == [f"m.{term}" for term in expected]
