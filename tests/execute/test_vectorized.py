import numpy as np
import pytest

from simstudy.config import load_study
from simstudy.diagnose.replay import replay
from simstudy.errors import RunError
from simstudy.plan import make_plan

MODEL = """
    from scipy.special import erfc

    def normals(rng, size, mean):
        return {"x": rng.normal(mean, 1, (size, 5))}
    normals.vectorized = 25

    def z_tests(x):
        count("z_tests")
        return erfc(abs(x.sum(axis=-1)) / math.sqrt(2 * x.shape[-1]))
    z_tests.vectorized = True

    def coins(x, rng):
        return {"a": rng.uniform(size=len(x))}
    coins.vectorized = True

    def fussy(x):
        if (x[:, 0] > 1.5).any():
            raise ValueError("too large")
        return np.full(len(x), 0.5)
    fussy.vectorized = True

    def first(x):
        return {"estimate": x[0]}
"""


@pytest.fixture(params=["normal", "normals"])
def study(request, throwaway):
    throwaway.model(MODEL)
    methods = "z_test", "z_tests", "coin", "coins", "fussy", "first"
    throwaway.use(*methods, generator=f"model.py:{request.param}", replicates=130)
    return throwaway


def test_both_forms_see_the_same_data(study):
    replicates = study.run().replicates.compute()
    np.testing.assert_allclose(*(replicates.pvalue.sel(test=t) for t in ("z_test", "z_tests")))
    assert study.calls("z_tests") <= 2 * 7
    assert len(np.unique(replicates.pvalue.sel(test=["z_test", "coins.a"]))) == 4 * 130

    too_large = replicates.estimate.sel(test="first") > 1.5
    assert too_large.any()
    np.testing.assert_array_equal(replicates.status.sel(test="fussy") == 2, too_large)


def test_extending_in_the_middle_of_a_block_changes_nothing(study):
    study.run("replicates=37")
    study.assert_equals_clean_run(study.run())


def test_a_library_function_is_vectorized_from_the_study_file(throwaway):
    plain = {"name": "scipy.stats:ttest_1samp", "popmean": 0}
    throwaway.configure(methods={"a": plain, "b": plain | {"axis": -1, "vectorized": True}})
    np.testing.assert_allclose(*throwaway.run().pvalues.transpose("test", ...), equal_nan=False)


def test_replay_repeats_a_row_of_a_block(study):
    stored = study.run().pvalues.sel(mean=0, replicate=112).compute()
    plan = make_plan(load_study(study.file))
    outputs = replay(plan, plan.cells[0], 112).outputs
    for test in ("z_test", "z_tests", "coin", "coins.a"):
        assert outputs[test]["pvalue"] == stored.sel(test=test)


@pytest.mark.parametrize(
    ("shape", "truth"),
    [("size", "2.0"), ("(size, 2)", "[2, 2]"), ("(size, 2)", "{0: 2, 1: np.full(size, 2)}")],
)
def test_a_block_may_share_one_truth(throwaway, shape, truth):
    throwaway.model(f"""
        def shared(rng, size, mean):
            return {{"x": rng.normal(mean, 1, {shape}), "truth": {truth}}}
        shared.vectorized = 25

        def itself(x):
            return {{"estimate": x}}
        itself.vectorized = True
    """)
    throwaway.use("itself", generator="model.py:shared")
    results = throwaway.run()
    expected = results.replicates.estimate.mean("replicate") - 2
    np.testing.assert_allclose(results.measure("bias")["bias"], expected, equal_nan=False)


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ('"other": list(x)', "a list with size=25 entries goes whole"),
        ('"other": pd.DataFrame(x)', "a DataFrame with size=25 entries goes whole"),
        ('"other": {"x": x}', "a dict with size=25 entries goes whole"),
        ('"truth": {"beta": np.ones(3)}', "size=25, not of shape (3,)"),
        ('"other": [1, 2, 3]', None),
    ],
)
def test_what_a_block_cannot_split_is_named(throwaway, capsys, part, message):
    throwaway.model(f"""
        import pandas as pd

        def block(rng, size, mean):
            x = rng.normal(mean, 1, (size, 5))
            return {{"x": x, {part}}}
        block.vectorized = 25

        def test(x, other=None):
            return z_test(x)
    """)
    throwaway.use("test", generator="model.py:block")
    if "truth" in part:
        with pytest.raises(RunError):
            throwaway.run()
        assert message in capsys.readouterr().err
    else:
        assert [message in m.text for m in throwaway.run().messages] == [True] * bool(message)
