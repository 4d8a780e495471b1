import json

import numpy as np
import pandas as pd
import pytest

from simstudy.cli import main


@pytest.fixture
def frame():
    """Twenty-six rows in two interleaved groups, which differ in the mean of g3."""
    values = np.random.default_rng(5).normal(size=(26, 8)).round(4)
    values[1::2, 3] += 3
    frame = pd.DataFrame(values, columns=[f"g{j}" for j in range(8)])
    frame.insert(0, "class", ["ALL", "AML"] * 13)
    return frame


class Command:
    """`simstudy test` in this process, on a data frame that is saved as data.csv."""

    def __init__(self, capsys):
        self.capsys = capsys

    def __call__(self, problem, data, options="", status=0):
        data.to_csv("data.csv", index=data.index.name is not None)
        found = main(["test", problem, "data.csv", *options.split()])
        out, self.err = self.capsys.readouterr()
        assert found == status, self.err
        return out

    def json(self, problem, data, options=""):
        return json.loads(self(problem, data, f"{options} --json"), parse_constant=pytest.fail)

    def error(self, problem, data, options=""):
        assert self(problem, data, options, status=2) == ""
        return self.err.splitlines()[-1]


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Command(capsys)
