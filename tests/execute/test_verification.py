"""A run replays stored replicates, and acts on what that shows."""

import re
import shutil
import warnings

import pytest

import simstudy
from simstudy.cli import main
from simstudy.contract.identity import fingerprints
from simstudy.errors import RunError
from simstudy.execute.verification import checks
from simstudy.store.records import scan

MODEL = """
    def shifted(x):
        return {"estimate": x.mean() + float(os.environ["SHIFT"])}

    def unseeded(x):
        return {"estimate": np.random.default_rng().normal()}

    def toss(x):
        return np.random.default_rng().uniform() < 0.5
"""


@pytest.fixture
def study(throwaway, monkeypatch):
    monkeypatch.setenv("SHIFT", "0")
    throwaway.model(MODEL)
    throwaway.use("shifted", "coin")
    return throwaway


def stored(study):
    return {path.name: path.read_bytes() for path in study.out.glob("replicates/*")}


@pytest.mark.parametrize("more", [[], ["replicates=70"], ["cluster=local"]])
def test_what_a_key_cannot_see_is_recomputed(study, monkeypatch, capsys, more):
    study.run()
    monkeypatch.setenv("SHIFT", "0.01")
    results = study.run(*more)
    said = capsys.readouterr().err
    assert re.findall(r"recomputing (\w+): replicate \d+ of mean=", said) == ["shifted"]
    study.assert_equals_clean_run(results, *more)
    before = stored(study)
    study.run(*more)
    assert stored(study) == before


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("rng.normal(mean, 1, n)", "rng.normal(mean, 1.01, n)"),
        ("x.mean() +", "x.mean() * (1 + (x[0] > 0.3)) + (x[0] < 0) +"),
        ("return rng.uniform()", "return rng.uniform() ** 1.001"),
    ],
)
def test_with_keys_blind_to_code_replays_alone_catch_an_edit(study, monkeypatch, old, new):
    monkeypatch.setattr(fingerprints.Fingerprinter, "fingerprint", lambda *_: {})
    first = study.run()._manifest
    study.edit("model.py", old, new)
    results = study.run()
    assert (results._manifest.first_keys, results._manifest.cells) == (first.methods, first.cells)
    study.assert_equals_clean_run(results)


def test_rounding_is_no_difference(study, monkeypatch):
    study.run()
    before = stored(study)
    monkeypatch.setenv("SHIFT", "1e-9")
    with warnings.catch_warnings(action="error"):
        study.run()
    assert stored(study) == before


@pytest.mark.parametrize("method", ["unseeded", "toss"])
def test_an_unseeded_method_is_named_everywhere_and_not_recomputed(study, capsys, method):
    study.use(method, "coin", replicates=200)
    with pytest.warns(UserWarning, match=f"the results of {method} are not reproducible"):
        study.run()
    before = stored(study)
    with pytest.warns(UserWarning, match="not reproducible"):
        results = study.run()
    assert stored(study) == before
    assert main(["status", str(study.out)]) == 0
    assert "not reproducible" in capsys.readouterr().out
    assert "not reproducible" in results.page()
    assert results.summary()["not_reproducible"].all()
    assert main(["verify", str(study.out), "--replicates", "20"]) == 1
    assert f"{method}: not reproducible" in capsys.readouterr().out


def test_one_that_was_stored_unchecked_is_not_taken_for_stale(study):
    study.use("toss", replicates=200)
    study.run("verify=false")
    before = stored(study)
    with pytest.warns(UserWarning, match="not reproducible"):
        study.run()
    assert stored(study) == before


@pytest.mark.parametrize(
    "state",
    [
        "import functools\n@functools.cache\ndef noise(): return np.random.normal()",
        "SEEN = []\ndef noise():\n    SEEN.append(1)\n    return len(SEEN) > 30",
        "ONCE = np.random.default_rng().normal()\ndef noise(): return ONCE",
    ],
)
@pytest.mark.parametrize("cluster", ["cluster=serial", "cluster=local"])
def test_state_that_is_kept_between_calls_or_processes_is_found(throwaway, state, cluster):
    throwaway.model(state + "\ndef kept(x): return {'estimate': x[0] + noise()}")
    throwaway.use("kept", "z_test")
    for _ in range(2):
        with pytest.warns(UserWarning, match="the results of kept are not reproducible"):
            keys = throwaway.run(cluster)._manifest.methods
    assert len({r.method for r in records(throwaway)}) == len(keys)


def records(study):
    for path in study.out.glob("replicates/*"):
        with path.open("rb") as file:
            yield from (record for _, record in scan(file))


def test_a_value_that_is_new_at_each_import_does_not_recompute_everything(throwaway):
    throwaway.model("""
        import threading
        STARTED, LOCK = time.time(), threading.Lock()
        def timed(x):
            with LOCK:
                return z_test(x) + 0 * STARTED
    """)
    throwaway.use("timed")
    throwaway.run()
    before = stored(throwaway)
    with warnings.catch_warnings(action="error"):
        throwaway.run()
    assert stored(throwaway) == before


@pytest.mark.parametrize(
    ("attribute", "entry"), [("unseeded.deterministic = False", {}), ("", {"deterministic": False})]
)
def test_a_function_can_be_excused(study, attribute, entry):
    study.model(MODEL + f"\n    {attribute}")
    study.configure(methods={"u": {"name": "model.py:unseeded", **entry}})
    with warnings.catch_warnings(action="error"):
        assert study.run().unreproducible == study.run("replicates=70").unreproducible == []
    assert main(["check", str(study.file)]) == main(["verify", str(study.out)]) == 0


def test_verify_false_turns_it_off(study, monkeypatch):
    study.run()
    before = stored(study)
    monkeypatch.setenv("SHIFT", "1")
    study.run("verify=false")
    assert stored(study) == before


def test_what_does_not_fit_is_said_and_what_will_grow_is_always_checked(study, monkeypatch, capsys):
    study.run()
    monkeypatch.setenv("SHIFT", "1")
    monkeypatch.setattr(checks, "budget", lambda stored: 0)
    study.run()
    assert "did not check the stored replicates of shifted, coin" in capsys.readouterr().err
    study.assert_equals_clean_run(study.run("replicates=61"), "replicates=61")


def test_a_method_that_cannot_run_today_loses_nothing(study, monkeypatch, capsys):
    study.run()
    before = stored(study)
    monkeypatch.delenv("SHIFT")
    assert study.run().complete
    assert "did not check the stored replicates, as shifted now fails" in capsys.readouterr().err
    with pytest.raises(RunError, match="now fails on replicates that it once computed: KeyError"):
        study.run("replicates=70")
    assert stored(study) == before


def test_shards_of_two_vintages_are_not_joined_in_silence(study, monkeypatch, capsys):
    for shard, shift in [("1/2", "0"), ("2/2", "1")]:
        monkeypatch.setenv("SHIFT", shift)
        with warnings.catch_warnings(action="ignore"):
            main(["run", str(study.file), "--out", str(study.out), "--shard", shard])
    main(["merge", str(study.out)])
    assert "shifted are not reproducible" in capsys.readouterr().err
    assert simstudy.open_results(study.out).unreproducible


def test_the_command_stores_nothing_and_says_what_differs(study, monkeypatch, capsys):
    def files():
        return {p: p.stat().st_mtime_ns for p in study.out.rglob("*")}

    study.run()
    before, moved = files(), shutil.move(study.folder, study.folder.with_name("moved"))
    command = ["verify", str(study.out), "--code", str(moved), "--replicates", "5"]
    assert main(command) == 0
    assert "shifted: all 10 replicates equal what is stored" in capsys.readouterr().out
    monkeypatch.setenv("SHIFT", "1")
    assert main(command) == 1
    assert "shifted: 10 of 10 replicates differ" in capsys.readouterr().out
    assert files() == before
