"""Reports of estimation studies, and tidy tables in and out."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import simstudy
from simstudy.errors import InputError
from simstudy.report import terminal_table

MODEL = """
import warnings
import numpy as np

def normal(rng, n, mean):
    return rng.normal(mean, 1, n)

def average(x):
    if x[0] > 1.5:
        warnings.warn("a far start")
    return {"estimate": x.mean(), "se": len(x) ** -0.5, "converged": x[1] < 1}

def middle(x):
    estimate = np.median(x) if x[2] < 2 else np.nan
    return {"estimate": estimate, "se": len(x) ** -0.5, "converged": x[2] < 2}
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("estimation")
    (folder / "model.py").write_text(MODEL)
    return simstudy.run(
        {
            "generator": f"{folder}/model.py:normal",
            "grid": {"n": [5, 20], "mean": [0, 0.5]},
            "methods": [f"{folder}/model.py:average", f"{folder}/model.py:middle"],
            "report": {"truth": "mean", "baseline": "average"},
        },
        ["replicates=200", "cluster=serial"],
        folder / "out",
    )


def test_it_leads_with_bias_and_coverage_and_speaks_of_no_test(study, tmp_path, check_page):
    text = terminal_table(study)
    assert text.startswith("Bias; 200 replicates per cell. The truth is mean.")
    assert "\nCoverage;" in text
    (tmp_path / "page.html").write_text(study.page(), encoding="utf-8")
    assert "test" not in check_page(tmp_path / "page.html", n_images=6).inner_text("body").replace(
        str(study.path.parent), ""
    )


def test_leading_measures_are_in_the_cube_and_serve_without_replicates(study, tmp_path):
    errors = study.replicates["estimate"] - study.cube["mean"]
    cube = xr.open_zarr(study.path / "cube.zarr")
    np.testing.assert_allclose(cube["bias"], errors.mean("replicate"))
    np.testing.assert_allclose(
        cube["bias_mcse"], errors.std("replicate", ddof=1) / cube["n_valid"] ** 0.5
    )
    shutil.copytree(study.path / "cube.zarr", tmp_path / "cube.zarr")
    assert terminal_table(simstudy.open_results(tmp_path)) == terminal_table(study)
    with pytest.raises(InputError, match="only a cube"):
        simstudy.open_results(tmp_path).measure("bias", truth=1)


def test_what_is_left_out_or_warned_of_is_counted_and_marked(study):
    rows = study.to_frame().query("n == 5 and mean == 0.5 and test == 'average'")
    kept = rows[rows["converged"] == 1]
    bias = study.measure("bias", keep="converged").sel(n=5, mean=0.5, test="average")
    assert bias["bias"] == pytest.approx(kept["estimate"].mean() - 0.5)
    assert (bias["n_dropped"], bias["n_warned"]) == (200 - len(kept), kept["warned"].sum())
    text = study.table("md", keep={"converged": True, "warned": False}, measures="bias")
    assert "where converged is true and warned is false" in text
    assert "§" not in text
    assert "§ Includes" in study.table("md", measures="bias")
    with pytest.raises(InputError, match="did you mean 'converged'"):
        study.table(keep="converge")


def test_a_failed_result_keeps_its_metrics(study):
    share = study.measure("mean", metric="converged").sel(test="middle")
    np.testing.assert_allclose(share["mean_"], study.cube["n_valid"].sel(test="middle") / 200)
    assert share["n_failed"].sum() == 0 < study.cube["n_failed"].sum()


def test_a_frame_goes_out_and_comes_back_with_the_same_measures(study):
    frame = study.to_frame().sample(frac=1, random_state=0)
    back = simstudy.from_frame(frame, ["n", "mean"], report=study.config["report"])
    keys = ["measure", "n", "mean", "test"]
    pd.testing.assert_frame_equal(
        *(r.summary().sort_values(keys, ignore_index=True) for r in (back, study))
    )


def test_csv_has_every_measure(study):
    wide, long = (pd.read_csv(io.StringIO(study.table(form))) for form in ("csv", "tidy"))
    for name, rows in long.groupby("measure"):
        np.testing.assert_array_equal(
            wide[name if name != "mean" else "mean_converged"], rows["value"]
        )
    assert {"bias", "relative_precision", "model_se", "interval_length"} <= set(wide)


def test_rows_that_say_nothing_are_dropped(study):
    assert "| average" not in study.table("md", measures="relative_precision")
    assert "mean = 0 " not in study.table("md", measures="relative_bias", columns="mean")
    assert "mean = 0 " not in study.table("md", measures="adjusted_power", null_cell={"mean": 0})


def test_the_plots_draw_the_measures(study):
    coverage = study.measure("coverage")["coverage"]
    assert list(study.plot("coverage", level=0.9).axes[0].lines[-1].get_ydata()) == [0.9, 0.9]
    colours = study.plot("zip").axes[0].collections[0].get_colors()
    assert np.mean((colours == colours[0]).all(axis=1)) == coverage[0, 0, 0]
    steps = study.plot("nested_loop").axes[1].lines[1].get_ydata()
    np.testing.assert_array_equal(steps[::2], coverage.sel(test="middle").values.ravel())
    dot = study.plot("lollipop").axes[1].lines[0]
    assert dot.get_xdata() == coverage[0, 0, 0].item()
    mean, truth = study.plot("estimates").axes[1].lines[:2]
    assert mean.get_xdata() == pytest.approx(0.5 + study.measure("bias")["bias"][0, 1, 0].item())
    assert truth.get_xdata() == 0.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"estimate": "B"}, "unknown column 'B'; did you mean 'b'"),
        ({"estimat": "b"}, "unknown field 'estimat'"),
        ({"estimate": "b", "replicate": "rep"}, "has the replicate 1 twice"),
        ({"estimate": "law"}, "something other than numbers"),
        ({"estimate": "b", "by": "n_missing"}, "n_missing is the name of a column of the report"),
    ],
)
def test_a_frame_that_cannot_be_read_is_refused(arguments, message):
    frame = pd.DataFrame({"law": ["a", "b"], "rep": [1, 1], "b": [0.1, 0.2], "n_missing": 5})
    with pytest.raises(InputError, match=message):
        simstudy.from_frame(frame, **arguments)


def test_a_frame_may_lack_cells_and_rows():
    frame = pd.DataFrame(
        {
            "n": [1, 1, 1, 2],
            "p": [1, 1, 1, 2],
            "how": list("aaba"),
            "rep": [7, 9, 9, 3],
            "estimate": 1,
        }
    )
    cube = simstudy.from_frame(frame, ["n", "p"], "how", "rep").cube
    assert cube["n_valid"].values.tolist() == [[[2, 1], [0, 0]], [[0, 0], [1, 0]]]
    assert cube["n_failed"].values.tolist() == [[[0, 1], [0, 0]], [[0, 0], [0, 1]]]
