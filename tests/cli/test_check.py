from pathlib import Path

import pytest

from simstudy.cli import main

STUDY = """
generator: model.py:generate
grid: {n: [5, 10, 20]}
methods: {mine: model.py:method}
"""
GOOD = """\
import random, threading, warnings
import numpy as np
import pandas as pd
from scipy import stats
def generate(rng, n): return rng.normal(size=n), rng.normal(size=n)
def method(x, y): return stats.ttest_ind(x, y)
"""


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def check(code):
        Path("study.yaml").write_text(STUDY)
        Path("model.py").write_text(GOOD + code)
        return main(["check", "study.yaml"]), *capsys.readouterr()

    return check


@pytest.mark.parametrize(
    "code",
    [
        "",
        "def method(x, y, rng): return rng.uniform()",
        "def generate(rng, n): return {'x': pd.Series(rng.normal(size=n)), 'y': [1.0, 2, 4]}",
        "def generate(rng, n): return rng.binomial(1, 1e-9, n), np.arange(n)",
        "def method(x, y): return stats.ttest_ind(x, y, axis=1)\nmethod.vectorized = True",
        "def generate(rng, n, size): return tuple(rng.normal(size=(2, size, n)))\n"
        "generate.vectorized = True",
        "def generate(rng, n, size): return tuple(rng.choice(['a', 'bb'], (2, size)))\n"
        "def method(x, y): return np.where(x == y, 0.5, 0.2).reshape(len(x))\n"
        "generate.vectorized = method.vectorized = True",
    ],
)
def test_sound_code_passes(check, code):
    status, out, err = check(code)
    assert (status, err) == (0, "")
    assert out.startswith("study: no problems in 3 cells and 1 method.\nResults:\n  mine: pvalue")


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("def generate(rng, n): return tuple(stats.t.rvs(3, size=(2, n)))", "The generator drew"),
        ("def method(x, y): return random.random()", "mine drew from the global random state"),
        ("def method(x, y): return x.mean() > 0", "mine: reject"),
        ("def method(x, y): return {'a': 0.1, 'b': 0.5}", "mine.a, mine.b: pvalue\n  Bare numbers"),
        (
            "def method(x, y): return {'estimate': 1, 'k': 2, 'fit': object()}",
            "metric k; not kept: fit",
        ),
    ],
)
def test_it_says_how_outputs_are_read(check, code, said):
    status, out, _ = check(code)
    assert status == 0
    assert said in out


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def method(x, y): return np.random.default_rng().random()", "from the same seed"),
        (
            "def generate(rng, n): return tuple(np.random.default_rng().random((2, n)))",
            "from the same seed",
        ),
        (
            "def generate(rng, n): return tuple(np.random.default_rng(1).random((2, n)))",
            "every replicate has the same data",
        ),
        ("def method(x, y): x.sort(); return 0.5", "changes its input"),
        ("def method(x): return 0.5", "the generator gives it 2 by position"),
        ("def method(x, y): pass", "returned NoneType, not a p-value"),
        ("def method(x, y): return {'a': 0.1, 'b': 1.5}", "of the output b is outside [0, 1]"),
        ("def method(x, y): return np.nan", "returned NaN"),
        (
            "def method(x, y): return 0.5 if len(x) < 10 else 1 / 0",
            "division by zero (model.py, line 7)\n    in n=10 and 1 other cell",
        ),
        (
            "def method(x, y, prepared): return 0.5\nmethod.prepare = lambda: threading.Lock()",
            "cannot be sent to workers",
        ),
    ],
)
def test_a_mistake_is_caught_once(check, code, message):
    status, out, err = check(code)
    assert (status, out) == (2, "")
    assert "has 1 problem:" in err
    assert message in err


def test_a_warning_is_shown_but_is_no_mistake(check):
    status, _, err = check("def method(x, y): warnings.warn('ties'); return 0.5")
    assert (status, err) == (0, "  method mine warns: UserWarning: ties\n")
