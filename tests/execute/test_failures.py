import numpy as np
import pytest

import simstudy
from simstudy.errors import RunError

FIRST = "def first(x):\n    return {'estimate': x[0]}\n"


@pytest.mark.parametrize(
    ("fault", "text"),
    [
        ("raise ValueError(f'got {x[0]}')", "ValueError: got "),
        ("raise SystemExit(3)", "SystemExit: 3"),
        ("return math.nan", "NaN"),
        ("return 1.5", "outside [0, 1]"),
        ("return -math.inf", "outside [0, 1]"),
        ("return None", "returned NoneType"),
    ],
)
def test_a_failure_is_neither_redrawn_nor_counted(throwaway, fault, text):
    throwaway.model(f"{FIRST}def faulty(x):\n    if x[0] > 1:\n        {fault}\n    return 0.0\n")
    throwaway.use("faulty", "first")
    results = throwaway.run()
    culprits = (results.replicates.estimate.sel(test="first") > 1).values
    cube = results.cube.sel(test="faulty")
    np.testing.assert_array_equal(results.replicates.status.sel(test="faulty"), 1 + culprits)
    np.testing.assert_array_equal(cube.n_failed, culprits.sum(axis=1))
    np.testing.assert_array_equal(cube.n_valid, (~culprits).sum(axis=1))
    assert (cube.rejection_rate == 1).all()
    (message,) = results.messages
    assert (message.source, message.kind, message.count) == ("faulty", "error", culprits.sum())
    assert (message.cell, message.replicate) == ("mean=0", culprits[0].argmax())
    assert text in message.text
    assert ("in faulty" in message.traceback) == fault.startswith("raise")


def test_outputs_fail_apart_and_a_bare_nan_fails_them_all(throwaway):
    throwaway.model("""
        def several(x):
            return math.nan if x[0] > 1 else {"a": 0.5, "never": math.nan}
    """)
    throwaway.use("several")
    cube = throwaway.run().cube
    assert cube.test.values.tolist() == ["several.a", "several.never"]
    assert (cube.n_valid + cube.n_failed == 60).all()
    assert (cube.n_valid.sel(test="several.a") > 0).all()
    assert cube.rejection_rate.sel(test="several.never").isnull().all()


@pytest.mark.filterwarnings("always")
def test_warnings_are_counted_by_replicate(throwaway):
    throwaway.model("""
        import warnings
        def noisy(x):
            for _ in range(2):
                warnings.warn("take care")
            return 0.5
    """)
    throwaway.use("noisy", "z_test")
    results = throwaway.run()
    found = [(m.source, m.kind, m.text, m.count) for m in results.messages]
    assert found == [("noisy", "warning", "UserWarning: take care", 120)]
    assert results.cube.n_failed.sum() == 0


@pytest.mark.parametrize("where", ["generator", "prepare", "method"])
def test_cells_with_no_valid_replicate_have_no_rate(throwaway, where):
    throwaway.model(f"""
        def fail(step, mean):
            if step == {where!r} and mean < 40:
                raise ValueError("no")
        def constant(rng, mean):
            fail("generator", mean)
            return mean
        def picky(x, prepared):
            fail("method", x)
            return 0.0
        picky.prepare = lambda generate, rng: fail("prepare", generate(rng))
    """)
    throwaway.use("picky", generator="model.py:constant", grid={"mean": list(range(41))})
    results = throwaway.run()
    assert results.complete
    assert results.cube.n_failed.values.ravel().tolist() == [60] * 40 + [0]
    np.testing.assert_array_equal(results.cube.rejection_rate.values.ravel(), [np.nan] * 40 + [1])


def test_a_method_that_fails_everywhere_stops_the_study_early(throwaway):
    throwaway.model("def hopeless(x):\n    count('hopeless')\n    raise KeyError('k')\n")
    throwaway.use("z_test", "hopeless", replicates=100_000)
    with pytest.raises(RunError, match="hopeless failed on all of the first replicates"):
        throwaway.run()
    assert throwaway.calls("hopeless") == 50
    results = simstudy.open_results(throwaway.out)
    assert not results.complete
    assert (results.n_missing == 100_000 - 25).all()
    assert results.cube.rejection_rate.sel(test="hopeless").isnull().all()


def test_failures_are_retried_only_on_request(throwaway, monkeypatch):
    throwaway.model("""
        def flaky(x, rng):
            count("flaky")
            if x[0] > 0.5 and "OUTAGE" in os.environ:
                raise OSError("the server is down")
            return rng.uniform()
    """)
    throwaway.use("flaky", "z_test")
    monkeypatch.setenv("OUTAGE", "1")
    failed = throwaway.run().cube.n_failed.sum()
    monkeypatch.delenv("OUTAGE")
    assert throwaway.run().cube.n_failed.sum() == failed > 0
    assert throwaway.calls("flaky") == 120
    results = throwaway.run(retry_failed=True)
    assert throwaway.calls("flaky") == failed
    assert results.messages == []
    throwaway.assert_equals_clean_run(results)
