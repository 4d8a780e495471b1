"""Results that could depend on earlier runs, on the process or on the order of calls.

Each model in tests/cases/stale must give its right answer. Where it breaks the contract and has
none, it must be named as not reproducible.
"""

import importlib
import json
import linecache
import os
import shutil
import sys
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import simstudy
from simstudy.cli import main
from simstudy.errors import InputError, RunError

CASES = Path(__file__).parents[1] / "cases" / "stale"
ONE_WORKER = {"kind": "local", "workers": 1}
NOT_REPRODUCIBLE = "not reproducible"


@pytest.fixture(autouse=True)
def _in_a_copy_of_the_cases(tmp_path, monkeypatch):
    shutil.copytree(CASES, tmp_path / "cases", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.chdir(tmp_path / "cases")
    monkeypatch.syspath_prepend(tmp_path / "cases")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield
    for path in CASES.glob("*.py"):
        sys.modules.pop(path.stem, None)


def study_of(generator, methods, **keys):
    usual = {"replicates": 20, "cluster": "serial", "report": {"truth": 0}}
    return {"generator": generator, "methods": methods, **usual, **keys}


def in_files(case, **keys):
    """Write study.yaml for the case's ``generate`` and ``fit``."""
    study = study_of(f"{case}.py:generate", {"fit": f"{case}.py:fit"}) | keys
    Path("study.yaml").write_text(json.dumps(study))
    return "study.yaml"


def imported(case):
    """Import a case as its file now is."""
    sys.modules.pop(case, None)
    linecache.clearcache()
    return importlib.import_module(case)


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))


def estimates(results, test="fit"):
    return results.to_frame().query("test == @test")["estimate"].to_numpy()


def rerun(study, **options):
    """Run in the used folder, and check that a new one gives the same replicates."""
    results = simstudy.run(study, out="out", **options)
    assert results.to_frame().equals(simstudy.run(study, out="fresh").to_frame())
    return results


def assert_named_not_reproducible(said, capsys):
    """The run said so, and so do ``status`` and the table."""
    assert NOT_REPRODUCIBLE in said
    capsys.readouterr()
    main(["status", "out"])
    assert NOT_REPRODUCIBLE in " ".join("".join(capsys.readouterr()).split())
    assert NOT_REPRODUCIBLE in " ".join(str(simstudy.open_results("out").table()).split())


def command(*words):
    """Run a command, with its warnings on standard error as they are outside pytest."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        status = main(words)
    print(*(warning.message for warning in caught), sep="\n", file=sys.stderr)
    return status


def test_new_files_in_a_named_folder_are_read():
    def simulate(mean):
        for number in range(10):
            np.savetxt(f"data/{number}.csv", np.random.default_rng(number).normal(mean, 1, 50))

    Path("data").mkdir()
    study = in_files("folder", generator={"name": "folder.py:generate", "folder": "data"})
    simulate(0)
    simstudy.run(study, out="out")
    simulate(5)
    assert rerun(study).cube["bias"].item() == pytest.approx(5, abs=0.2)


def test_an_edit_to_a_function_in_a_formula_counts():
    study = in_files("formula_helper", replicates=5)
    before = estimates(simstudy.run(study, out="out"))
    edit("formula_helper.py", "x / 1", "x / 10")
    assert estimates(rerun(study)) == pytest.approx(10 * before)


def test_methods_of_different_runs_see_the_same_design_drawn_at_import(capsys):
    in_files("import_time_draws")
    for process, more in enumerate([[], ["methods.twin=import_time_draws.py:twin"]]):
        np.random.seed(process)  # noqa: NPY002 (each process starts from another state)
        status = command("run", "study.yaml", "--out", "out", *more)
        said = capsys.readouterr().err
        if status == 2:
            assert "import" in said.replace("import_time_draws", "")
            return
        assert status == 0
    results = simstudy.open_results("out")
    if not np.array_equal(estimates(results), estimates(results, "twin")):
        assert_named_not_reproducible(said, capsys)


@pytest.mark.parametrize("options", [[], ["--reuse"]], ids=["plain", "reuse"])
@pytest.mark.parametrize("calls", [4, 9, 40])
def test_a_study_interrupted_after_an_edit_is_a_fair_sample(calls, options, monkeypatch):
    study = in_files("interim_extremes", replicates=300)
    whole = estimates(simstudy.run(study, out="out"))
    edit("interim_extremes.py", '"se": 0.2', '"se": 0.25')
    monkeypatch.setenv("STOP_PROCESS", str(os.getpid()))
    monkeypatch.setenv("STOP_AFTER", str(calls))
    assert command("run", study, "--out", "out", *options) == 1

    results = simstudy.open_results("out")
    numbers = results.to_frame()["replicate"].tolist()
    assert numbers == list(range(len(numbers)))
    if numbers:
        first = whole[: len(numbers)]
        assert results.measure("rmse")["rmse"].item() == pytest.approx(np.mean(first**2) ** 0.5)


def test_an_option_of_numpy_set_by_the_caller_means_the_same_on_a_worker():
    model = imported("library_option")
    study = study_of(model.generate, {"fit": model.fit})
    with np.errstate(invalid="raise"):
        serial = simstudy.run(study, out="serial")
        on_worker = simstudy.run(study | {"cluster": ONE_WORKER}, out="worker")
    for name in ("n_failed", "bias"):
        assert serial.cube[name].item() == on_worker.cube[name].item()


def test_merging_takes_the_mended_truth_or_says_that_the_shards_disagree(capsys):
    for shard, truth in [("1/2", 0.5), ("2/2", 0.25)]:
        study = in_files("merge_old_truth", report={"truth": truth})
        assert command("run", study, "--out", "out", "--shard", shard) == 0
    capsys.readouterr()
    status = command("merge", "out")
    said = capsys.readouterr().err
    if "report" not in said and "truth" not in said:
        assert status == 0
        results = simstudy.open_results("out")
        assert results.cube["bias"].item() == pytest.approx(estimates(results).mean() - 0.25)


def test_a_stream_of_the_module_does_not_silently_repeat_its_draws(capsys):
    study = in_files("module_rng_repeats")
    for replicates in (10, 20, 30):
        capsys.readouterr()
        assert command("run", study, f"replicates={replicates}", "--out", "out") == 0
    if len(set(estimates(simstudy.open_results("out")))) < 30:
        assert_named_not_reproducible(capsys.readouterr().err, capsys)


def test_moving_a_line_counts():
    study = in_files("moved_line")
    assert estimates(simstudy.run(study, out="out")).mean() == pytest.approx(0, abs=0.06)
    root, setting = "ROOT = np.linalg.cholesky(SIGMA)\n", "SIGMA[0, 1] = SIGMA[1, 0] = 0.8\n"
    edit("moved_line.py", root + setting, setting + root)
    assert estimates(rerun(study)).mean() == pytest.approx(0.8, abs=0.03)


def test_options_that_differ_only_in_order_are_different_methods():
    model = imported("option_order")
    methods = {
        "primary": {"name": model.fit, "levels": {"primary": 0.05, "secondary": 0.05}},
        "secondary": {"name": model.fit, "levels": {"secondary": 0.05, "primary": 0.05}},
    }
    study = study_of(model.generate, methods, replicates=500, report={})
    rates = simstudy.run(study, out="out").cube["rejection_rate"]
    # A Beta(0.1, 1) variable is below p with probability p ** 0.1.
    assert rates.sel(test="primary").item() == pytest.approx(0.05**0.1, abs=0.07)
    assert rates.sel(test="secondary").item() == pytest.approx(0.05, abs=0.035)


def test_an_edit_to_an_estimator_that_registers_itself_counts():
    study = in_files("registry")
    before = estimates(simstudy.run(study, out="out"))
    edit("registry_entries.py", "+ 100", "+ 200")
    assert estimates(rerun(study)) == pytest.approx(before + 100)


def test_reuse_looks_at_the_extremes_of_every_output():
    def study():
        model, report = imported("reuse_second_output"), {"truth": {"a": 0, "b": 0}}
        return study_of(model.generate, {"fit": model.fit}, replicates=200, report=report)

    assert abs(estimates(simstudy.run(study(), out="out"), "fit.b")).max() > 20
    edit("reuse_second_output.py", '"b": b}', '"b": max(-20, min(b, 20))}')
    assert abs(estimates(rerun(study(), reuse=True), "fit.b")).max() == 20


@pytest.mark.parametrize("given", [["sh", "fit.sh"], "sh fit.sh", None], ids=str)
def test_an_edit_to_a_script_counts_however_it_is_named(given):
    model = imported("script")
    method = {"name": model.fit, "command": given} if given else model.fit_by_literal
    study = study_of(model.generate, {"fit": method}, replicates=5)
    Path("fit.sh").write_text("echo 0\n")
    before = estimates(simstudy.run(study, out="out"))
    Path("fit.sh").write_text("echo 10\n")
    assert estimates(rerun(study)) == pytest.approx(before + 10)


@pytest.mark.parametrize("held_by", ["option", "partial"])
def test_a_fitter_does_not_silently_carry_one_replicate_into_the_next(held_by, capsys):
    model = imported("state_leak")
    methods = {
        "option": {"name": model.fit, "fitter": model.Fitter()},
        "partial": partial(model.fit, fitter=model.Fitter()),
    }
    study = study_of(model.generate, {"fit": methods[held_by]})
    with warnings.catch_warnings(record=True, action="always") as caught:
        results = simstudy.run(study, out="out")
    # From a cold start, the estimate is half of the sample's mean.
    if estimates(results).mean() != pytest.approx(2, abs=0.2):
        assert_named_not_reproducible(" ".join(str(w.message) for w in caught), capsys)


def test_a_setting_changed_by_the_caller_reaches_a_worker_or_is_refused(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()), prepend=os.pathsep)
    imported("worker_settings").SHIFT = 200
    model = imported("worker_module_state")
    study = study_of(model.generate, {"fit": model.fit})
    with suppress(InputError, RunError):
        on_worker = simstudy.run(study | {"cluster": ONE_WORKER}, out="out")
        assert on_worker.cube["bias"].item() == pytest.approx(200, abs=0.5)
    assert rerun(study).cube["bias"].item() == pytest.approx(200, abs=0.5)
