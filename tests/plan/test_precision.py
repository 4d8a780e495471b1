import numpy as np
import pytest

from simstudy.config import load_study
from simstudy.diagnose.pilot import run_pilot
from simstudy.plan import make_plan


@pytest.fixture
def study(throwaway):
    grid = {"mean": [0, 0.9, 10]}
    throwaway.use("z_test", grid=grid, replicates=9000, min_replicates=200, target_mcse=0.01)
    return throwaway


def test_each_cell_runs_until_its_error_meets_the_target(study):
    cube = study.run().cube.squeeze()
    assert (cube.mcse <= 0.01).all()
    needed = np.maximum(cube.rejection_rate * (1 - cube.rejection_rate) / 0.01**2, 200)
    assert (cube.n_valid < 1.3 * needed).all()
    assert cube.n_valid[2] == 200


def test_the_maximum_holds(study):
    results = study.run("replicates=1000")
    assert results.complete
    assert results.cube.n_valid.max() == 1000


def test_no_rejection_yet_is_not_taken_for_no_error(study):
    assert study.run("min_replicates=10").cube.n_valid.min() > 100


@pytest.mark.parametrize("earlier", ["target_mcse=0.03", "target_mcse=0.007", "replicates=333"])
def test_what_is_stored_does_not_move_the_stopping_point(study, earlier):
    study.run(earlier)
    study.assert_equals_clean_run(study.run())


def test_pilot_bounds_the_replicates_and_the_disk(study):
    pilot = run_pilot(make_plan(load_study(study.file)))
    assert (pilot.replicates, pilot.size) == (27_000, 27_000 * 8)
    assert "at most 27,000 replicates" in str(pilot)


@pytest.mark.parametrize(
    ("report", "measure", "variance"),
    [({"truth": "mean"}, "bias", 1), ({"measures": "mse", "truth": "mean"}, "mse", 2)],
)
def test_the_target_governs_an_estimation_study(throwaway, report, measure, variance):
    throwaway.model("def first(x): return {'estimate': x[0]}")
    throwaway.use("first", replicates=9000, target_mcse=0.04, report=report)
    throwaway.run("replicates=150")
    results = throwaway.run()
    assert (results.cube[f"{measure}_mcse"] <= 0.04).all()
    assert (results.cube["n_valid"] < 1.6 * variance / 0.04**2).all()
    throwaway.assert_equals_clean_run(results)
