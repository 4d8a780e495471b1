"""Means over cells, against sums done by hand on the replicates."""

import numpy as np
import pytest

from simstudy.errors import InputError
from simstudy.measures import sample, stack
from simstudy.report.view import View
from simstudy.summarise import measuring

OFFSETS = {"plain": "model.py:estimate", "off": {"name": "model.py:estimate", "offset": 1}}


@pytest.fixture(scope="module")
def common(simulate):
    grid = {"sd": [1, 3], "sign": [1, -1], "idle": [0, 1, 2], "shift": [0, 1]}
    return simulate(grid, common_random_numbers=["sd", "sign", "idle"], methods=OFFSETS)


def test_independent_cells_add_their_variances(factorial, cube_only):
    cells = factorial.measure("coverage").sel(idle=[1])
    for results in (factorial, cube_only(factorial)):
        margin = results.measure("coverage", over=["law", "idle"], where={"idle": 1})
        assert margin["coverage"].dims == ("shift", "slope", "test")
        np.testing.assert_allclose(margin["coverage"], cells["coverage"].mean(["law", "idle"]))
        np.testing.assert_allclose(
            margin["mcse"] ** 2, (cells["mcse"] ** 2).sum(["law", "idle"]) / 4
        )
        assert (margin["n_cells"] == 2).all() and (margin["n_valid"] == 320).all()


@pytest.mark.parametrize("over", [["sd"], ["sign"], ["sd", "idle"]])
def test_common_random_numbers_give_the_error_of_each_replicates_mean(common, over):
    means = common.replicates["estimate"].mean(over)
    expected = means.std("replicate", ddof=1) / np.sqrt(60)
    np.testing.assert_allclose(common.measure("bias", over=over)["mcse"], expected, 1e-5, 1e-6)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in ("rmse", "empirical_se", "model_se_error", "any_rejection")),
        ("coverage", {"level": [0.5, 0.8]}),
        ("median", {"metric": "estimate"}),
        ("relative_precision", {"baseline": {"shift": 0}}),
        ("adjusted_power", {"null_cell": {"shift": 0}, "alpha": [0.2, 0.3]}),
    ],
)
def test_copies_of_a_cell_are_no_more_precise_than_one(common, name, options):
    one = common.measure(name, **options)["mcse"].isel(idle=0)
    assert one.max() > 0
    np.testing.assert_allclose(
        common.measure(name, over="idle", **options)["mcse"], one, 1e-5, 1e-9
    )


def test_cells_that_share_a_baseline_share_its_error(simulate):
    results = simulate({"shift": [0, 1, 2, 3]}, replicates=100)
    x = results.replicates["estimate"].squeeze("test").values
    options = {"of": "bias", "baseline": {"shift": 0}, "where": {"shift": [1, 2, 3]}}
    margin = results.measure("paired_difference", over="shift", **options)
    assert margin["mcse"].item() == pytest.approx((x[1:].mean(0) - x[0]).std(ddof=1) / 10, 1e-5)


def test_a_computed_truths_error_does_not_average_out_where_it_is_shared(simulate):
    truth = {"name": "model.py:oracle", "repeats": 20}
    results = simulate({"shift": [0, 5], "idle": [0, 1, 2]}, truth=truth, report={})
    errors = np.array([results.computed_truth(cell)[""].mcse for cell in (0, 3)])
    margin, cells = results.measure("bias", over="idle"), results.measure("bias")
    np.testing.assert_allclose(margin["truth_mcse"].squeeze(), errors, 1e-5)
    own = (cells["mcse"] ** 2 - cells["truth_mcse"] ** 2).sum("idle").squeeze() / 9
    np.testing.assert_allclose(margin["mcse"].squeeze() ** 2, own + errors**2, rtol=0.1)
    whole = results.measure("bias", over=["shift", "idle"])
    assert whole["truth_mcse"].item() == pytest.approx(np.hypot(*errors) / 2, 1e-5)
    with pytest.warns(UserWarning, match="Raise the truth's `repeats`"):
        tex = results.table("tex", over="idle", measures=["bias"])
    assert "own error is most of the error" in tex and "Raise" not in tex
    assert "Raise the truth's" in " ".join(results.table(measures=["bias"]).split())


def test_excluded_cells_and_methods_are_counted_and_marked(simulate):
    exclude = ["shift == 2 and idle == 1", "method == 'off' and shift == 0 and idle == 0"]
    results = simulate({"shift": [0, 1, 2], "idle": [0, 1]}, methods=OFFSETS, exclude=exclude)
    margin = results.measure("bias", over="shift")
    assert margin["n_cells"].values.tolist() == [[3, 2], [2, 2]]
    np.testing.assert_allclose(margin["bias"], results.measure("bias")["bias"].mean("shift"))
    table = results.table("md", over="shift", measures=["bias"])
    assert "Means over shift." in table and table.count("¶") == 4
    assert results.summary(over="shift", measures=["bias"])["n_cells_absent"].tolist() == [
        0,
        1,
        1,
        1,
    ]
    assert results.plot("bias", over="shift").axes[0].get_xlabel() == "idle"
    with pytest.raises(InputError, match="is of single cells"):
        results.plot("zip", over="shift")


def test_linked_axes(simulate):
    points = [{"shift": a, "slope": b} for a, b in [(0, 0), (0, 1), (1, 2)]]
    results = simulate({"setting": points, "idle": [0, 1]})
    cells = results.measure("bias")["bias"].values
    by_shift = results.measure("bias", over="slope")["bias"]
    np.testing.assert_allclose(by_shift.sel(shift=[0, 1]), [cells[:2].mean(0), cells[2]])
    np.testing.assert_allclose(results.measure("bias", over="setting")["bias"], cells.mean(0))
    assert set(results.effects("bias")["factor"]) == {"setting", "idle", "setting × idle"}
    with pytest.raises(InputError, match=r"shift is linked to slope.*name their axis, setting"):
        results.measure("bias", over="shift")


def test_a_measure_of_ones_own(factorial, common):
    def middle(replicates):
        return replicates["estimate"].to_numpy().mean()

    where = {"shift": 0, "slope": 0, "idle": 1}
    own = factorial.measure(middle, over="law", where=where, tests=["off"])
    bias = factorial.measure("bias", over="law", where=where, tests=["off"])
    assert own["middle"].item() == pytest.approx(bias["bias"].item())
    assert own["mcse"].item() == pytest.approx(bias["mcse"].item(), rel=0.2)
    with pytest.raises(InputError, match="may share random numbers"):
        common.measure(middle, over="sd")


def test_refusals(common, cube_only):
    with pytest.raises(InputError, match="needs the stored replicates, since cells may share"):
        cube_only(common).measure("bias", over="sd")
    with pytest.raises(InputError, match="sd is averaged over, so it cannot be in rows"):
        common.table(over="sd", rows=["sd"])
    with pytest.raises(InputError, match="unknown parameter 'test'"):
        common.table(over="test")
    with pytest.raises(InputError, match="over has no effect on ranking"):
        common.ranking("bias", over="sd")


def test_stacked_cells_measure_as_single_ones_in_chunks_do(common, monkeypatch):
    def measured():
        view = View(
            common, {"alpha": [0.05, 0.2], "level": [0.5, 0.9], "keep": {"estimate": [-3, 3]}}
        )
        requests = list(filter(stack.is_stackable, view.candidates("all")))
        view.compute(requests, requests)
        found = [view.batched(request) for request in requests]
        return [own | {"by_batch": own["by_batch"] * own["mcse"][..., None]} for own in found]

    stacked = measured()
    monkeypatch.setattr(measuring, "MOST_STACKED", 0)
    monkeypatch.setattr(sample, "MOST_HELD", 70)
    assert len(stacked) > 8
    for ours, single in zip(stacked, measured(), strict=True):
        for name, values in single.items():
            np.testing.assert_allclose(
                ours[name], values, 1e-9, 1e-6 if name == "by_batch" else 1e-12
            )
