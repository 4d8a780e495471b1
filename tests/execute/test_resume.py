import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from simstudy.cli import main

COUNTED = """
    def a(x, level=1):
        count("a")
        return z_test(x)

    def b(x, rng):
        count("b")
        return rng.uniform() * 1.0
"""


@pytest.fixture
def study(throwaway):
    throwaway.model(COUNTED)
    throwaway.use("a", "b")
    throwaway.run()
    assert (throwaway.calls("a"), throwaway.calls("b")) == (120, 120)
    return throwaway


@pytest.mark.parametrize(
    ("override", "computed"),
    [
        ("alpha=[0.1,0.2]", (0, 0)),
        ("replicates=20", (0, 0)),
        ("grid.mean=[1e0,0e0]", (0, 0)),
        # As floats they reach the generator in another form, so three in each cell are replayed.
        ("grid.mean=[1.0,0.0]", (6, 6)),
        ("+methods.again=model.py:a", (0, 0)),
        ("replicates=75", (30, 30)),
        ("grid.mean=[0,0.5,1]", (60, 60)),
        ("methods.a.level=2", (120, 0)),
        ("seed=2", (120, 120)),
    ],
)
def test_only_what_is_missing_is_computed(study, override, computed):
    results = study.run(override)
    assert (study.calls("a"), study.calls("b")) == computed
    study.assert_equals_clean_run(results, override)


def test_reordering_axes_and_methods_changes_no_pvalue(throwaway):
    throwaway.use("z_test", "coin", grid={"mean": [0, 1], "n": [3, 4, 9]})
    first = throwaway.run().pvalues.compute()
    throwaway.use("coin", "z_test", grid={"n": [9, 3, 4], "mean": [1, 0]})
    second = throwaway.clean_run().pvalues.compute()
    xr.testing.assert_equal(second.transpose(*first.dims).reindex_like(first), first)


def test_dropping_deletes_nothing_until_pruned(study, capsys):
    study.use("a", grid={"mean": [0]})
    narrow = study.run().cube
    study.use("b", "a", grid={"mean": [0, 1]})
    study.run()
    assert (study.calls("a"), study.calls("b")) == (0, 0)

    study.use("a", grid={"mean": [0]})
    study.run()
    for options in (["--dry-run"], []):
        assert main(["prune", str(study.out), *options]) == 0
        assert " 180 replicate results" in capsys.readouterr().out
    assert study.run().cube.identical(narrow)
    study.use("a", "b", grid={"mean": [0, 1]})
    study.run()
    assert (study.calls("a"), study.calls("b")) == (60, 120)


def test_an_edit_recomputes_one_method_says_why_and_keeps_the_old(study, capsys):
    before = study.run().pvalues.compute()
    study.edit("model.py", "* 1.0", "* 0.5")
    after = study.run().pvalues.compute()
    assert (study.calls("a"), study.calls("b")) == (0, 120)
    assert "recomputing b: the code changed (model.py:b)" in capsys.readouterr().err
    np.testing.assert_array_equal(after.sel(test="b"), before.sel(test="b") / 2)

    study.edit("model.py", "* 0.5", "* 1.0")
    assert study.run().pvalues.compute().equals(before)
    assert study.calls("b") == 0


def test_a_finished_study_starts_no_cluster(study):
    code = (
        "import sys, simstudy, simstudy.clusters; del simstudy.clusters.open_client; "
        "assert simstudy.run(sys.argv[1], ['cluster=local'], sys.argv[2]).complete"
    )
    subprocess.run([sys.executable, "-c", code, study.file, study.out], check=True)


def test_workers_import_nothing_of_the_driver():
    code = "import sys, simstudy.worker.perform; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"xarray", "zarr", "hydra", "matplotlib", "pandas", "scipy", "numba"} & set(loaded)
