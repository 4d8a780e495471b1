import functools
import importlib
import sys

import numpy as np
import pytest

import simstudy
import simstudy.generators
from simstudy.errors import InputError


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"generator": "one_factr"}, "unknown generator 'one_factr'; did you mean 'one_factor'"),
        ({"methods": {"m": "cov_1sample"}}, "did you mean 'cov_1samp'"),
        ({"methods": {"m": "model.py:ztest"}}, "'ztest' in model.py; did you mean 'z_test'"),
        ({"methods": {"m": "modle.py:z_test"}}, "does not exist.*did you mean 'model.py'"),
        ({"methods": {"m": "scipy.stats:ttest_indd"}}, "did you mean 'ttest_ind'"),
        ({"methods": {"m": "scipy.statz:ttest_ind"}}, "No module named 'scipy.statz'"),
        ({"methods": {"m": "model.py:NUMBER"}}, "not a function"),
        ({"methods": {"m": "broken.py:f"}}, r"ZeroDivisionError.*\(broken.py, line 2\)"),
        ({"methods": {"m": {"name": "scipy.stats:ttest_ind", "equal_vr": 0}}}, "mean 'equal_var'"),
        ({"methods": {"m": "__main__:f"}}, "in no file that workers can import"),
        ({"methods": {"m": "script.py:f"}}, "runs a study when imported"),
        ({"grid": {"meen": [0]}}, "unknown argument 'meen' of the generator.*mean 'mean'"),
        ({"generator": "model.py:needy"}, "needs 'p'"),
        ({"generator": "model.py:choosy"}, "refuses the cell mean=1: too large"),
    ],
)
def test_bad_names_are_refused_before_any_work(throwaway, keys, message):
    throwaway.write("broken.py", "\n1 / 0\n")
    throwaway.write("script.py", f"import simstudy\nsimstudy.run({str(throwaway.file)!r})\n")
    throwaway.model("""
        NUMBER = 1
        def needy(rng, mean, p): ...
        def choosy(rng, mean, limit=0.5): ...
        def _check(mean, limit):
            if mean > limit:
                raise ValueError("too large")
        choosy.check = _check
    """)
    throwaway.configure(**keys)
    with pytest.raises(InputError, match=message):
        throwaway.run()
    assert not throwaway.out.exists()


@pytest.mark.parametrize("form", ["x, y", "{'y': y, 'x': x}"])
def test_a_method_that_changes_its_input_affects_nothing(throwaway, form):
    throwaway.model(f"""
        FIXED = np.zeros(2)
        def pair(rng, mean, extras):
            extras.append(1)
            x, y = FIXED, [rng.uniform(), len(extras)]
            return {form}
        def vandal(x, y):
            pvalue = y[0] + x.sum() + (y[1] - 1)
            x += 1
            y[0] = 7
            return pvalue
        first = second = vandal
    """)
    throwaway.use("first", "second", generator={"name": "model.py:pair", "extras": []})
    results = throwaway.run()
    assert results.cube.n_failed.sum() == 0
    np.testing.assert_array_equal(*results.pvalues.transpose("test", ...))


def test_preparation_runs_once_in_each_cell(throwaway):
    throwaway.model("""
        def shifted(rng, mean, prepared, n=3):
            return rng.normal(size=n) + prepared
        def _shift(mean, n):
            count("generator")
            return 100 * mean * n
        shifted.prepare = _shift

        def pooled(x, prepared, draws):
            return {"estimate": prepared()}
        def _pool(generate, rng, draws):
            count("method")
            centre = np.mean([generate(rng) for _ in range(draws)])
            return lambda: centre
        pooled.prepare = _pool
    """)
    methods = {"pooled": {"name": "model.py:pooled", "draws": 300}, "z": "model.py:z_test"}
    throwaway.configure(generator="model.py:shifted", methods=methods)
    estimates = throwaway.run().replicates.estimate.sel(test="pooled").values
    assert (throwaway.calls("generator"), throwaway.calls("method")) == (2, 2)
    assert (estimates == estimates[:, :1]).all()
    np.testing.assert_allclose(estimates[:, 0], [0, 300], atol=4 / 30)


def test_preparation_may_name_the_cell_and_the_studys_seed(throwaway):
    throwaway.model("""
        def placed(x, prepared, study_seed=None):
            return {"estimate": prepared}
        placed.prepare = lambda cell, study_seed: cell["mean"] + study_seed
    """)
    methods = {"ours": "model.py:placed", "own": {"name": "model.py:placed", "study_seed": 70}}
    throwaway.configure(seed=30, methods=methods)
    estimates = throwaway.run().replicates.estimate.isel(replicate=0)
    assert estimates.sel(test="ours").values.tolist() == [30, 31]
    assert estimates.sel(test="own").values.tolist() == [70, 71]


def test_files_of_one_name_in_two_folders_stay_apart(throwaway):
    for folder, value in (("a", 0.25), ("b", 0.75)):
        throwaway.write(f"{folder}/statistics.py", f"def f(x):\n    return {value}\n")
    throwaway.configure(methods={"a": "a/statistics.py:f", "b": "b/statistics.py:f"})
    assert throwaway.run().pvalues[0, :, 0].values.tolist() == [0.25, 0.75]
    assert "model" not in sys.modules


def test_a_package_beside_the_study_is_found(throwaway):
    throwaway.write("mine/values.py", "P = 0.5\n")
    throwaway.write("mine/tests.py", "from .values import P\n\ndef f(x):\n    return P\n")
    throwaway.configure(methods={"m": "mine.tests:f"})
    assert (throwaway.run().pvalues == 0.5).all()
    throwaway.edit("mine/values.py", "0.5", "0.7")
    assert (throwaway.run().pvalues == 0.7).all()


def test_a_module_that_the_session_imported_earlier_is_read_again(throwaway, tmp_path, monkeypatch):
    library = tmp_path / "elsewhere" / "my_library.py"
    library.parent.mkdir()
    library.write_text("P = 0.5\n")
    monkeypatch.syspath_prepend(library.parent)
    old = importlib.import_module("my_library")
    library.write_text("P = 0.7\n")
    throwaway.model("from my_library import P\ndef constant(x):\n    return P\n")
    throwaway.use("constant")
    assert (throwaway.run().pvalues == 0.7).all()
    assert sys.modules.pop("my_library") is old


def test_data_files_count_by_content_and_are_found_from_the_study(throwaway, capsys):
    throwaway.model("""
        def from_file(rng, mean, file):
            count("generator")
            return np.loadtxt(file) + rng.normal()
    """)
    throwaway.write("data/x.csv", "1\n2\n")
    throwaway.configure(generator={"name": "model.py:from_file", "file": "data/x.csv"})
    assert throwaway.run().cube.n_failed.sum() == 0
    assert throwaway.calls("generator") == 120

    (throwaway.folder / "data/x.csv").rename(throwaway.folder / "y.csv")
    throwaway.run("generator.file=y.csv")
    assert throwaway.calls("generator") == 0

    throwaway.edit("y.csv", "2", "3")
    throwaway.run("generator.file=y.csv")
    assert throwaway.calls("generator") == 120
    assert "the file y.csv changed" in capsys.readouterr().err


def test_the_hooks_of_a_partial_get_what_it_binds(tmp_path):
    study = {
        "generator": functools.partial(simstudy.generators.independent, n=10),
        "grid": {"p": [3]},
        "methods": {"rows": {"name": lambda x: len(x) + x.mean() / 100, "returns": "estimate"}},
        "replicates": 3,
    }
    results = simstudy.run(study, ["cluster=serial"], tmp_path)
    assert (results.replicates["estimate"].round() == 10).all()
