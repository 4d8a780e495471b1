import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from simstudy import generators
from simstudy.methods import glm_score, mean_1samp, mean_2samp
from simstudy.methods.means import scaling

RESPONSE = np.cos(np.arange(40))
CALLS = {
    "mean_1samp": mean_1samp,
    "mean_2samp": lambda x, **options: mean_2samp(x[:25], x[25:], **options),
    "unequal": lambda x, **options: mean_2samp(x[:30], 3 * x[30:], **options),
    "glm_score": lambda x, **options: glm_score(RESPONSE, x, np.arange(40), **options),
}
every_test = pytest.mark.parametrize("test", CALLS.values(), ids=CALLS)


@every_test
@pytest.mark.parametrize("p", [1, 8, 90])
def test_the_columns_units_change_nothing(test, p):
    rng = np.random.default_rng(p)
    x, units = rng.gamma(4, size=(40, p)) - 4, 10.0 ** rng.uniform(-20, 20, p)
    before, after = (test(d, omnibus=True, n_resamples=199, rng=0) for d in (x, x * units))
    assert (after.pvalue, after.leading) == (before.pvalue, before.leading)
    assert_allclose(*([part.zscore for part in r.parts.values()] for r in (before, after)), 1e-6)


@pytest.mark.parametrize("shape", [(10, 25), (25, 10)])
def test_whitening_is_the_matrix_power(shape):
    x, (n, p) = scaling.scaled(np.random.default_rng(1).normal(size=shape)), shape
    power = linalg.fractional_matrix_power(x.T @ x / n + p / n * np.eye(p), -0.75)
    assert_allclose(scaling.whitened(x), x @ power, atol=1e-10)


def test_it_finds_a_signal_that_a_factor_hides_and_says_which_part_did():
    rng = np.random.default_rng(2)
    x = rng.normal(size=(60, 40)) + 5 * rng.normal(size=(60, 1))
    x[:30] += np.tile([0.4, -0.4], 20)
    default, result = (mean_2samp(x[:30], x[30:], omnibus=o, rng=0) for o in (False, True))
    assert default.pvalue > 0.05 and result.pvalue < 0.001
    assert result.omnibus and not default.omnibus and result.leading.startswith("whitened")
    [marked] = [line for line in str(result).splitlines() if line.endswith("strongest")]
    assert marked.startswith(result.leading)
    assert pickle.loads(pickle.dumps(result)) == result


def test_skewed_columns_do_not_pass_for_a_shift(holds_level):
    rng = np.random.default_rng(3)
    data = (generators.one_sample(rng, 20, 200, distribution="exponential") for _ in range(300))
    holds_level([mean_1samp(x, omnibus=True, n_resamples=39, rng=rng).pvalue for x in data], 0.1)


@every_test
def test_options(test):
    x = np.random.default_rng(4).normal(size=(40, 5))
    result = test(x, omnibus=True, orders=[2, 7, math.inf], n_resamples=19)
    assert list(result.parts) == ["2", "7", "inf", "whitened 2", "whitened inf"]
    for options in {"calibration": "asymptotic"}, {"combine": "fisher"}, {"joint": False}:
        with pytest.raises(ValueError, match="omnibus=True resamples its own combination"):
            test(x, omnibus=True, **options)
