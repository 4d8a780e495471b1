from pathlib import Path

import pytest

import simstudy
from simstudy.cli import main


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_new_study_works_unedited(capsys):
    assert main(["new", "my étude"]) == 0
    assert "simstudy run 'my étude/study.yaml'" in capsys.readouterr().out
    assert main(["check", "my étude"]) == 0
    cube = simstudy.run("my étude", ["replicates=40", "cluster=serial"], "out").cube
    assert (cube.n_valid == 40).all()


def test_nothing_is_overwritten(capsys):
    Path("model.py").write_text("mine")
    assert main(["new", "."]) == 2
    assert "model.py exists already" in capsys.readouterr().err
    assert [(file.name, file.read_text()) for file in Path().iterdir()] == [("model.py", "mine")]
    assert main(["new", "model.py"]) == 2
