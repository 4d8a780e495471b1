import json
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import simstudy
from simstudy.cli import main
from simstudy.errors import InputError


@pytest.mark.parametrize("removed", [None, "cube.zarr", "replicates"])
def test_the_committed_store_of_format_1_opens(tmp_path, removed):
    # Its generator returns the cell's p, and its method that p-value and a NaN where p is 0.5.
    folder = shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "old")
    if removed:
        shutil.rmtree(folder / removed)
    results = simstudy.open_results(folder)
    assert results.complete
    assert results.cube.test.values.tolist() == ["echo.p", "echo.picky"]
    np.testing.assert_array_equal(results.cube.rejection_rate[..., 0], [[1, 1], [0, np.nan]])
    assert results.cube.n_failed.values.tolist() == [[0, 0], [0, 4]]
    assert [message.count for message in results.messages] == [4]
    if removed == "replicates":
        with pytest.raises(InputError, match="the cube only"):
            _ = results.pvalues
    else:
        assert results.pvalues.sel(test="echo.p").values.tolist() == [[0.05] * 4, [0.5] * 4]


@pytest.mark.parametrize("removed", [None, "cube.zarr", "replicates"])
def test_the_committed_store_of_format_2_opens(tmp_path, removed):
    # The terms a and b miss their truths by `shift`, with a standard error of 1. k = 3 is excluded.
    folder = shutil.copytree(Path(__file__).with_name("format_2"), tmp_path / "old")
    if removed:
        shutil.rmtree(folder / removed)
    results = simstudy.open_results(folder)
    assert results.cube["shift"].values.tolist() == [0.5, 0.5, 3, 3]
    np.testing.assert_array_equal(
        results.measure("bias")["bias"][1:], [[0.5, 0.5, 3, 3], [np.nan] * 4]
    )
    assert results.measure("coverage")["coverage"][0].values.tolist() == [1, 1, 0, 0]
    if removed != "replicates":
        assert results.complete
        assert results.to_frame().groupby("k")["converged"].sum().to_dict() == {1: 16, 2: 0}


@pytest.mark.parametrize("removed", [None, "cube.zarr", "replicates"])
def test_the_committed_store_of_format_3_opens(tmp_path, removed):
    # A stored step doubles replicate + k, and the computed truth is 2k. b is excluded at k = 2.
    folder = shutil.copytree(Path(__file__).with_name("format_3"), tmp_path / "old")
    if removed:
        shutil.rmtree(folder / removed)
    results = simstudy.open_results(folder)
    assert results.complete
    np.testing.assert_array_equal(results.measure("bias")["bias"], [[3, 3], [3, np.nan]])
    if removed != "replicates":
        assert results.step("doubled", replicate=3, k=2) == 10
        assert results.to_frame()["parity"][:4].tolist() == ["odd", "even", "odd", "even"]


def test_a_newer_format_is_refused_and_left_alone(throwaway):
    throwaway.run()
    path = throwaway.out / "manifest.json"
    path.write_text(json.dumps({"format_version": 4}))
    for attempt in (throwaway.run, lambda: simstudy.open_results(throwaway.out)):
        with pytest.raises(InputError, match=r"format version 4.*upgrade simstudy"):
            attempt()
    assert json.loads(path.read_text()) == {"format_version": 4}
    assert (throwaway.out / "cube.zarr").exists()


def test_opening_results_runs_none_of_their_code(throwaway):
    throwaway.model("count('import')")
    throwaway.run()
    assert throwaway.calls("import") == 1
    shutil.rmtree(throwaway.out / "cube.zarr")
    simstudy.open_results(throwaway.out).replicates.compute()
    assert main(["status", str(throwaway.out)]) == main(["prune", str(throwaway.out)]) == 0
    assert throwaway.calls("import") == 0


def test_the_cube_opens_with_xarray_alone(throwaway):
    throwaway.configure(grid={"size": [{"n": 3, "mean": 0}, {"n": 9, "mean": 0.5}]})
    throwaway.run()
    code = (
        "import sys, xarray; cube = xarray.open_zarr(sys.argv[1]).load(); "
        "assert 'simstudy' not in sys.modules; "
        "print(cube.mcse.dims, *cube['size'].values, *cube.n.values)"
    )
    command = [sys.executable, "-W", "error::UserWarning", "-c", code, throwaway.out / "cube.zarr"]
    output = subprocess.run(command, capture_output=True, text=True, check=True)
    assert output.stdout == "('size', 'test', 'alpha') n=3,mean=0 n=9,mean=0.5 3 9\n"
    assert output.stderr == ""


def test_the_cube_follows_from_the_replicates(throwaway):
    throwaway.model("""
        def pooled(x):
            return {"pvalue": round(z_test(x), 1), "pvalue_se": 0.06}
    """)
    del throwaway.config["grid"]
    throwaway.use("pooled", "z_test", alpha=[0.1, 0.5])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        results = throwaway.run()
    pvalues = results.pvalues.sel(test="pooled").values
    rate = np.mean(pvalues <= 0.5)
    shared = np.mean(abs(pvalues - 0.5) < 0.12) / 4
    cell = results.cube.sel(test="pooled", alpha=0.5)
    assert cell.rejection_rate == rate
    assert float(cell.mcse) == pytest.approx(np.sqrt(rate * (1 - rate) / 60 + shared**2))
    derived = results.measure(alpha=[0.1, 0.3, 0.5]).sel(alpha=[0.1, 0.5])
    xr.testing.assert_allclose(*(x[["rejection_rate", "mcse"]] for x in (derived, results.cube)))
    assert results.config["seed"] == 1
    assert results.versions["numpy"] == np.__version__


def test_a_cell_is_one_file(throwaway):
    throwaway.run("replicates=20")
    throwaway.run()
    assert len(list((throwaway.out / "replicates").iterdir())) == 2


def test_no_two_variables_are_one_folder_where_case_does_not_count(throwaway):
    throwaway.model("""
        def both(rng, n, N):
            return rng.normal(N, 1, n)
        def shares(x):
            return {"a/b": x[0], "k": 1, "K": 2}
        shares.returns = "metric"
    """)
    throwaway.use("shares", generator="model.py:both", grid={"n": [1, 2], "N": [3, 4, 5]})
    cube = throwaway.run().cube
    folders = [path.name.casefold() for path in (throwaway.out / "cube.zarr").iterdir()]
    assert len(set(folders)) == len(folders) == len(cube.variables) + 1
    assert cube["mean_K"].sel(n=1, N=5) == 2
    shutil.rmtree(throwaway.out / "replicates")
    assert simstudy.open_results(throwaway.out).cube.equals(cube)
    assert "mean_a/b" in cube
