import pytest


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("replicate=5", "unknown key 'replicate'; did you mean 'replicates'?"),
        ("+replicate=5", "did you mean 'replicates'?"),
        ("delta=1", "did you mean 'grid.delta'?"),
        ("workers=2", "did you mean 'cluster.workers'?"),
        ("replicates=0", "replicates must be a whole number, 1 or more, not 0"),
        ("replicates=2.5", "not 2.5"),
        ("replicates=true", "not True"),
        ("replicates=inf", "not inf"),
        ("replicates=1,2", "a list needs brackets"),
        ("replicates", "expected key=value"),
        ("seed=-1", "seed must be a whole number, 0 or more"),
        ("alpha=[0.05,1]", "alpha must be a number between 0 and 1"),
        ("alpha=nan", "not nan"),
        ("alpha=[]", "not empty"),
        ("alpha=[0.05,5e-2]", "different levels"),
        ("target_mcse=0", "target_mcse must be a number between 0 and 1"),
        ("grid.delta=[]", "axis 'delta' is empty"),
        ("grid.delta=[1,", "cannot be read"),
        ("grid.delta=[1,1.0]", "has 1 twice"),
        ("grid.delta=[nan]", "cannot hold nan"),
        ("grid.delta.0=1", "grid.delta is a list"),
        ("grid.delta=range(0,1e12)", "too large"),
        ("grid.delta=range(0,1,0)", "expected a list"),
        ("methods=[]", "methods must be one or more"),
        ("generator@x=setting5", "no such group"),
        ("cluster.dashboard=true", "a port"),
        ("grid.alpha=[0.1]", "top-level alpha"),
        ("grid.size=[{n:1,p:2},{n:2}]", "lacks 'p'"),
        ("grid.size=[{n:1},2]", "a mapping at every position"),
        ("grid.n=[1]", "'n' is set by two axes"),
        ("generator.n=1", "also set by the linked axis 'size'"),
        ("generator.rng=1", "rng is passed by simstudy"),
        ("generator.sd=${nothing}", "cannot resolve generator.sd"),
        ("generator.sd=${oc.env:HOME}", "environment variables are not read"),
        ("methods.welsh.x=1", "did you mean 'welch'?"),
        ("~methods.welsh", "did you mean 'welch'?"),
        ("vars.x=1", "unknown variable 'x'"),
        ("cluster=slurn", "did you mean 'slurm'?"),
        ("cluster.worker=2", "did you mean 'workers'?"),
        ("cluster.workers=0", "cluster.workers must be a whole number"),
        ("cluster.worker_timeout=0", "a positive number of seconds"),
        ("replicates=1e12", "the study is too large"),
    ],
)
def test_a_bad_override_is_named(refusal, override, message):
    refused = refusal(override)
    assert refused.startswith(f"override {override!r}")
    assert message in refused


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "study.yaml: the study has no generator"),
        ("- a", "study.yaml, line 1: expected lines of 'key: value'"),
        ("generator: g\nmethod: m", "study.yaml, line 2: unknown key 'method'; did you mean"),
        ("generator: g\nmethods: {}", "study.yaml, line 2: methods must be one or more"),
        ("generator: g\nmethods: m\ngrid: {}", "study.yaml, line 3: the grid is empty"),
        ("generator: g\nmethods: m\ngrid:", "study.yaml, line 3: the grid is empty"),
        ("generator: g\nmethods: m\ngrid:\n  n:", "study.yaml, line 4: the grid's axis 'n' is"),
        ("generator: {name: g, n: 1}\nmethods: m\ngrid: {n: 2}", "line 3: 'n' is set both"),
        ("generator: g\nmethods: {t: a, t.test: b}", "line 2: the label 't.test' could be"),
        ("generator: g\nmethods: [a:f, b:f]", "line 2: two methods have the same name"),
        ("generator: g\nmethods: m\nseed: ???", "line 3: seed needs a value"),
        ("defaults: [{generator: seting5}]", "line 1: unknown generator 'seting5'; did you mean"),
        ("defaults: [{a: b, c: d}]", "line 1: in the defaults list"),
        ("generator: g\nmethods: m\ncluster: external", "needs cluster.address"),
        ("generator: g\nmethods: m\ncluster: {kind: pbs, memory: 8}", "with its unit"),
        ("generator: g\nmethods: m\ncluster: {kind: pbs, walltime: 1h}", "HH:MM:SS"),
    ],
)
def test_a_bad_file_is_placed(refusal, text, message):
    assert message in refusal(text=text)


def test_a_mistake_in_a_parent_names_the_parent(refusal, text):
    refused = refusal(text="defaults: [base]", base=text.replace("0.05", "5"))
    assert refused.startswith("base.yaml, line 3: alpha must be")


def test_defaults_in_a_circle(refusal):
    assert "include each other" in refusal(
        text="defaults: [a]", a="defaults: [b]", b="defaults: [a]"
    )


def test_a_huge_grid_is_refused_without_being_expanded(refusal, load):
    axes = [f"grid.x{i}=range(100)" for i in range(12)]
    assert "the grid is too large" in refusal(*axes)
    assert load(*axes[:2], "grid.y=range(3)", "replicates=5000").n_cells == 120_000


def test_a_linked_value_left_out_is_the_generators(load):
    (_, axis) = load("grid.size=[{n:1,sd:2},{n:3}]").axes
    assert axis.parameters == ({"n": 1, "sd": 2}, {"n": 3, "sd": 1.5})


def test_values_that_are_not_numbers_get_text_coordinates(load):
    axis = load("grid.delta=[[1,2],null,3]").axes[0]
    assert axis.coordinates == ("[1,2]", "null", "3")
    assert [point["delta"] for point in axis.parameters] == [[1, 2], None, 3]
