"""What users of Hydra write."""

import subprocess
import sys

import pytest
import yaml

from simstudy.cli import main
from simstudy.config import load_study


def test_target_means_name(throwaway):
    t = {"_target_": "scipy.stats.ttest_1samp", "_partial_": True, "popmean": 0}
    throwaway.configure(generator={"_target_": "model.normal"}, methods={"t": t})
    study = load_study(throwaway.file)
    assert (study.generator.name, study.methods["t"].name) == (
        "model:normal",
        "scipy.stats:ttest_1samp",
    )
    assert throwaway.run("replicates=5").cube["n_valid"].sum() == 10


@pytest.mark.parametrize("flag", [["--cfg"], ["--cfg", "job"]])
def test_cfg_prints_the_study_and_multirun_makes_axes(throwaway, capsys, flag):
    words = ["run", str(throwaway.file), "-m", *flag, "generator.n=3,4", "methods.z.k=1,2"]
    assert main([*words, "--out", str(throwaway.out)]) == 0
    config = yaml.safe_load(capsys.readouterr().out)
    assert config["grid"] == {"mean": [0, 1], "n": [3, 4]}
    assert config["methods"]["z"]["vary"] == {"k": [1, 2]}
    assert not throwaway.out.exists()


def test_hydras_own_settings_get_a_note(throwaway):
    with pytest.warns(UserWarning, match="no effect here"):
        load_study(throwaway.file, ["hydra.run.dir=x"])
    throwaway.configure(hydra={"run": {"dir": "${now:%H}"}})
    with pytest.warns(UserWarning, match="line 1: Hydra's own settings have no effect"):
        load_study(throwaway.file)


def test_a_study_runs_inside_a_hydra_application(throwaway):
    throwaway.write(
        "app.yaml", yaml.dump({"size": 3, "study": throwaway.config | {"replicates": "${size}"}})
    )
    throwaway.write(
        "app.py",
        """
        import hydra, simstudy

        @hydra.main(config_path=".", config_name="app", version_base=None)
        def main(cfg):
            print(int(simstudy.run(cfg.study, ["cluster=serial"]).cube.n_valid.sum()))

        main()
    """,
    )
    command = [sys.executable, "app.py", "size=5"]
    done = subprocess.run(command, cwd=throwaway.folder, capture_output=True, text=True, check=True)
    assert done.stdout == "20\n"


def test_two_studies_of_one_name_do_not_share_a_default_folder(throwaway, monkeypatch, capsys):
    monkeypatch.chdir(throwaway.folder.parent)
    throwaway.write("b/study.yaml", throwaway.file.read_text().replace("model.py", "../model.py"))
    assert main(["run", "study", "cluster=serial"]) == 0
    assert main(["run", "study/b", "cluster=serial"]) == 2
    assert "holds the results of another study" in capsys.readouterr().err
    throwaway.folder.rename("moved")
    assert main(["run", "moved", "cluster=serial"]) == 0
