import json
import shutil

import pytest

import simstudy

MODEL = """
import numpy as np
from scipy.special import ndtr


def normal(rng, shift=0.0, slope=0.0, sd=1.0, sign=1, idle=0, law="a"):
    return shift + slope + sign * sd * rng.normal()


def estimate(x, offset=0.0, se=1.0):
    return {"estimate": x + offset, "se": se}


def z_test(x, inflate=0.0):
    return float(ndtr(-x - inflate))


def oracle(rng, shift):
    return shift + rng.normal()
"""


@pytest.fixture(scope="session")
def simulate(tmp_path_factory):
    """Run a study of one normal number a replicate, which `plain` takes as its estimate."""

    def run(grid, **keys):
        folder = tmp_path_factory.mktemp("study")
        (folder / "model.py").write_text(MODEL)
        study = {"seed": 1, "replicates": 60, "generator": "model.py:normal", "grid": grid}
        study |= {"methods": {"plain": "model.py:estimate"}, "report": {"truth": 0}, **keys}
        (folder / "study.yaml").write_text(json.dumps(study))
        overrides = ["cluster=serial", "verify=false"]
        return simstudy.run(folder / "study.yaml", overrides, folder / "out")

    return run


@pytest.fixture
def cube_only(tmp_path):
    def copy(results):
        shutil.copytree(results.path / "cube.zarr", tmp_path / "copy" / "cube.zarr")
        return simstudy.open_results(tmp_path / "copy")

    return copy


@pytest.fixture(scope="session")
def factorial(simulate):
    """The bias is shift + slope, and 1 more for one method. Labels try to become code."""
    grid = {"shift": [0, 1, 2, 3], "slope": [0, 1.5], "law": ["</script>", "=cmd()"]}
    methods = {"plain": "model.py:estimate", "off": {"name": "model.py:estimate", "offset": 1}}
    labels = {"off": "<img src=x onerror=alert(1)>", "plain": "=1+1"}
    report = {"truth": 0, "measures": ["bias", "coverage"], "labels": labels}
    report["rows"], report["columns"] = ["shift", "slope", "law", "idle", "test"], ["measure"]
    return simulate(grid | {"idle": [-1, 1]}, methods=methods, replicates=160, report=report)
