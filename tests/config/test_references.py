import pytest
from omegaconf import OmegaConf

from simstudy.config import load_study

TEXT = """\
vars: {size: "${generator.n}"}
generator: {name: "m.py:g", n: 45, m: "${generator.n}", k: "${vars.size}", j: "${.m}", sd: 2}
derive: {total: "m + ${generator.n} * ${generator.sd}"}
methods: {t: "m.py:t"}
report: {truth: "${generator.n} / 2"}
"""


def cell_at(n):
    return {"n": n, "m": n, "k": n, "j": n, "sd": 2, "total": 3 * n}


@pytest.mark.parametrize(
    "overrides",
    [["grid.n=[10,200]"], ["grid.size=[{n:10},{n:200}]"], ["grid.h=[5,100]", "derive.n=h+h"]],
)
def test_a_reference_follows_its_parameter(load, overrides):
    study = load(*overrides, text=TEXT.replace("derive:", "#" * (len(overrides) - 1) + "derive:"))
    for cell, n in zip(study.cells(), (10, 200), strict=True):
        assert [cell[name] for name in "nmkj"] == [n] * 4
    assert study.config["report"]["truth"] == "n / 2"


def test_a_cell_is_the_same_whether_its_parameter_is_fixed_or_varied(load):
    for override in ("grid.n=[200]", "generator.n=200"):
        assert list(load(override, text=TEXT).cells()) == [cell_at(200)]


def test_a_follower_that_is_set_follows_no_more(load):
    (cell,) = load("grid.n=[10]", "grid.m=[7]", text=TEXT).cells()
    assert (cell["m"], cell["j"], cell["k"]) == (7, 7, 10)


@pytest.mark.parametrize(
    "override",
    [
        "methods.t.size=${generator.n}",
        "methods.t.size=${vars.size}",
        "methods.t.all=${generator}",
        "generator.sizes=[${generator.n},3]",
        "generator.file=n${generator.n}.csv",
        "grid.p=[${generator.m}]",
    ],
)
def test_what_cannot_follow_is_refused(load, refusal, override):
    load(override, text=TEXT)
    assert "varies between cells" in refusal(override, "grid.n=[10,20]", text=TEXT)


def test_a_reference_within_a_larger_config_follows_too():
    generator = {"name": "m.py:g", "n": "${size}", "m": "${study.generator.n}", "k": "${.n}"}
    config = OmegaConf.create({"size": 4, "study": {"generator": generator, "methods": ["m.py:t"]}})
    assert list(load_study(config.study).cells()) == [{"n": 4, "m": 4, "k": 4}]
    assert list(load_study(config.study, ["grid.n=[9]"]).cells()) == [{"n": 9, "m": 9, "k": 9}]
