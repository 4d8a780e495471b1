"""What the adaptive tests promise in common."""

import doctest
import math
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from simstudy import methods

RESPONSE = np.cos(np.arange(30))
OTHER = np.random.default_rng(0).normal(size=(25, 8))
CALLS = {
    "cov_1samp": methods.cov_1samp,
    "cov_2samp": lambda x, **options: methods.cov_2samp(x, OTHER, **options),
    "mean_1samp": methods.mean_1samp,
    "mean_2samp": lambda x, **options: methods.mean_2samp(x, OTHER, **options),
    "mean_ksamp": lambda x, **options: methods.mean_ksamp(x, np.arange(len(x)) % 3, **options),
    "glm_score": lambda x, **options: methods.glm_score(RESPONSE[: len(x)], x, **options),
}
every_test = pytest.mark.parametrize("test", CALLS.values(), ids=CALLS)


@pytest.fixture
def x():
    return np.random.default_rng(1).integers(-9, 9, size=(30, 8)).astype(float)


@every_test
def test_every_form_of_input_gives_one_result_and_stays_unchanged(test, x):
    expected, frame = test(x.copy(), rng=0), pd.DataFrame(x, columns=list("abcdefgh"))
    x.flags.writeable, letters = False, dict(enumerate("abcdefgh"))
    forms = [x, x.tolist(), x.astype(np.int8), x.astype(np.float32), np.asfortranarray(x)]
    assert all(test(form, rng=0) == expected for form in forms)
    for named in test(frame, rng=0), test(frame.astype("Int64"), rng=0):
        assert named.components == expected.components
        assert named.columns == tuple("abcdefgh")
        top = expected.contributors(1)[0].label
        assert named.contributors(1)[0].label == tuple(letters.get(j, j) for j in top)


@every_test
def test_a_result_prints_and_pickles(test, x):
    result = test(x, rng=0)
    lines = str(result).splitlines()
    assert f"{result.calibration} calibration" in lines[0]
    assert [line.split()[0] for line in lines[1:]] == ["order", *"123456", "inf", "adaptive"]
    assert pickle.loads(pickle.dumps(result)).contributors(99) == result.contributors(99)


@every_test
@pytest.mark.parametrize(
    ("value", "message"),
    [
        (math.nan, "x has NaN at row 2, column 'd'"),
        (math.inf, "x has an infinite value at row 2, column 'd'"),
        ("n/a", "x must hold real numbers, but has 'n/a' at row 2, column 'd'"),
    ],
)
def test_a_bad_value_is_placed(test, x, value, message):
    frame = pd.DataFrame(x, columns=list("abcdefgh"), dtype=object)
    frame.loc[2, "d"] = value
    with pytest.raises(ValueError, match=message):
        test(frame)


@every_test
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"orders": [1, 9]}, "orders must be whole numbers from 1 to 8 or math.inf, not 9"),
        ({"orders": []}, "at least one"),
        ({"orders": [2, 2]}, "each order once"),
        ({"combine": "max"}, "combine must be one of 'min', 'fisher', not 'max'"),
        ({"calibration": "exact"}, "calibration must be one of 'auto'"),
        ({"n_resamples": 0}, "n_resamples must be a whole number of at least 1, not 0"),
        ({"rng": "seed"}, "rng must be"),
    ],
)
def test_a_bad_option_is_named(test, x, options, message):
    with pytest.raises(ValueError, match=message):
        test(x, **options)


@every_test
@pytest.mark.filterwarnings("ignore::simstudy.methods.CalibrationWarning")
def test_too_few_rows_cut_the_default_orders_and_refuse_chosen_ones(test, x):
    with pytest.warns(methods.CalibrationWarning, match="above 5 are left out: x has only 6 rows"):
        assert 6 not in test(x[:6], n_resamples=99).components
    with pytest.raises(ValueError, match="order 6 needs at least 7 rows, but x has 6"):
        test(x[:6], orders=[1, 6])
    assert list(test(x[:6], orders=[2, 1], rng=0).components) == [1, 2]


@every_test
@pytest.mark.filterwarnings("ignore::simstudy.methods.CalibrationWarning")
@pytest.mark.parametrize("calibration", ["auto", "asymptotic", "permutation"])
@pytest.mark.parametrize("orders", [1, math.inf, [2.0, math.inf]])
def test_any_set_of_orders(test, x, calibration, orders):
    result = test(x, orders=orders, calibration=calibration, n_resamples=99, rng=0)
    assert list(result.components) == list(np.atleast_1d(orders))
    assert 0 < result.pvalue <= 1


def test_a_constant_column_is_named(x):
    x[:, [2, 5]] = 0.1
    with pytest.raises(ValueError, match=r"column 'c' \(and 1 more\) is constant"):
        methods.cov_1samp(pd.DataFrame(x, columns=list("abcdefgh")))
    with pytest.raises(ValueError, match=r"column 2 .* is constant within each group"):
        methods.mean_2samp(x[:15], x[15:] + 1)


def test_masked_values_count_as_missing(x):
    with pytest.raises(ValueError, match="x has NaN at row 0, column 0"):
        methods.cov_1samp(np.ma.masked_array(x, np.eye(30, 8)))


def test_frames_and_series_are_matched_by_name(x):
    first, second = (pd.DataFrame(d, columns=list("abcdefgh")) for d in (x, OTHER))
    expected = methods.mean_2samp(first, second, rng=0)
    assert methods.mean_2samp(first, second.iloc[:, ::-1], rng=0) == expected
    with pytest.raises(ValueError, match="x has a column 'a', but y has none of that name"):
        methods.mean_2samp(first, second.rename(columns={"a": "z"}))
    popmean = second.mean()
    expected = methods.mean_1samp(first, popmean.to_numpy(), rng=0)
    assert methods.mean_1samp(first, popmean[::-1], rng=0) == expected


@pytest.mark.parametrize("name", [*CALLS, "proportions_ksamp"])
def test_the_docstring_example_holds(name):
    namespace = {"np": np, name: getattr(methods, name)}
    [example] = doctest.DocTestFinder().find(namespace[name], globs=namespace)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_importing_the_methods_leaves_the_engine_alone():
    code = "import sys, simstudy.methods; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"dask", "distributed", "hydra", "xarray", "matplotlib"} & set(loaded)
