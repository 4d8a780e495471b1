"""Studies written in Python."""

import dataclasses
import functools
import importlib
import sys
import textwrap
import threading
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simstudy
from simstudy.config import load_study
from simstudy.contract.calling.packing import pack
from simstudy.contract.identity import values
from simstudy.contract.identity.source import code_text
from simstudy.errors import InputError

SESSION = """
import dataclasses, functools
import numpy as np
import pandas as pd
from scipy import stats

SCALE, UNUSED, WORDS = 2, 1, {"a", "b", "c"}
TABLE, LAW = pd.DataFrame({"w": [1.0, 2]}), stats.t(3)

@functools.lru_cache
def helper(x):
    return x * SCALE if x else helper(1)

def plain(x, k=1):
    "Doc."
    return helper(x) + len(WORDS) + TABLE.w.sum() + LAW.cdf(k)

def make(shift):
    return lambda x: x + shift

@dataclasses.dataclass
class Model:
    weights: np.ndarray
    def __call__(self, x):
        return self.weights @ x + self.offset()
    def offset(self):
        return 10

closure, partial, model = make(5), functools.partial(plain, k=4), Model(np.arange(6))
"""
NAMES = ("plain", "closure", "partial", "model")


def keys(source):
    space = {"__name__": "__main__"}
    exec(source, space)
    return {name: pack(space[name], name, ()).identity.code for name in NAMES}


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [
        ("UNUSED, WORDS = 2, 1", "UNUSED, WORDS = 2, 9", ""),
        ("SCALE, UNUSED, WORDS = 2", "SCALE, UNUSED, WORDS = 3", "plain partial"),
        ("x * SCALE", "x / SCALE", "plain partial"),
        ("[1.0, 2]", "[1.0, 3]", "plain partial"),
        ("stats.t(3)", "stats.t(4)", "plain partial"),
        ("make(5)", "make(6)", "closure"),
        ("k=4", "k=5", "partial"),
        ("arange(6)", "arange(6.0)", "model"),
        ("return 10", "return 11", "model"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_key_changes_with_just_what_an_object_depends_on(old, new, changed):
    before = keys(SESSION)
    stats.norm.rvs()
    after = keys(SESSION.replace(old, new))
    assert [name for name in NAMES if before[name] != after[name]] == changed.split()


def key_of(source):
    space = {"__name__": "__main__"}
    exec("import dataclasses, functools, importlib, sys\n" + source, space)
    return pack(space["f"], "f", ()).identity.code


@pytest.mark.parametrize(
    "source",
    [
        "class M(type):\n  k = VALUE\nclass C(metaclass=M): pass\nf = lambda: C.k",
        "C = dataclasses.make_dataclass('C', [('k', int, VALUE)])\nf = lambda: C().k",
        "class C:\n  cache_info, __wrapped__, k = None, len, VALUE\nc = C()\nf = lambda: c.k",
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_class_counts_however_it_was_made(source):
    first, again, edited = (key_of(source.replace("VALUE", value)) for value in "112")
    assert first == again != edited


@pytest.mark.parametrize(
    ("source", "is_seen"),
    [
        ("from mine import laws\nf = lambda name: getattr(laws, name)", True),
        ("from mine import laws\nf = lambda name: laws.__dict__[name]", True),
        ("import mine.laws\nf = lambda name: getattr(mine.laws, name)", True),
        ("from mine import laws\ng = lambda m: m.edited\nf = lambda: g(laws)", True),
        ("def f():\n  from mine import laws\n  return laws.edited", True),
        ("def f(name):\n  from mine import laws as m\n  return getattr(m, name)", True),
        ("import mine.laws\ndef f():\n  import mine.other\n  return mine.laws.edited", True),
        ("from mine import laws\nf = lambda: laws.kept", False),
        ("import mine.laws\nf = lambda: mine.laws.kept", False),
        ("def f():\n  from mine import laws\n  return laws.kept", False),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_module_counts_for_all_that_may_be_taken_from_it(source, is_seen, tmp_path, monkeypatch):
    def key(value):
        package = tmp_path / value / "mine"
        package.mkdir(parents=True)
        (package / "__init__.py").touch()
        (package / "other.py").touch()
        (package / "laws.py").write_text(f"import mine\nkept, edited = 0, {value}")
        monkeypatch.syspath_prepend(package.parent)
        try:
            return key_of(source)
        finally:
            for name in ("mine", "mine.laws", "mine.other"):
                sys.modules.pop(name, None)

    assert (key("1") != key("2")) == is_seen


def test_a_module_imported_by_a_call_cannot_be_identified():
    with pytest.warns(UserWarning, match="calls import_module"):
        key_of("f = lambda name: importlib.import_module(name).k")


@pytest.mark.parametrize(
    "hold",
    [
        lambda rng: lambda x: rng.uniform(),
        lambda rng: functools.partial(lambda x, draw: draw(), draw=rng.uniform),
        lambda rng: lambda x, source=rng: source.uniform(),
    ],
)
def test_a_random_generator_is_noticed_wherever_it_is_held(hold, tmp_path):
    study = {"generator": uniform, "methods": {"m": hold(np.random.default_rng(0))}}
    with pytest.warns(UserWarning, match="the results of m are not reproducible"):
        simstudy.run(study, ["replicates=20", "cluster=serial"], tmp_path)


@pytest.mark.parametrize("form", ["'{}'", "fname='{}'", "fname=pathlib.Path('{}')"])
def test_a_data_file_that_a_partial_names_counts_by_its_content(form, tmp_path):
    def key(text):
        (file := tmp_path / "data.csv").write_text(text)
        partial = f"functools.partial(numpy.loadtxt, {form.format(file)})"
        return key_of(f"import numpy, pathlib\nf = {partial}")

    assert key("1") == key("1") != key("2")


def test_lambdas_on_one_line_each_count_by_their_source():
    first, second = lambda x: x + 1, lambda k: lambda x: x * k
    texts = [code_text(function.__code__) for function in (first, second, second(2))]
    assert texts == ["lambda x: x + 1", "lambda k: lambda x: x * k", "lambda x: x * k"]


def uniform(rng, unused=0):
    return rng.uniform()


@dataclasses.dataclass
class Uniform:
    unused: int

    def __call__(self, rng):
        return rng.uniform()


def closure(unused):
    def draw(rng):
        return uniform(rng, unused)

    return draw


def draws(generators, out, **more):
    study = {
        "grid": {"law": [{"name": generator} for generator in generators]},
        "methods": {"same": lambda x: x},
    }
    results = simstudy.run(study | more, ["replicates=2", "cluster=serial"], out)
    return results.pvalues.values.reshape(len(generators), -1).tolist()


@pytest.mark.parametrize(
    "pair",
    [
        (lambda rng: rng.uniform(), lambda rng: rng.uniform(0, 1)),
        (functools.partial(uniform, unused=1), functools.partial(uniform, unused=2)),
        (uniform, functools.partial(uniform, unused=2)),
        (closure(1), closure(2)),
        (Uniform(1), Uniform(2)),
        (Uniform(1).__call__, Uniform(2).__call__),
    ],
)
def test_generators_of_one_name_have_their_own_streams_in_any_company(pair, tmp_path):
    first, second = draws(pair, tmp_path / "both")
    assert first != second
    assert draws(pair[1:], tmp_path / "alone") == [second]


def test_generators_that_seeds_cannot_tell_apart_share_streams_only_if_asked(tmp_path):
    pair = [
        eval("lambda rng: rng.uniform() * k", {"k": k, "__name__": "__main__"}) for k in (1, 0.5)
    ]
    with pytest.raises(InputError, match="would share their random numbers"):
        draws(pair, tmp_path)
    first, second = draws(pair, tmp_path, common_random_numbers=["law"])
    assert first == [2 * value for value in second]


@pytest.mark.parametrize(
    "more",
    [
        {"derive": {"p": "len(beta)"}},
        {"exclude": ["beta == [0, 1]"]},
        {"exclude": ["f == 'median'"]},
        {"report": {"truth": {"a": "len(beta)"}}},
    ],
)
def test_an_expression_does_not_take_the_label_of_an_object_for_its_value(more):
    study = {
        "generator": {"name": uniform, "beta": np.arange(2)},
        "grid": {"f": [np.mean, np.median]},
        "methods": [uniform],
    }
    with pytest.raises(InputError, match=r"cannot see into (beta|f), a Python object"):
        load_study(study | more)
    cells = load_study(study | {"exclude": ["f == '<median>'"]}).cells()
    assert [cell.is_excluded for cell in cells] == [False, True]


@pytest.mark.parametrize(
    ("axis", "values"),
    [
        (np.arange(-0.3, 0.11, 0.1), [-0.3, -0.2, -0.1, 0, 0.1]),
        (np.arange(-1, 1, 0.01), [k / 100 for k in range(-100, 100)]),
        (np.linspace(0, 1, 4), [0, 0.333333333333333, 0.666666666666667, 1]),
        (np.array([0.1, 0.7], dtype="float32"), [0.1, 0.7]),
        (np.array([1e-30, 1e-20, 1]), [1e-30, 1e-20, 1]),
    ],
)
def test_an_array_as_an_axis_has_the_values_that_were_meant(axis, values):
    study = load_study({"generator": uniform, "grid": {"unused": axis}, "methods": [uniform]})
    assert [cell["unused"] for cell in study.cells()] == values


def test_the_draws_with_an_array_as_an_argument_survive_an_upgrade(tmp_path, monkeypatch):
    generators, more = [uniform], {"generator": {"unused": np.arange(3)}}
    before = draws(generators, tmp_path / "before", **more)
    real = values.package_version
    monkeypatch.setattr(values, "package_version", lambda name: real(name) + ".post1")
    assert draws(generators, tmp_path / "after", **more) == before


def test_what_is_no_study_is_refused():
    with pytest.raises(InputError, match="a study is a file, a name or a dict, not a function"):
        simstudy.run(uniform)


def test_it_is_the_same_study_as_its_yaml_and_runs_what_is_loaded(throwaway, monkeypatch):
    t = {"name": "scipy.stats:ttest_1samp", "popmean": 0}
    throwaway.configure(methods={"coin": "model.py:coin", "t": t})
    from_file = throwaway.run().pvalues.values
    monkeypatch.syspath_prepend(throwaway.folder)
    monkeypatch.setitem(sys.modules, "model", None)
    del sys.modules["model"]
    model = importlib.import_module("model")
    throwaway.edit("model.py", "rng.uniform()", "0.5")
    study = throwaway.config | {
        "generator": model.normal,
        "grid": {"mean": np.linspace(0, 1, 2)},
        "methods": {"coin": model.coin, "t": t | {"name": stats.ttest_1samp}},
    }
    results = simstudy.run(study, ["cluster.workers=1"], throwaway.folder / "out")
    np.testing.assert_array_equal(results.pvalues, from_file)
    with pytest.raises(InputError, match="did you mean 'replicates'"):
        simstudy.run(study | {"replicate": 5})


def test_objects_may_be_arguments_and_lambdas_stay_apart(tmp_path):
    def draw(rng, law, weights):
        return weights * law.rvs(len(weights))

    study = {
        "generator": {"name": draw, "weights": np.array([1, 2, 3])},
        "grid": {"law": [stats.uniform(), stats.uniform(10)]},
        "methods": {
            "low": {"name": lambda x, f: f(x), "f": np.min, "returns": "estimate"},
            "high": {"name": lambda x: x[-1], "returns": "estimate"},
        },
        "replicates": 20,
        "cluster": "serial",
    }
    first, again = (simstudy.run(study, out=tmp_path / out).replicates["estimate"] for out in "ab")
    np.testing.assert_array_equal(first, again)
    assert len(np.unique(first[0, 1])) == 20
    assert (first[1].min("replicate") // 10).values.tolist() == [1, 3]


@pytest.mark.parametrize(
    ("more", "overrides"),
    [
        ({"methods": {"t": stats.ttest_ind}}, []),
        ({"methods": {"t": {"_target_": "scipy.stats.ttest_ind"}}}, []),
        ({"defaults": ["parent"]}, []),
        ({}, ["methods.t=scipy.stats:ttest_ind"]),
    ],
)
def test_a_partial_does_not_take_the_place_of_its_function(more, overrides, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "parent.yaml").write_text("methods: {t: 'scipy.stats:ttest_ind'}")
    welch = functools.partial(stats.ttest_ind, equal_var=False)
    study = more | {
        "generator": lambda rng: (rng.normal(0, 5, 4), rng.normal(0, 1, 30)),
        "methods": {"welch": welch, **more.get("methods", {})},
    }
    df = simstudy.run(study, ["replicates=3", "cluster=serial", *overrides]).replicates["df"]
    assert (df.sel(test="t") == 4 + 30 - 2).all()
    assert (df.sel(test="welch") < 10).all()


def test_a_lambda_as_the_score_does_not_hide_which_lambda_the_method_is(tmp_path):
    def scores(**methods):
        study = {
            "generator": lambda rng: rng.uniform(),
            "methods": methods,
            "score": lambda output: {"whole": output // 1},
        }
        results = simstudy.run(study, ["replicates=3", "cluster=serial"], tmp_path)
        return results.replicates["whole"].isel(replicate=0).values.tolist()

    with warnings.catch_warnings(action="ignore", category=UserWarning):
        assert scores(a=lambda x: x + 1, b=lambda x: x + 2) == [1, 2]
        assert scores(a=lambda x: x + 3) == [3]


def test_what_cannot_be_identified_is_said_and_never_reused(throwaway):
    space = {"log": throwaway.folder / "hidden.calls"}
    exec("def hidden(x):\n    log.write_text('.')\n    return eval('x[0] % 1')", space)
    study = {
        "generator": lambda rng: rng.normal(size=2),
        "methods": [space["hidden"]],
        "replicates": 3,
    }
    for _ in range(2):
        with pytest.warns(UserWarning, match=r"cannot be identified \(hidden calls eval\)"):
            simstudy.run(study, ["cluster=serial"], throwaway.out)
        assert throwaway.calls("hidden")


def test_what_cannot_travel_is_named():
    with pytest.raises(InputError, match="f cannot be copied to workers"):
        pack(functools.partial(print, threading.Lock()), "f", ())


CELLS = [
    """
    import pathlib, numpy as np, simstudy
    from scipy import stats
    def count(name):
        with pathlib.Path(FOLDER, name + ".calls").open("a") as file:
            file.write(".")
    def two_groups(rng, n):
        return rng.normal(size=(2, n))[0], rng.normal(size=n)
    def kept(x, y):
        count("kept")
        return stats.ttest_ind(x, y)
    """,
    """
    def edited(x, y):
        count("edited")
        return stats.ranksums(x, y, alternative="SIDE").pvalue
    """,
    """
    study = {"generator": two_groups, "grid": {"n": [5, 9]}, "methods": [kept, edited]}
    simstudy.run(study, ["replicates=20", "cluster.workers=2", "verify=false"])
    """,
]


def test_in_a_jupyter_kernel_only_an_edited_method_is_recomputed_and_only_once(throwaway):
    from jupyter_client.manager import start_new_kernel

    def execute(*cells, side):
        shown = []
        for cell in cells:
            code = (
                textwrap.dedent(cell)
                .replace("SIDE", side)
                .replace("FOLDER", repr(str(throwaway.folder)))
            )
            reply = client.execute_interactive(code, timeout=180, output_hook=shown.append)
            assert reply["content"]["status"] == "ok", reply["content"]
        return "".join(message["content"].get("data", {}).get("text/html", "") for message in shown)

    kernel, client = start_new_kernel(cwd=throwaway.folder)
    try:
        page = execute(*CELLS, side="less")
        assert '<progress value="40" max="40">' in page
        assert "Rejection rate" in page
        assert (throwaway.calls("kept"), throwaway.calls("edited")) == (40, 40)
        execute(*CELLS[1:], side="greater")
        assert (throwaway.calls("kept"), throwaway.calls("edited")) == (0, 40)
        kernel.restart_kernel()
        client.wait_for_ready(timeout=180)
        execute(*CELLS, side="greater")
        assert (throwaway.calls("kept"), throwaway.calls("edited")) == (0, 0)
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)


def test_a_series_of_truths_goes_by_its_index(tmp_path):
    def fit(x):
        return pd.Series({"a": 1 + x, "b": 5 + x})

    study = {"generator": lambda rng: rng.normal(0, 1e-6), "replicates": 20, "cluster": "serial"}
    study["methods"] = {"m": {"name": fit, "returns": "estimate"}}
    study["report"] = {"truth": pd.Series({"b": 5, "a": 1})}
    bias = simstudy.run(study, out=tmp_path / "out").measure("bias")["bias"]
    assert bias.values.ravel().tolist() == pytest.approx([0, 0], abs=1e-5)
