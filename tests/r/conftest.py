import json
import subprocess

import numpy as np
import pytest

from simstudy.contract.calling.foreign import Host
from simstudy.contract.calling.names import resolve


@pytest.fixture(autouse=True)
def _with_r(rscript):
    yield
    Host.end_processes()


@pytest.fixture
def in_r(tmp_path):
    """Load a file of R code, and give a function that calls its functions by name."""

    def load(code):
        (tmp_path / "code.R").write_text(code, encoding="utf-8")
        loaded = {}

        def call(name, *args, role="step", **keywords):
            if name not in loaded:
                loaded[name] = resolve(f"code.R:{name}", "method", tmp_path)[0]
            return loaded[name].in_role(role)(*args, rng=np.random.default_rng(0), **keywords)

        return call

    return load


@pytest.fixture
def numbers_from_r(rscript):
    """Run R code without the bridge, and give the numbers that its last expression has."""

    def run(code, folder):
        program = f"{code}\ncat('[', paste(sprintf('%.17g', numbers), collapse = ','), ']')"
        (folder / "plain.R").write_text(program, encoding="utf-8")
        done = subprocess.run([rscript, "plain.R"], cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run
