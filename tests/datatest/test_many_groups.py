"""``simstudy test mean_ksamp`` gives what the function gives."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from simstudy import methods

OPTIONS = "--group class --covariates age,site --resamples 99"


@pytest.fixture
def cohort():
    rng = np.random.default_rng(4)
    data = pd.DataFrame(rng.normal(size=(36, 8)).round(4)).add_prefix("g")
    data["class"] = rng.permutation(np.repeat(["well", "mild", "ill"], [16, 12, 8]))
    data.loc[data["class"] == "ill", "g3"] += 4
    return data.assign(age=rng.normal(50, 9, 36).round(1), site=list("ab") * 18)


def expected(cohort, columns=slice(8), **options):
    covariates = np.column_stack([cohort["age"], cohort["site"] == "b"])
    groups = pd.Categorical(cohort["class"], cohort["class"].unique())
    x = cohort.iloc[:, columns]
    return methods.mean_ksamp(x, groups, covariates, rng=0, n_resamples=99, **options)


@pytest.mark.parametrize("omnibus", [False, True])
def test_result(command, cohort, omnibus):
    found = command.json("mean_ksamp", cohort, OPTIONS + " --omnibus" * omnibus)
    result = expected(cohort, omnibus=omnibus)
    assert {name: part["pvalue"] for name, part in found["components"].items()} == {
        name: part.pvalue for name, part in result.parts.items()
    }
    assert list(found["groups"].items()) == list(zip(result.groups, found["n"], strict=True))
    assert found["contributors"][0]["label"] == ["g3", "ill"]


def test_text_file_and_plot_name_the_group(command, cohort):
    options = "--group class --drop age,site --resamples 99 --top 1 --out all.csv --plot test.svg"
    out = command("mean_ksamp", cohort, f"{options} --levels well,mild,ill")
    assert "Groups: well (16), mild (12), ill (8)" in out
    assert out.splitlines()[-1].split()[:2] == ["g3", "ill"]
    first, ill = pd.read_csv("all.csv").iloc[0], cohort["class"] == "ill"
    assert (first["variable"], first["group"]) == ("g3", "ill")
    assert first["difference"] == pytest.approx(cohort.g3[ill].mean() - cohort.g3[~ill].mean())
    assert "g3 in ill" in Path("test.svg").read_text(encoding="utf-8")


def test_sets(command, cohort):
    Path("sets.gmt").write_text("low\t\tg0\tg1\tg2\tg3\nhigh\t\tg4\tg5\tg6\tg7\n")
    low, high = command.json("mean_ksamp", cohort, f"{OPTIONS} --sets sets.gmt --workers 1")["sets"]
    assert (low["name"], low["top"]) == ("low", "g3 in ill")
    assert low["pvalue_wy"] <= 0.02 and high["pvalue_wy"] >= high["pvalue"]
    assert high["pvalue"] == expected(cohort, slice(4, 8), stop_after=100).pvalue


def test_messages(command, cohort):
    data = cohort.drop(columns=["age", "site"])
    assert "with mean_ksamp" in command.error("mean_2samp", data, "--group class")
    assert "mean_ksamp" in command.error("mean_2samp", cohort, OPTIONS)
    assert "2 or more" in command.error("mean_ksamp", data, "--group class --levels ill")
    data.loc[0, "class"] = "il"
    assert "'il' (1, first at row 2)" in command.error("mean_ksamp", data, "--group class")


def test_subjects_in_several_groups(load, cohort):
    data = cohort.iloc[:, :8].assign(
        time=list("abc") * 12, mouse=np.repeat(list("mnopqrstuvwx"), 3)
    )
    _, notes = load(data, "mean_ksamp", group="time", drop=("mouse",))
    assert "'mouse' has 12 values in several groups" in notes
