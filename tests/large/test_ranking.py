"""Ranks of methods whose order is known."""

import numpy as np
import pytest

from simstudy.errors import InputError
from simstudy.summarise.covariance import Covariance
from simstudy.summarise.ranks import rank


def estimators(**options):
    return {label: {"name": "model.py:estimate", **own} for label, own in options.items()}


def test_each_measure_has_its_own_ideal(simulate):
    methods = estimators(low={"offset": -2}, right={}, wide={"offset": 0.5, "se": 9})
    results = simulate({"idle": [0, 1, 2]}, methods=methods, replicates=400)
    bias = results.ranking("bias")
    assert bias["test"].tolist() == ["right", "wide", "low"]
    assert bias["mean_rank"].tolist() == [1, 2, 3] and bias["share_best"].tolist() == [1, 0, 0]
    cells = results.measure("bias")["bias"].sel(test="low")
    assert bias["worst"][2] == cells.min() and bias["where"][2] == f"idle={cells.idxmin().item():g}"
    assert results.ranking("coverage")["test"].tolist() == ["right", "wide", "low"]
    assert results.ranking("bias", best="low")["test"].tolist() == ["low", "right", "wide"]
    assert results.ranking("interval_length")["mean_rank"][2] == 3
    with pytest.raises(InputError, match="mean has no ideal"):
        results.ranking("mean", metric="estimate")
    with pytest.raises(InputError, match="best must be low, high or a number"):
        results.ranking("bias", best="least")


def test_ties_go_by_the_paired_error(simulate):
    """The gap is a tenth of either bias's error, but it is the same on every data set."""
    methods = estimators(a={"offset": 3}, b={"offset": 3.01}, same={"offset": 3, "se": 2})
    ranks = simulate({"idle": [0, 1]}, methods=methods).ranking("bias").set_index("test")
    assert ranks["share_best"].to_dict() == {"a": 1, "same": 1, "b": 0}
    assert ranks["mean_rank"].to_dict() == {"a": 1.5, "same": 1.5, "b": 3}


def test_equal_methods_tie_at_the_nominal_rate_and_errors_match_the_spread():
    rng, shape = np.random.default_rng(0), (400, 2)
    errors, is_barred = Covariance.independent(np.ones(shape)), np.zeros(shape, dtype=bool)
    equal = rank(rng.normal(size=shape), np.inf, is_barred, errors)
    assert equal.share_best == pytest.approx(0.975, abs=3.5 * (0.025 * 0.975 / 400) ** 0.5)
    found = [rank(rng.normal([0, 1.5], size=shape), np.inf, is_barred, errors) for _ in range(40)]
    spread = np.std([ranks.mean_rank[0] for ranks in found])
    assert np.mean([r.mean_rank_mcse[0] for r in found]) == pytest.approx(spread, rel=3.5 / 80**0.5)


def test_power_counts_only_where_the_size_holds(simulate):
    shifts = {"exact": 0, "liberal": 1, "timid": -0.7}
    methods = {k: {"name": "model.py:z_test", "inflate": v} for k, v in shifts.items()}
    results = simulate({"shift": [0, 1.5, 2]}, methods=methods, replicates=300, report={})
    ranks = results.ranking(null_cell={"shift": 0})
    assert ranks["test"].tolist() == ["exact", "timid", "liberal"]
    assert ranks["n_oversized"].tolist() == [0, 0, 2] and set(ranks["where"]) == {"shift=1.5"}
    sizes = results.ranking(null_cell={"shift": 0}, where={"shift": 0})
    assert sizes["test"].tolist() == ["exact", "timid", "liberal"] and "n_oversized" not in sizes
    assert results.ranking(best="high")["test"][0] == "liberal"
    with pytest.raises(InputError, match=r"needs report\.null_cell"):
        results.ranking()


def test_a_method_gains_nothing_from_the_cells_that_it_skips(simulate, cube_only):
    methods = estimators(good={}, skips={"offset": 2}, bad={"offset": 4})
    exclude = ["method == 'skips' and shift > 0"]
    results = simulate({"shift": [0, 1, 2]}, methods=methods, exclude=exclude)
    with pytest.warns(UserWarning, match="ranks are over the cells that have all"):
        ranks = results.ranking("rmse")
    assert ranks["mean_rank"].tolist() == [1, 2, 3] and set(ranks["n_cells"]) == {1}
    assert ranks["where"].tolist() == ["shift=2", "shift=0", "shift=2"]
    assert set(results.ranking("rmse", tests=["good", "bad"])["n_cells"]) == {3}
    with pytest.raises(InputError, match="needs the stored replicates"):
        cube_only(results).ranking("bias")
