"""Folders that earlier releases have really written, taken from this repository's history."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

import simstudy

ROOT = Path(__file__).parents[2]
RELEASES = {1: "892c527", 2: "f1c4d6d"}
MODEL = """
import numpy as np
from scipy import stats

from helpers import scaled

CALLS = open("calls", "ab", buffering=0)

def groups(rng, n, shift):
    CALLS.write(b".")
    return rng.normal(size=n), scaled(rng.normal(shift, 1, n))

def own(x, y, rng):
    return float(stats.norm.sf(x.mean() - y.mean() + rng.normal()))

def picky(x, y):
    assert x[0] < 1
    return {"pvalue": float(stats.norm.sf(x[0])), "adjusted": 0.5}

def with_se(x, y):
    return {"estimate": abs(np.tanh(x.mean())), "se": 0.5, "pvalue": 0.5}
"""
STUDY = """
replicates: 100
cluster: serial
generator: {name: "model.py:groups", n: 10.0}
grid: {shift: [0, 0.5, 1.0]}
methods: {own: "model.py:own", picky: "model.py:picky", t: "scipy.stats:ttest_ind"}
"""
SCRIPT = """
import dataclasses, functools, sys
import numpy as np
import simstudy

@dataclasses.dataclass
class Law:
    scale: float
    def draw(self, rng, n):
        return rng.normal(0, self.scale, n)

def sample(rng, law, weights, n):
    with open("calls", "a") as file:
        file.write(".")
    return law.draw(rng, n) * weights[0]

def noisy(x, rng, k):
    return {"estimate": x.mean() + rng.normal() * k}

methods = {"partial": functools.partial(noisy, k=2), "lambda": lambda x, rng: rng.uniform()}
generator = {"name": sample, "law": Law(2.0), "weights": np.array([0.1, 1 / 3])}
study = {"generator": generator, "grid": {"n": [3, 4.0]}, "methods": methods, "replicates": 100}
simstudy.run(study, ["cluster=serial", *sys.argv[2:]], sys.argv[1])
"""


@pytest.fixture(scope="module")
def trees(tmp_path_factory):
    trees = {}
    for version, commit in RELEASES.items():
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
        if archive.returncode:
            pytest.skip("this copy of the project lacks its history")
        trees[version] = tmp_path_factory.mktemp(commit)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(trees[version], filter="tar")
    return trees


@pytest.fixture
def python(tmp_path):
    for name, text in [("model.py", MODEL), ("study.yaml", STUDY), ("script.py", SCRIPT)]:
        (tmp_path / name).write_text(text)
    (tmp_path / "helpers.py").write_text("def scaled(y):\n    return 2 * y\n")

    def python(tree, *words):
        """Run with a release's code, and give the number of data sets made and what it said."""
        (tmp_path / "calls").write_text("")
        environment = os.environ | {"PYTHONPATH": str(tree)}
        done = subprocess.run(
            [sys.executable, *words], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return len((tmp_path / "calls").read_text()), done.stderr

    return python


def same(tmp_path, *names):
    one, other = (simstudy.open_results(tmp_path / name).pvalues.compute() for name in names)
    return one.equals(other)


RUN = ["-m", "simstudy", "run", "study.yaml", "--out"]


@pytest.mark.parametrize("version", RELEASES)
def test_a_study_from_files_resumes_with_replays_only_and_keeps_its_seeds(
    trees, python, tmp_path, version
):
    python(trees[version], *RUN, "old")
    assert simstudy.open_results(tmp_path / "old").complete
    calls, said = python(ROOT, *RUN, "old", "replicates=110")
    assert 30 <= calls <= 30 + 40, said
    assert "recomputing" not in said
    assert python(ROOT, *RUN, "old", "replicates=110")[0] <= 20
    python(ROOT, *RUN, "new", "replicates=110")
    assert same(tmp_path, "old", "new")


def test_a_study_in_python_does_too(trees, python, tmp_path):
    python(trees[2], "script.py", "old")
    calls, said = python(ROOT, "script.py", "old", "replicates=110")
    assert 20 <= calls <= 20 + 30, said
    python(ROOT, "script.py", "new", "replicates=110")
    assert same(tmp_path, "old", "new")


def test_an_edit_to_a_rare_branch_is_not_carried_over_with_the_upgrade(trees, python, tmp_path):
    python(trees[2], *RUN, "old")
    (tmp_path / "helpers.py").write_text("def scaled(y):\n    return 2 * y * (y[0] < 3)\n")
    python(ROOT, *RUN, "old")
    python(ROOT, *RUN, "new")
    assert same(tmp_path, "old", "new")


def test_what_format_1_misread_opens_and_is_never_mixed_in(trees, python, tmp_path):
    methods = "methods=[model.py:with_se]"
    python(trees[1], *RUN, "old", methods)
    assert len(simstudy.open_results(tmp_path / "old").cube["test"]) == 3
    _, said = python(ROOT, *RUN, "old", methods, "replicates=110")
    assert "cannot be kept" in said
    assert simstudy.open_results(tmp_path / "old").cube["test"].values.tolist() == ["with_se"]


def test_old_shards_serve_a_run_and_an_old_folder_serves_a_shard(trees, python, tmp_path):
    python(trees[2], *RUN, "old", "--shard", "1/2")
    assert 150 <= python(ROOT, *RUN, "old")[0] <= 150 + 40
    python(trees[2], *RUN, "whole")
    assert python(ROOT, *RUN, "whole", "--shard", "2/2")[0] <= 40
    assert same(tmp_path, "old", "whole")
