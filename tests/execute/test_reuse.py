import json
import shutil

import pytest

from simstudy.cli import main
from simstudy.contract.identity import fingerprints
from simstudy.plan.job import Functions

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


def as_format_1(folder, python="3.11.7"):
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest |= {"format_version": 1, "code": {}, "versions": {"python": python}}
    (folder / "manifest.json").write_text(json.dumps(manifest))


def test_reuse_is_advised_and_never_assumed(study, capsys):
    study.run()
    study.calls("mine")
    study.edit("model.py", "* 1.0", "/ 1.0")
    assert study.run().reused == []
    said = capsys.readouterr().err
    assert "mine: 120 stored replicates (" in said
    assert "add --reuse" in said
    assert study.calls("mine") == 120


def test_reuse_keeps_the_replicates_and_says_so_for_good(study, capsys):
    study.run()
    study.edit("model.py", "* 1.0", "/ 1.0")
    # The run that gave the advice has replaced the manifest.
    study.run("replicates=1")
    study.calls("mine")
    study.run(reuse=True)
    replayed = study.calls("mine")
    assert 0 < replayed <= 8
    assert "recomputing" not in capsys.readouterr().err.rpartition("replaying")[2]

    results = study.run("replicates=70")
    assert study.calls("mine") == 20
    (note,) = results.reused
    assert note.startswith(f"mine: {118 - replayed} replicates reused")
    assert note.endswith("the code changed (model:mine)")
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
        patch.setattr(fingerprints, "package_version", lambda name: "1.0")
        study.run()
    study.calls("mine")
    results = study.run(reuse=True)
    assert study.calls("mine") <= 12
    assert ["numpy went from 1.0" in note for note in results.reused] == [True, True]
    study.assert_equals_clean_run(results)


def test_keys_that_format_1_made_on_a_later_python_still_serve(study, monkeypatch):
    with monkeypatch.context() as patch:
        usual = Functions.fingerprints
        patch.setattr(Functions, "fingerprints", lambda self: usual(self, "3.12"))
        old = study.run()._manifest.methods
    as_format_1(study.out, "3.12.1")
    study.calls("mine")
    results = study.run()
    assert results._manifest.methods != old
    assert (study.calls("mine"), results.reused) == (0, [])
    study.assert_equals_clean_run(results)


def test_only_format_1_is_carried_over_changes_to_the_built_in_code(study, monkeypatch):
    usual = Functions.fingerprints

    def older(self):
        return {key: code | {"simstudy.generators:gone": "0"} for key, code in usual(self).items()}

    with monkeypatch.context() as patch:
        patch.setattr(Functions, "fingerprints", older)
        study.run()
    later = shutil.copytree(study.out, study.out.with_name("later"))
    as_format_1(study.out)
    study.calls("mine")
    assert len(study.run().reused) == 2
    assert study.calls("mine") <= 12
    assert study.run(out=later).reused == []
    assert study.calls("mine") == 120
