import json

import numpy as np

from simstudy.config import load_study
from simstudy.config.floats import as_written

TEXT = """\
vars: {x: 2.0}
generator: {name: "m.py:g", n: 1e2, base: "${vars.x}", tag: "v${vars.x}", w: [1.0, {a: 2, b: 3.}]}
grid:
  d: range(0, 1.5, 0.5)
  k: [1, 2.0]
methods:
  m: {name: "m.py:f", c: 4.0, vary: {lam: [1, 2.0]}, score: {name: "m.py:s", t: 5.0}}
"""


def written(study, owner, arguments):
    return repr(as_written(json.loads(json.dumps(study.floats)), owner, arguments))


def test_a_decimal_point_is_remembered_and_the_study_stays_normalised(load):
    study = load(text=TEXT)
    cells = list(study.cells())
    fixed = {"n": 100, "base": 2, "tag": "v2", "w": [1, {"a": 2, "b": 3}]}
    assert repr(dict(cells[1])) == repr(fixed | {"d": 0, "k": 2})
    fixed |= {"base": 2.0, "w": [1.0, {"a": 2, "b": 3.0}]}
    assert written(study, "generator", cells[1]) == repr(fixed | {"d": 0.0, "k": 2.0})
    assert written(study, "generator", cells[4]) == repr(fixed | {"d": 1.0, "k": 1})
    assert written(study, "m.py:f", {"c": 4, "lam": 1}) == "{'c': 4.0, 'lam': 1}"
    assert written(study, "m.py:f", {"lam": 2, "t": 5}) == "{'lam': 2.0, 't': 5}"
    assert written(study, "m.py:s", {"t": 5}) == "{'t': 5.0}"


def test_an_override_says_anew_how_a_value_is_written(load):
    study = load("vars.x=2", "generator.n=100.0", "grid.k=[1.0,2e0]", "grid.d=range(2)", text=TEXT)
    given = {"base": 2, "n": 100, "k": 1, "d": 0}
    assert written(study, "generator", given) == "{'base': 2, 'n': 100.0, 'k': 1.0, 'd': 0}"
    assert written(study, "generator", {"k": 2}) == "{'k': 2}"
    assert written(load("grid.base=[2]", text=TEXT), "generator", {"base": 2}) == "{'base': 2}"


def test_python_and_numpy_floats_are_remembered():
    def fit(x, c): ...

    study = load_study(
        {
            "generator": {"name": "m.py:g", "sd": np.float32(1)},
            "grid": {"base": np.linspace(0, 1, 3), "size": [{"n": 5, "sd": 2}, {"n": 6.0}]},
            "methods": [{"name": fit, "c": 1.0}],
        },
    )
    assert written(study, "generator", list(study.cells())[-1]) == repr(
        {"base": 1.0, "n": 6.0, "sd": 1.0}
    )
    (call,) = study.methods.values()
    assert written(study, call.name, call.options) == "{'c': 1.0}"


def test_verify_is_true_or_false(load, refusal):
    assert load().verify
    assert not load("verify=false").verify
    assert "verify must be true or false, not 3" in refusal("verify=3")
