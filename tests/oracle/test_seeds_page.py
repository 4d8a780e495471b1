"""The rules of docs/seeds.md that the made-up studies do not reach."""

import math
from pathlib import Path

import numpy as np
import pytest

import simstudy

from .plain_loop import hashed, seeded

MODEL = """
import numpy as np

def uniform(rng, **parameters):
    return rng.random()

def other(rng, **parameters):
    return rng.random()

def both(x, rng, **options):
    return {"estimate": x, "own": rng.random()}

def stacked(x, rng):
    return {"estimate": x, "own": rng.random(len(x))}

def only_alone(x, rng):
    (_,) = x
    return stacked(x, rng)

only_alone.vectorized = True
"""
UNIFORM, OTHER, BOTH = "model.py:uniform", "model.py:other", "model.py:both"


@pytest.fixture
def last_replicate(tmp_path, monkeypatch):
    """Run a study of three replicates, and give the draws of its generator and of its method."""
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text(MODEL)

    def run(**keys):
        study = {"seed": 5, "replicates": 3, "generator": UNIFORM, "methods": {"m": BOTH}}
        row = simstudy.run(study | keys, ["cluster=serial"], "out").to_frame().iloc[-1]
        return row["estimate"], row["own"]

    return run


def draws(g, m):
    return seeded([5, g, 2]).random(), seeded([5, g, 2, m]).random()


def test_values_are_hashed_as_they_are_read(last_replicate):
    given = {"a": (1.0, -0.0, 1e-5), "b": "inf", "c": {"z": None, "θ": True}, "d": np.float32(2)}
    read = {"a": [1, 0, 1e-5], "b": math.inf, "c": {"θ": True, "z": None}, "d": 2}
    found = last_replicate(
        generator={"name": UNIFORM, **given}, methods={"m": {"name": BOTH, **given}}
    )
    assert found == draws(hashed(UNIFORM, read), hashed(BOTH, read))


def test_a_name_is_hashed_as_it_is_written(last_replicate):
    found = last_replicate(generator="model:uniform", methods={"m": "./model.py:both"})
    assert found == draws(hashed("model:uniform", {}), hashed("./model.py:both", {}))


def test_linked_and_derived_parameters_count(last_replicate):
    grid = {"law": [{"name": UNIFORM}, {"name": OTHER, "k": 2}], "n": [3]}
    found = last_replicate(generator={"p": 1}, grid=grid, derive={"share": "n * 0.1"})
    assert found == draws(hashed(OTHER, {"p": 1, "k": 2, "n": 3, "share": 0.3}), hashed(BOTH, {}))


def test_common_generators_and_what_derives_from_common_parameters_do_not(last_replicate):
    found = last_replicate(
        generator={"p": 1},
        grid={"law": [{"name": UNIFORM}, {"name": OTHER, "k": 2}], "n": [3]},
        derive={"twice": "2 * n", "q": "p + 1"},
        common_random_numbers=["law", "n"],
    )
    assert found == draws(hashed("", {"p": 1, "q": 2}), hashed(BOTH, {}))


def test_vectorized_counts_as_an_option_and_a_stack_has_one_stream(last_replicate):
    _, own = last_replicate(methods={"m": {"name": "model.py:stacked", "vectorized": True}})
    m = hashed("model.py:stacked", {"vectorized": True})
    assert own == seeded([5, hashed(UNIFORM, {}), 0, m]).random(100)[2]


def test_the_replicates_of_a_stack_that_fails_have_their_own_streams(last_replicate):
    found = last_replicate(methods={"m": "model.py:only_alone"})
    assert found == draws(hashed(UNIFORM, {}), hashed("model.py:only_alone", {}))
