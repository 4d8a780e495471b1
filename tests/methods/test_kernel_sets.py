from math import comb

import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

from simstudy.methods.kernels import columns
from simstudy.methods.kernels.symmetric import to_panels, unroll


def test_totals_over_sets_of_columns_equal_brute_force(oracle):
    rng = np.random.default_rng(0)
    x, signs = rng.normal(size=(9, 21)), rng.choice([-1.0, 1.0], (3, 9))
    members = [[20], [0, 5, 6, 19], list(range(3, 21))]
    sets = columns.Sets(np.concatenate(members), np.cumsum([0, *map(len, members)]))
    totals = columns.weighted_totals(to_panels(x), 21, signs, sets, unroll(6))
    for own, of_set in zip(members, totals, strict=True):
        for weights, found in zip(signs, of_set, strict=True):
            flipped = weights[:, None] * x[:, own]
            sums = [comb(9, a) * oracle.distinct_mean(flipped, a).sum() for a in range(1, 7)]
            t = stats.ttest_1samp(flipped, 0).statistic
            assert_allclose(found[:6], sums, rtol=1e-10)
            assert_allclose(found[columns.HIGHEST_T :], [t.max(), -t.min()], rtol=1e-10)
