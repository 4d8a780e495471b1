import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from simstudy.cli import main
from simstudy.datafiles import Layout
from simstudy.datatest import Selection, load_dataset


@pytest.fixture
def frame():
    """Twenty-six rows in two interleaved groups, which differ in the mean of g3."""
    values = np.random.default_rng(5).normal(size=(26, 8)).round(4)
    values[1::2, 3] += 3
    frame = pd.DataFrame(values, columns=[f"g{j}" for j in range(8)])
    frame.insert(0, "class", ["ALL", "AML"] * 13)
    return frame


@pytest.fixture
def load(tmp_path, monkeypatch):
    """The data set and the notes of a text or a data frame, and of a second about its samples."""
    monkeypatch.chdir(tmp_path)

    def save(name, data):
        text = data if isinstance(data, str) else data.to_csv(index=False)
        Path(name).write_text(text, encoding="utf-8")
        return Path(name)

    def load(data, problem="mean_2samp", na=(), id_column=None, sheet=None, **selection):
        if problem == "mean_2samp":
            selection.setdefault("group", "class")
        if sheet is not None:
            selection["samples"] = save("samples.csv", sheet)
        notes, layout = [], Layout(na=na, id_column=id_column)
        selection = Selection(problem=problem, **selection)
        return load_dataset(save("data.csv", data), layout, selection, notes), " ".join(notes)

    return load


class Command:
    """`simstudy test` in this process, on a file, or on a data frame that is saved as data.csv."""

    def __init__(self, capsys):
        self.capsys = capsys

    def __call__(self, problem, data, options="", status=0):
        if isinstance(data, pd.DataFrame):
            data.to_csv("data.csv", index=data.index.name is not None)
            data = "data.csv"
        found = main(["test", problem, data, *shlex.split(options)])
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
