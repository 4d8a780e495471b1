import json
import shutil

import pytest

import simstudy

MODEL = """
import math
from types import SimpleNamespace

import numpy as np


def normal(rng, n=4, mean=0.0, sd=1.0, shape="<i>"):
    return rng.normal(mean, sd, n)


def z_test(x, inflate=1.0):
    mean, se = x.mean(), 1 / math.sqrt(len(x))
    z = inflate * mean / se
    return SimpleNamespace(
        pvalue=math.erfc(z / math.sqrt(2)) / 2,
        zscore=z,
        estimate=mean,
        ci_low=mean - se,
        ci_high=mean + se,
    )


def halves(x):
    return {"first": z_test(x[: len(x) // 2]), "second": z_test(x[len(x) // 2 :])}


def flaky(x):
    if x[0] > 1:
        raise ValueError("<script>alert(1)</script> 5% a_b | =1 in /home/someone/data.csv")
    return z_test(x).pvalue


def median(x):
    return SimpleNamespace(estimate=float(np.median(x)))
"""
STUDY = {
    "title": "<script>alert('title')</script>",
    "seed": 1,
    "replicates": 400,
    "generator": {"name": "model.py:normal"},
    "grid": {"n": [4, 16], "mean": [0, 0.5]},
    "methods": {
        "z": "model.py:z_test",
        "loose": {"name": "model.py:z_test", "inflate": 2},
        "half": "model.py:halves",
        "flaky": "model.py:flaky",
        "median": "model.py:median",
    },
    "report": {
        "null_cell": {"mean": 0},
        "labels": {"mean": "μ", "flaky": "=<img src=x> $\\bad{$ 5%_|"},
    },
}


@pytest.fixture(scope="session")
def run_study(tmp_path_factory):
    """Run the study above, with keywords replacing its top-level keys."""

    def run(*overrides, **keys):
        folder = tmp_path_factory.mktemp("study")
        (folder / "model.py").write_text(MODEL)
        study = {key: value for key, value in (STUDY | keys).items() if value is not None}
        (folder / "study.yaml").write_text(json.dumps(study, ensure_ascii=False), "utf-8")
        return simstudy.run(folder / "study.yaml", ["cluster=serial", *overrides], folder / "out")

    return run


@pytest.fixture(scope="session")
def results(run_study):
    return run_study()


@pytest.fixture(scope="session")
def unfinished(results, tmp_path_factory):
    """The same folder as a killed run leaves it: no cube, and nothing yet of the last cell."""
    folder = shutil.copytree(results.path, tmp_path_factory.mktemp("unfinished") / "out")
    shutil.rmtree(folder / "cube.zarr")
    (folder / "summary.json").unlink()
    last = json.loads((folder / "manifest.json").read_text())["cells"][-1]
    (folder / "replicates" / f"{last}.rec").unlink()
    return simstudy.open_results(folder)


@pytest.fixture
def check_page(browser):
    """Open a page at desktop and phone width: no error, request, script or sideways scroll."""

    def check(path, n_images):
        page, complaints, requests = browser.new_page(), [], []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri(), timeout=0)
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        for width in (1280, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert (
            page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * n_images
        )
        assert page.evaluate("document.scripts.length") == 0
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
        assert not complaints
        return page

    return check
