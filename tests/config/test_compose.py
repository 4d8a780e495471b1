"""Defaults lists, overrides and interpolation."""

import math

import hydra
import pytest
from omegaconf import OmegaConf

from simstudy.config import Call, load_study
from simstudy.config.compose import compose
from simstudy.config.sources import PACKAGED, configs_in, locate


def grid(study):
    return {axis.name: axis.coordinates for axis in study.axes}


def test_the_model_study(load):
    study = load()
    assert (study.seed, study.replicates, study.alpha) == (2021, 1000, (0.01, 0.05))
    assert grid(study) == {"delta": (0, 0.25), "size": ("n=40,p=159", "n=80,p=331")}
    assert list(study.cells())[-1] == {"sd": 1.5, "delta": 0.25, "n": 80, "p": 331}
    assert study.methods["welch"] == Call("scipy.stats:ttest_ind", {"equal_var": False})
    assert study.cluster["kind"] == "local"


@pytest.mark.parametrize("name", configs_in(PACKAGED / "study"))
def test_packaged_studies_load(name):
    generator = compose(locate(name), []).values["generator"]
    study = load_study(name, [f"generator.{k}=x" for k, v in generator.items() if v == "???"])
    assert study.name == name
    assert study.config["title"]


@pytest.mark.parametrize("prefix", ["", "+", "++"])
def test_a_new_key_needs_no_plus(load, prefix):
    keys = ["generator.k=4", "methods.mine.orders=[1,inf]", "target_mcse=5e-3", "cluster.workers=2"]
    study = load(*(prefix + key for key in keys))
    assert study.generator.options["k"] == 4
    assert study.methods["mine"].options == {"orders": [1, math.inf]}
    assert (study.target_mcse, study.cluster["workers"]) == (0.005, 2)


@pytest.mark.parametrize("values", ["[1,2]", "[1, 2.0]", "1,2", "range(1,3)"])
def test_an_axis_is_replaced(load, values):
    assert grid(load(f"grid.delta={values}"))["delta"] == (1, 2)


def test_the_later_of_a_fixed_value_and_an_axis_wins(load):
    fixed = load("generator.delta=3")
    assert "delta" not in grid(fixed)
    assert {cell["delta"] for cell in fixed.cells()} == {3}
    varied = load("grid.sd=[1,2]")
    assert varied.generator.options == {}
    assert grid(varied)["sd"] == (1, 2)


def test_a_range_holds_the_numbers_that_one_would_type(load):
    assert grid(load("grid.delta=range(0,1,0.1)"))["delta"] == tuple(i / 10 for i in range(10))


@pytest.mark.parametrize("path", ["~/my data/été (1).csv", "C:\\data\\x.csv", "it's.csv"])
def test_a_path_needs_no_quotes(load, path):
    assert load(f"generator.file={path}").generator.options["file"] == path


def test_a_list_of_methods_picks_labels_and_adds_functions(load):
    methods = load("methods=[welch,scipy.stats:ranksums]").methods
    assert methods == {"welch": load().methods["welch"], "ranksums": Call("scipy.stats:ranksums")}


def test_removing(load):
    study = load("~grid.delta", "grid.size=null", "~methods.mine")
    assert list(study.cells()) == [{"sd": 1.5}]
    assert list(study.methods) == ["welch"]


def test_a_study_inherits_from_a_sibling(load, text):
    child = "defaults: [base]\nseed: 1\ngrid: {delta: null, sd: [1, 2]}\nmethods: {mine: null}"
    study = load(text=child, base=text)
    assert (study.seed, study.replicates) == (1, 1000)
    assert list(grid(study)) == ["size", "sd"]
    assert list(study.methods) == ["welch"]


@pytest.mark.parametrize("parent", ["/study/table5", "table5", "/study: table5"])
def test_a_study_inherits_from_a_packaged_one(load, parent):
    study = load(text=f"defaults:\n  - {parent}\n  - _self_\nreplicates: 7")
    packaged = load_study("table5")
    assert (study.axes, study.methods, study.replicates) == (packaged.axes, packaged.methods, 7)


def test_the_current_folder_cannot_change_a_packaged_study(load):
    before = load_study("table5")
    load(**{f"generator__{name}": "name: other" for name in configs_in(PACKAGED / "generator")})
    assert load_study("table5") == before


GROUPS = {
    "text": "defaults:\n- generator: a\n- methods: [m, k]\n- _self_\nseed: 3\ngrid: {n: [1, 2]}",
    "generator__a": "name: a\nsd: 2\nshift: ${seed}",
    "generator__b": "defaults: [a, _self_]\nname: b",
    "generator__c": "# @package _global_\ngenerator: {name: c}\nseed: 9\nreplicates: 8",
    "methods__m": "one: {name: m}",
    "methods__k": "two: {name: k, order: 2}",
}


@pytest.mark.parametrize(
    "overrides", [[], ["generator=b", "seed=5"], ["generator=c"], ["methods=k"], ["methods=[m]"]]
)
def test_a_config_folder_composes_as_in_hydra(load, tmp_path, overrides):
    load(**GROUPS)
    # Inside Hydra's context, since a user's own application may have one open.
    with hydra.initialize_config_dir(str(tmp_path), version_base="1.3"):
        expected = OmegaConf.to_container(hydra.compose("study", overrides), resolve=True)
        config = load(*overrides, **GROUPS).config
    assert {key: config[key] for key in expected} == expected


def test_a_study_in_a_conf_folder_finds_the_groups_beside_it(load):
    load(
        conf__study__mine="defaults: [{/generator: g}]\nmethods: m",
        conf__generator__g="name: g",
        conf__cluster__site="defaults: [slurm]\nqueue: long",
    )
    study = load_study("mine", ["cluster=site"])
    assert (study.generator.name, study.cluster["queue"]) == ("g", "long")
    assert load_study("table5", ["cluster=site"]).cluster == study.cluster


@pytest.mark.parametrize(
    "choice",
    [
        "cluster: {kind: slurm, jobs: 9}",
        "defaults: [{/cluster: slurm}]\ncluster: {jobs: 9}",
        "defaults: [_self_, {override /cluster: slurm}]\ncluster: {jobs: 9}",
    ],
)
def test_cluster_settings_last_as_long_as_their_kind(load, text, choice):
    text += choice
    assert load(text=text).cluster["jobs"] == 9
    assert load("cluster=slurm", text=text).cluster["jobs"] == 9
    serial = {"kind": "serial", "threads": 1, "memory": None}
    assert load("cluster=serial", text=text).cluster == serial
    assert load("cluster.workers=3", "cluster=local", text=text).cluster["workers"] == 3


def test_variables(load, text):
    text = text.replace("1.5", '"${vars.sd}"').replace("[0, 0.25]", "${vars.deltas}")
    study = load("vars.sd=4.0", text=text + "vars: {sd: 1, deltas: [5, 6]}")
    assert study.generator.options == {"sd": 4}
    assert grid(study)["delta"] == (5, 6)


def test_shell_lines_keep_their_variables(load, text):
    study = load(text=text + "cluster:\n  kind: slurm\n  prologue: cd ${TMPDIR:-/tmp}")
    assert study.cluster["prologue"] == ["cd ${TMPDIR:-/tmp}"]
