import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from simstudy.contract.outputs import read_outputs


@pytest.mark.parametrize("result", [0.25, np.float32(0.25), np.array(0.25), np.array([0.25])])
def test_a_number_is_a_pvalue(result):
    assert read_outputs(result) == {("", "pvalue"): 0.25}


def test_scipy_result():
    result = stats.ttest_1samp([1, 2, 4], 0)
    expected = {("", "pvalue"): result.pvalue, ("", "statistic"): result.statistic}
    assert read_outputs(result) == expected


def test_components_and_mappings_name_outputs():
    parts = {1: SimpleNamespace(pvalue=0.1, zscore=2), math.inf: 0.2}
    result = {"u": SimpleNamespace(pvalue=0.3, components=parts), "e": {"estimate": 4}}
    assert read_outputs(result) == {
        ("u", "pvalue"): 0.3,
        ("u.1", "pvalue"): 0.1,
        ("u.1", "zscore"): 2,
        ("u.inf", "pvalue"): 0.2,
        ("e", "estimate"): 4,
    }


def test_a_vector_of_statistics_is_left_out():
    assert read_outputs(SimpleNamespace(pvalue=0.5, statistic=np.ones(3))) == {("", "pvalue"): 0.5}


@pytest.mark.parametrize("result", [None, True, np.True_, "0.5", (1.0, 0.5), {}, np.ones(2), 1j])
def test_anything_else_is_refused(result):
    with pytest.raises(TypeError, match="the method returned"):
        read_outputs(result)
