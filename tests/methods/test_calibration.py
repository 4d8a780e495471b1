import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from simstudy.methods import CalibrationWarning, cov_1samp
from simstudy.methods.calibration import chi_squared


@pytest.mark.parametrize("freedom", [19, 170, 10**9])
def test_chi_squared_tails_match_scipy(freedom):
    """The cube root is off by under 2% at these levels, even on 19 degrees of freedom."""
    z, law = np.array([-2.5, -1, 0, 0.5, 2, 3]), stats.chi2(freedom)
    size = np.abs(z) * law.std()
    expected = {
        "greater": law.sf(freedom + z * law.std()),
        "two-sided": law.sf(freedom + size) + law.cdf(freedom - size),
    }
    for alternative, pvalues in expected.items():
        found = chi_squared(z, np.full(6, freedom), alternative)
        assert_allclose(np.exp(found.log_pvalues), pvalues, rtol=0.02)


def test_a_warning_points_at_the_caller():
    with pytest.warns(CalibrationWarning) as caught:
        cov_1samp(np.random.default_rng(0).normal(size=(10, 5)), calibration="asymptotic")
    assert caught[0].filename == __file__
