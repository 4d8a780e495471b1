import math

import numpy as np
import pytest

from simstudy.methods import resampling
from simstudy.methods.options import Options


def options(orders=(2, 4, 6), combine="min", n_resamples=999, stop_after=None, progress=None):
    return Options.checked(orders, combine, "auto", n_resamples, stop_after, True, 0, progress)


def replaying(rows):
    remaining = iter(rows)
    return lambda size: np.array([next(remaining) for _ in range(size)], dtype=float)


def test_each_order_stops_at_its_own_hth_exceedance():
    index = np.arange(1, 1000)
    draws = np.column_stack([index % 2 == 0, index % 25 == 0, index % 300 == 0])
    result = resampling.separately(np.ones(3), replaying(draws), options())
    assert np.exp(result.log_pvalues) == pytest.approx([10 / 20, 10 / 250, 4 / 1000])


def test_a_null_data_set_stops_early_and_reports_progress():
    seen = []
    chosen = options(progress=lambda *counts: seen.append(counts))
    result = resampling.jointly(np.zeros(3), replaying(np.ones((999, 3))), chosen)
    assert (result.joint, result.n_resamples, seen) == (1, 19, [(19, 999)])


def test_an_extreme_data_set_reaches_the_floor():
    draws = np.random.default_rng(1).normal(size=(999, 3))
    assert resampling.jointly(np.full(3, 9.0), replaying(draws), options()).joint == 1 / 1000


@pytest.mark.parametrize("combine", ["min", "fisher"])
def test_joint_stopping_is_exact_for_dependent_orders(holds_level, combine):
    rng, chosen = np.random.default_rng(2), options(combine=combine, n_resamples=199, stop_after=5)

    def draw(size):
        return rng.normal(size=(size, 1)) + 0.3 * rng.normal(size=(size, 3))

    pvalues = [resampling.jointly(draw(1)[0], draw, chosen).joint for _ in range(3000)]
    for alpha in 0.01, 0.05:
        holds_level(pvalues, alpha, exact=alpha == 0.01)
    holds_level(pvalues, 0.06)


def test_separate_stopping_is_exact(holds_level):
    rng = np.random.default_rng(3)
    results = [resampling.maximum_alone(rng.normal(), rng.normal, options()) for _ in range(2000)]
    holds_level([math.exp(result.log_pvalues[0]) - 1e-12 for result in results], 0.05)


def test_rounding_does_not_split_a_tie():
    draws = np.full((999, 3), 0.3)
    assert resampling.jointly(np.full(3, 0.1 + 0.2), replaying(draws), options()).joint == 1
