"""A whole number that was written as a float is one, wherever the function can take one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simstudy
from simstudy.contract.calling.floats import Arguments

NAMES = st.sets(st.sampled_from("abcde"))


@given(floats=NAMES, sizes=NAMES)
def test_just_the_numbers_that_must_be_integers_become_so(floats, sizes):
    written = {name: 2.0 if name in floats else 2 for name in "abcde"}
    arguments = Arguments({"options": dict.fromkeys("abcde", 2)}, {"options": written})

    def call():
        options = arguments.given["options"]
        np.zeros([options[name] for name in sizes])
        return {name for name, value in options.items() if isinstance(value, float)}

    try:
        kept = call()
    except TypeError as error:
        kept = arguments.retry(call, error)
    assert kept == call() == floats - sizes


def shifted(rng, n, base, effect, k):
    mean = np.full(n, base)
    mean[: n // 2] = base + effect
    return mean, k


def difference(y, k, first):
    return {"estimate": y[:first].mean() - y[-k:].mean()}


@pytest.mark.parametrize("more", [{"grid": {"base": [0.5, 1.0]}}, {"derive": {"base": "n / 20"}}])
def test_a_level_stays_a_float_beside_a_size(tmp_path, more):
    study = {
        "generator": {"name": shifted, "n": 20.0, "effect": 0.4, "k": 3.0},
        "methods": {"m": {"name": difference, "first": 2.0}},
    }
    with pytest.warns(UserWarning, match="identical results"):
        results = simstudy.run(study | more, ["cluster=serial", "replicates=10"], tmp_path)
    np.testing.assert_allclose(results.to_frame()["estimate"], 0.4)


def test_writing_a_float_for_an_integer_recomputes_what_it_changes(throwaway):
    throwaway.model("def filled(rng, mean): return np.full(2, mean) + np.full(2, 0.5, type(mean))")
    throwaway.use("z_test", generator="model.py:filled", grid={"mean": [0.5, 1]})
    before = throwaway.run().pvalues.values
    throwaway.configure(grid={"mean": [0.5, 1.0]})
    results = throwaway.run()
    assert (results.pvalues.values[1] != before[1]).all()
    throwaway.assert_equals_clean_run(results)
