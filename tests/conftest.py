import json
import os
import shutil
import signal
import subprocess
import sys
import textwrap
import time
from contextlib import suppress

import pytest

import simstudy

MODEL = """
import math
import os
import time
from pathlib import Path

import numpy as np


def count(name):
    with Path(__file__).with_name(f"{name}.calls").open("a") as file:
        file.write(".")


def normal(rng, n=5, mean=0):
    return rng.normal(mean, 1, n)


def z_test(x):
    return math.erfc(abs(x.sum()) / math.sqrt(2 * len(x)))


def coin(x, rng):
    return rng.uniform()
"""


class Throwaway:
    """A small study in a temporary folder. Keywords replace the top-level keys of its file."""

    def __init__(self, root):
        self.folder, self.out = root / "study", root / "out"
        self.file = self.folder / "study.yaml"
        self.processes = []
        self.config = {
            "seed": 1,
            "replicates": 60,
            "alpha": [0.05],
            "generator": {"name": "model.py:normal"},
            "grid": {"mean": [0, 1]},
            "methods": {"z": "model.py:z_test", "coin": "model.py:coin"},
        }
        self.model("")
        self.configure()

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(textwrap.dedent(text))

    def model(self, more):
        if "count(" in more:
            # Replays would add to the calls that the test counts.
            self.configure(verify=False)
        self.write("model.py", f"{MODEL}\n\n{textwrap.dedent(more)}")

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new))

    def configure(self, **keys):
        self.config |= keys
        self.file.write_text(json.dumps(self.config))

    def use(self, *functions, **keys):
        self.configure(methods={name: f"model.py:{name}" for name in functions}, **keys)

    def run(self, *overrides, out=None, **options):
        return simstudy.run(self.file, ["cluster=serial", *overrides], out or self.out, **options)

    def clean_run(self, *overrides):
        return self.run(*overrides, out=self.out.with_name(f"clean{time.monotonic_ns()}"))

    def calls(self, name):
        """How often the model has called ``count(name)`` since this was last asked."""
        path = self.folder / f"{name}.calls"
        count = path.stat().st_size if path.exists() else 0
        path.unlink(missing_ok=True)
        return count

    def start(self, *words, python=("-m", "simstudy", "run"), **options):
        """Run it in a process group of its own, as a shell would."""
        command = [sys.executable, *python, self.file, "--out", self.out, *words]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        self.processes.append(subprocess.Popen(command, start_new_session=True, **pipes, **options))
        return self.processes[-1]

    def wait_for(self, condition):
        deadline = time.monotonic() + 180
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.02)

    def assert_equals_clean_run(self, results, *overrides):
        clean = self.clean_run(*overrides)
        assert results.complete
        assert results.replicates.compute().identical(clean.replicates.compute())
        assert results.cube.equals(clean.cube)


@pytest.fixture
def throwaway(tmp_path):
    study = Throwaway(tmp_path)
    yield study
    for process in study.processes:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL) if os.name == "posix" else process.kill()
        process.communicate()


@pytest.fixture(scope="session")
def rscript():
    found = shutil.which(os.environ.get("SIMSTUDY_RSCRIPT") or "Rscript")
    return found or pytest.skip("needs R: Rscript is not on the PATH")


@pytest.fixture(scope="module")
def browser():
    """The Chromium that is installed. None is ever downloaded."""
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs chromium on the PATH")
    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=chromium, args=quiet, timeout=0)
        yield launched
        launched.close()
