"""Measures, tables and plots of real runs."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simstudy
from simstudy.cli import main
from simstudy.errors import InputError
from simstudy.report import style, terminal_table
from simstudy.report.tabulate import tabulate
from simstudy.report.view import View

Z_ONLY = {"z": "model.py:z_test"}
LINKED = {"at": [{"sd": 1, "n": 4}, {"sd": 1, "n": 9}, {"sd": 2, "n": 4}], "mean": [0, 1]}


def table_of(results, **options):
    return tabulate(View(results, options))


def entries_of(table):
    return {
        (*row, *column): entry
        for row, entries in zip(table.rows, table.entries, strict=True)
        for column, entry in zip(table.columns, entries, strict=True)
    }


def test_each_entry_is_its_cells_rate_in_any_layout(results):
    cell = results.cube.sel(n=16, mean=0.5, test="half.second", alpha=0.05)
    rate, mcse = cell["rejection_rate"].item(), cell["mcse"].item()
    default = entries_of(table_of(results))
    assert default["16", "half.second", "μ = 0.5"].text == f"{rate:.3f} ({mcse:.3f})"
    nested = table_of(results, rows=["mean"], columns=["n", "test"], percent=True, errors=False)
    assert entries_of(nested)["0.5", "n = 16", "half.second"].text == f"{100 * round(rate, 3):.1f}"
    assert nested.header()[0] == [("n = 4", 5), ("n = 16", 5)]


def test_a_new_alpha_is_computed_from_the_replicates(results):
    pvalues = results.pvalues.sel(n=4, mean=0.5, test="z").values
    rates = results.measure(alpha=[0.2, 0.01], where={"n": 4}).sel(mean=0.5, test="z")
    assert rates["rejection_rate"].values.tolist() == [[(pvalues <= a).mean() for a in (0.2, 0.01)]]


def test_measures_of_a_run_match_their_closed_forms(results):
    def assert_near(name, expected, test, **options):
        measure = results.measure(name, **options).sel(n=16, mean=0.5, test=test)
        assert measure[name].item() == pytest.approx(expected, abs=4 * measure["mcse"].item())

    power, loose_power = stats.norm.sf(stats.norm.isf(0.05) / np.array([1, 2]) - 2)
    assert_near("adjusted_power", power, "loose")
    assert_near("paired_difference", loose_power - power, "loose", baseline="z")
    assert_near("bias", 0, "median", truth="mean")
    assert_near("bias", -0.5, "half.first", truth={"z": "mean", "half.*": 1})
    assert_near("empirical_se", 0.25, "z")
    assert_near("rmse", np.hypot(0.25, 0.5), "z", truth=0)
    assert_near("coverage", 2 * stats.norm.cdf(1) - 1, "z", truth="mean")


def test_only_sizes_are_flagged_and_only_failures_marked(results):
    marks = {key: entry.marks for key, entry in entries_of(table_of(results, labels={})).items()}
    assert {key for key in marks if "†" in marks[key]} == {key for key in marks if "flaky" in key}
    assert marks["4", "loose", "mean = 0"] == "*"
    assert not any("*" in marks[key] for key in marks if "mean = 0.5" in key)


@pytest.mark.parametrize(
    ("format", "failed", "missing"),
    [("text", "†", "‡"), ("md", "†", "‡"), ("tex", r"\dagger", r"\ddagger")],
)
def test_failed_and_missing_replicates_are_marked(unfinished, format, failed, missing):
    text = unfinished.table(format, measures=["rejection_rate"])
    assert text.count(failed) == 3 + 1
    assert text.count(missing) == 5 + 1
    assert "Unfinished: 400 replicates not yet computed." in text


def test_tidy_csv_has_the_cubes_numbers_and_the_counts(unfinished):
    frame = pd.read_csv(io.StringIO(unfinished.table("csv")))
    assert (frame["n_valid"] + frame["n_failed"] + frame["n_missing"] == 400).all()
    assert frame["n_missing"].sum() == 5 * 400
    cube = unfinished.cube["rejection_rate"].drop_sel(test="median")
    np.testing.assert_allclose(frame["rejection_rate"], cube.values.ravel(), rtol=1e-12)


def test_a_cell_that_met_its_target_is_not_missing(run_study):
    results = run_study("target_mcse=0.03", "grid.mean=[0,0.8]", methods=Z_ONLY)
    assert results.cube["n_valid"].min() < 400
    shutil.rmtree(results.path / "cube.zarr")
    next((results.path / "replicates").iterdir()).unlink()
    missing = simstudy.open_results(results.path).measure()["n_missing"]
    assert (missing > 0).sum() == 1


def test_linked_parameters_can_be_placed_apart(run_study):
    results = run_study("replicates=20", grid=LINKED, methods=Z_ONLY)
    assert table_of(results).stub == ("sd", "n", "test")
    entries = entries_of(table_of(results, rows=["sd"], columns=["n"]))
    assert [key for key, entry in entries.items() if not entry.text] == [
        ("0", "2", "z", "n = 9"),
        ("1", "2", "z", "n = 9"),
    ]
    assert [axes.get_title() for axes in results.plot("size").axes] == [
        "sd = 1, n = 4",
        "sd = 1, n = 9",
        "sd = 2, n = 4",
    ]


def test_a_study_with_one_cell_and_only_estimates(run_study):
    results = run_study("replicates=20", grid=None, methods={"m": "model.py:median"}, report={})
    assert terminal_table(results).startswith("Mean of estimate; 20 replicates")
    assert "Bias" in results.page(truth=0)


def test_a_measure_says_what_it_lacks(results, tmp_path):
    with pytest.raises(InputError, match=r"bias needs report\.truth"):
        results.measure("bias")
    with pytest.raises(InputError, match=r"did you mean 'half\.first'"):
        results.measure("paired_difference", baseline="half.frist")
    shutil.copytree(results.path / "cube.zarr", tmp_path / "cube.zarr")
    cube_only = simstudy.open_results(tmp_path)
    assert terminal_table(cube_only) == terminal_table(results)
    with pytest.raises(InputError, match="only a cube"):
        cube_only.measure("adjusted_power")


def test_power_curves_draw_the_cubes_rates(results):
    figure = results.plot("power", tests=["loose", "z"], highlight=["z"])
    assert [axes.get_title() for axes in figure.axes] == ["n = 4", "n = 16"]
    loose, z, nominal = figure.axes[1].lines
    expected = results.cube["rejection_rate"].sel(n=16, test="loose", alpha=0.05)
    np.testing.assert_array_equal(loose.get_xydata(), np.c_[[0, 0.5], expected])
    assert z.get_color() == "black"
    assert list(nominal.get_ydata()) == [0.05, 0.05]
    assert len(figure.axes[1].collections) == 2


def test_a_shared_null_starts_every_panel(run_study):
    points = [{"n": 2, "mean": 0}, {"n": 4, "mean": 1}, {"n": 9, "mean": 2}]
    block = {"null_cell": points[0], "x": "mean", "panels": ["n"]}
    results = run_study("replicates=20", grid={"at": points}, methods=Z_ONLY, report=block)
    drawn = {axes.get_title(): list(axes.lines[0].get_xdata()) for axes in results.plot().axes}
    assert drawn == {"n = 4": [0, 1], "n = 9": [0, 2]}


def test_qq_plot_draws_the_null_cells_pvalues(results):
    line = results.plot("qq", tests=["z"]).axes[0].lines[-1]
    smallest = results.pvalues.sel(n=16, mean=0, test="z").values.min()
    np.testing.assert_allclose(line.get_xydata()[0], [np.log10(401), -np.log10(smallest)])


def test_a_qq_plot_says_when_it_leaves_out_tests(results, monkeypatch):
    monkeypatch.setattr("simstudy.report.study_plots.MOST_PANELS", 1)
    assert results.plot("qq").get_suptitle().startswith("The first 2 of ")


def test_heat_map_shows_the_correlations_of_theory(results):
    image = results.plot("correlation", tests=["z", "half"]).axes[0].images[0].get_array()
    np.testing.assert_allclose(image[[1, 2, 2], [0, 0, 1]], [0.5**0.5, 0.5**0.5, 0], atol=4 / 20)


def test_sixteen_lines_differ_without_colour():
    styles = style.line_styles(range(16)).values()
    assert len({(str(look["linestyle"]), look["marker"]) for look in styles}) == 16


def test_command_changes_the_block_and_saves_plots(results, tmp_path, capsys):
    words = ["measures=adjusted_power", "report.labels.half.first=A", "plots=[size]", "alpha=0.1"]
    command = ["report", str(results.path), "--format", "md", "--plots", str(tmp_path), *words]
    assert main(command) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("Size-adjusted power at α = 0.1")
    assert "| A " in printed
    assert "μ = 0.5" in printed
    assert (tmp_path / "size.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "size.png").read_bytes().startswith(b"\x89PNG")


def test_command_refuses_a_folder_without_results(tmp_path, capsys):
    assert main(["report", str(tmp_path)]) == 2
    assert "holds no simstudy run" in capsys.readouterr().err


@pytest.mark.parametrize("shapes", [([0, 0], [1, 1]), (None, 1), (0, "steep")])
def test_a_linked_value_that_the_cube_holds_as_text_still_picks_its_cell(run_study, shapes):
    points = [{"shape": shape, "mean": 0} for shape in shapes]
    results = run_study("replicates=40", grid={"at": points}, methods=Z_ONLY, report={})
    for name, key in {"adjusted_power": "null_cell", "paired_difference": "baseline"}.items():
        by_value, by_label = (
            results.measure(name, **{key: cell})[name]
            for cell in ({"shape": shapes[0]}, {"at": results.cube["at"].values[0]})
        )
        assert by_value.notnull().all()
        assert by_value.equals(by_label)


def test_command_refuses_a_flag_typed_as_a_key(results, capsys):
    assert main(["report", str(results.path), "format=tex"]) == 2
    assert "unknown key 'format' in report" in capsys.readouterr().err


def test_where_keeps_a_method_without_the_varied_option(run_study):
    methods = Z_ONLY | {"v": {"name": "model.py:z_test", "vary": {"inflate": [1, 2]}}}
    results, where = run_study("replicates=20", methods=methods, report={}), {"inflate": 2}
    assert results.measure(where=where)["test"].values.tolist() == ["z", "v[inflate=2]"]
    assert results.summary(where=where)["test"].unique().tolist() == ["z", "v[inflate=2]"]
