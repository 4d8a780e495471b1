import pytest

from simstudy.cli import main
from simstudy.contract.identity import values

MODEL = """
    def mine(x):
        count("mine")
        label = f"{dict(a=1)['a']}"
        return z_test(x) * 1.0
"""


@pytest.fixture
def study(throwaway):
    throwaway.model(MODEL)
    throwaway.use("mine", "coin")
    return throwaway


def test_reuse_is_advised_and_never_assumed(study, capsys):
    study.run()
    study.calls("mine")
    study.edit("model.py", "* 1.0", "/ 1.0")
    assert study.run("verify=true").reused == []
    said = capsys.readouterr().err
    assert "mine: 120 stored replicates (" in said
    assert "add --reuse" in said
    assert 120 < study.calls("mine") <= 130


def test_reuse_keeps_the_replicates_and_says_so_for_good(study, capsys):
    study.run()
    study.edit("model.py", "* 1.0", "/ 1.0")
    # The run that gave the advice has replaced the manifest.
    study.run("replicates=1")
    study.calls("mine")
    study.run(reuse=True)
    replayed = study.calls("mine")
    assert 0 < replayed <= 10
    assert "recomputing" not in capsys.readouterr().err.rpartition("keeping")[2]

    results = study.run("replicates=70")
    assert study.calls("mine") == 20
    (note,) = results.reused
    assert note.startswith("mine: 118 replicates reused")
    assert note.endswith("the code changed (model.py:mine)")
    main(["status", str(study.out)])
    assert note in capsys.readouterr().out
    assert note in results.page()
    study.assert_equals_clean_run(results, "replicates=70")


@pytest.mark.parametrize("edit", ["* 0.999999", "* (0.5 if z_test(x) < 0.001 else 1)"])
def test_what_has_changed_is_not_reused_even_on_request(study, capsys, edit):
    study.run()
    study.edit("model.py", "* 1.0", edit)
    results = study.run(reuse=True)
    assert "cannot be kept" in capsys.readouterr().err
    assert results.reused == []
    study.assert_equals_clean_run(results)


def test_another_seed_or_option_is_no_change_of_code(study):
    study.run()
    study.edit("model.py", "* 1.0", "/ 1.0")
    study.assert_equals_clean_run(study.run("seed=2", reuse=True), "seed=2")


def test_a_new_version_of_a_package(study, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(values, "package_version", lambda name: "1.0")
        study.run()
    study.calls("mine")
    results = study.run(reuse=True)
    assert study.calls("mine") <= 12
    assert ["numpy went from 1.0" in note for note in results.reused] == [True, True]
    study.assert_equals_clean_run(results)


def test_a_change_that_replays_have_shown_is_remembered(study, capsys):
    study.run()
    study.edit("model.py", "* 1.0", "* (0.5 if z_test(x) < 0.001 else 1)")
    study.run("replicates=30", reuse=True)
    assert "cannot be kept" in capsys.readouterr().err
    # The one replicate that is left to keep is an ordinary one.
    study.assert_equals_clean_run(study.run("replicates=31", reuse=True), "replicates=31")
    assert "keeping" not in capsys.readouterr().err


def test_failures_are_computed_again_and_the_rest_is_kept(study):
    study.edit("model.py", "* 1.0", "/ float(x[0] < 1)")
    failed = int(study.run().cube["n_failed"].sum())
    study.edit("model.py", "/ float(x[0] < 1)", "* 1.0")
    study.calls("mine")
    results = study.run(reuse=True)
    assert 0 < failed < study.calls("mine") <= failed + 10
    study.assert_equals_clean_run(results)
