"""Steps: work on a data set that several methods share."""

import os
import signal
from contextlib import suppress

import numpy as np
import pytest

import simstudy
from simstudy.cli import main
from simstudy.errors import InputError

MODEL = """
    def resampled(x, rng, m=3):
        count("resampled")
        return rng.choice(x, (m, len(x)))

    def means(resampled):
        count("means")
        return resampled.mean(axis=1)

    def centre(means):
        estimate = means.mean()
        means[:] = 0
        return {"estimate": estimate}

    def widest(means):
        return {"estimate": means.max()}

    def both(means, x):
        return {"estimate": means.mean() - x.mean()}

    def plain(x):
        return {"estimate": x.mean()}
"""
STEPS = {"resampled": "model.py:resampled", "means": "model.py:means"}
STORED = STEPS | {"means": {"name": "model.py:means", "store": True}}


@pytest.fixture
def study(throwaway):
    throwaway.model(MODEL)
    throwaway.use("centre", "widest", "both", "plain", steps=STEPS, replicates=12)
    return throwaway


def estimates(results, test):
    return results.replicates["estimate"].sel(test=test).values


def test_a_step_runs_once_for_a_data_set_and_no_user_can_change_it(study):
    results = study.run()
    assert (study.calls("resampled"), study.calls("means")) == (24, 24)
    assert (estimates(results, "widest") > estimates(results, "centre")).all()
    difference = estimates(results, "centre") - estimates(results, "plain")
    np.testing.assert_allclose(estimates(results, "both"), difference)
    study.use("widest")
    np.testing.assert_array_equal(
        estimates(study.clean_run(), "widest"), estimates(results, "widest")
    )


def test_a_step_runs_only_if_something_needs_it(study, capsys):
    study.use("plain")
    study.run()
    assert study.calls("resampled") == 0
    assert "no method names the step means, resampled" in capsys.readouterr().err


def test_its_vary_multiplies_its_users_through_any_chain(study):
    study.model(MODEL + "\n    def sizes(resampled, means): return len(resampled) * len(means)")
    study.configure(
        steps=STEPS | {"resampled": {"name": "model.py:resampled", "vary": {"m": [2, 5]}}},
        methods={"size": {"name": "model.py:sizes", "returns": "estimate"}, "p": "model.py:plain"},
    )
    results = study.run()
    assert results.cube["test"].values.tolist() == ["size[m=2]", "size[m=5]", "p"]
    np.testing.assert_array_equal(results.cube["m"], [2, 5, np.nan])
    assert results.replicates["estimate"][0, :2, 0].values.tolist() == [4, 25]


def test_an_edit_to_a_step_recomputes_just_its_users(study, capsys):
    before = study.run()._manifest.methods
    study.edit("model.py", "mean(axis=1)", "sum(axis=1)")
    results = study.run()
    assert [k for k, key in results._manifest.methods.items() if key == before[k]] == ["plain"]
    assert "recomputing widest: in the step means, the code changed" in capsys.readouterr().err
    study.assert_equals_clean_run(results)


def test_two_steps_of_one_function_have_their_own_streams(study):
    study.model(MODEL + "\n    def same(a, b): return bool((a == b).all())")
    study.use("same", steps=dict.fromkeys("ab", "model.py:resampled"))
    assert study.run().cube["rejection_rate"].max() == 0


@pytest.mark.parametrize("steps", [STEPS, STORED])
def test_its_failure_and_its_warnings_are_its_users(study, steps):
    fussy = 'import warnings; warnings.warn("hm"); assert x[0] < 0.5'
    study.edit("model.py", 'count("resampled")', fussy)
    study.use("centre", "plain", steps=steps)
    study.run()
    study.use("centre", "plain", "widest")
    results = study.run()
    centre, plain, widest = results.cube["n_failed"].sum("mean").values
    assert 0 == plain < centre == widest < 24
    for label in ("centre", "widest"):
        texts = {m.text: m.count for m in results.messages if m.source == label}
        assert texts == {
            "in the step resampled: AssertionError": centre,
            "in the step resampled: UserWarning: hm": 24 - centre,
        }


def test_named_data_a_score_and_a_preparation(throwaway):
    throwaway.model("""
        def pair(rng):
            return {"x": rng.normal(size=4), "y": rng.normal(size=4), "truth": 0}
        def gap(x, y, prepared):
            return y - x + prepared
        gap.prepare = lambda: 100
        def first(gap, y):
            return gap[0] - y[0]
        def check(output, gap, data):
            return {"zero": output + data["x"][0] - 100, "least": gap.min()}
    """)
    del throwaway.config["grid"]
    throwaway.use("first", generator="model.py:pair", steps={"gap": "model.py:gap"})
    frame = throwaway.run("score=model.py:check").to_frame()
    assert abs(frame["zero"]).max() < 1e-12
    assert frame["least"].between(90, 110).all()


def test_a_user_of_a_step_takes_all_of_a_tuple_or_none_of_it(throwaway):
    throwaway.model("""
        def pair(rng, mean):
            return rng.normal(size=4), np.ones(4)
        def gap(x, y):
            return y - x
        def whole(x, gap, y):
            return {"estimate": y.sum(), "first": x[0]}
        def half(y, gap):
            return {"estimate": y.sum()}
    """)
    throwaway.use("whole", generator="model.py:pair", steps={"gap": "model.py:gap"})
    assert (estimates(throwaway.run(), "whole") == 4).all()
    throwaway.use("half")
    with pytest.raises(InputError, match="takes 1 of the 2 parts of the generator's tuple"):
        throwaway.run()


@pytest.mark.parametrize(
    ("data", "step"),
    [("{'x': 1, 'y': 2}", "two(y): return y"), ("1", "two(rng, k=2): return k")],
)
def test_a_step_needs_no_parameter_for_data_that_it_does_not_use(throwaway, data, step):
    throwaway.model(f"""
        def fixed(rng, mean): return {data}
        def {step}
        def near(two, rng): return {{"estimate": two + rng.random()}}
    """)
    throwaway.use("near", generator="model.py:fixed", steps={"two": "model.py:two"}, replicates=3)
    assert (np.floor(estimates(throwaway.run(), "near")) == 2).all()


def test_an_output_that_cannot_be_copied_is_whole_for_each_user(throwaway):
    throwaway.model("""
        def items(x):
            return (value for value in x)
        def total(items, k=1):
            return {"estimate": sum(items)}
    """)
    methods = {"t": {"name": "model.py:total", "vary": {"k": [1, 2]}}}
    throwaway.configure(steps={"items": "model.py:items"}, methods=methods)
    results = throwaway.run()
    np.testing.assert_array_equal(estimates(results, "t[k=1]"), estimates(results, "t[k=2]"))


def test_stored_outputs_serve_a_new_method_and_can_be_loaded(study):
    study.use("centre", steps=STORED)
    study.run()
    study.calls("resampled")
    study.use("centre", "widest")
    results = study.run()
    assert study.calls("resampled") == 0
    assert results.step("means", replicate=3, mean=1).max() == estimates(results, "widest")[1, 3]
    study.assert_equals_clean_run(results)
    for name, chosen, message in [
        ("resampled", {"mean": 1}, "is not stored"),
        ("mean", {"mean": 1}, "did you mean 'means'"),
        ("means", {}, "does not settle the axis mean"),
    ]:
        with pytest.raises(InputError, match=message):
            results.step(name, replicate=3, **chosen)
    with pytest.raises(InputError, match="replicate must be one whole number"):
        results.step("means", [0, 1], mean=1)


def test_outputs_are_stored_once_store_is_set_or_after_damage(study):
    study.run()
    study.configure(steps=STORED)
    first = study.run().step("means", 11, mean=0)
    for path in (study.out / "steps").iterdir():
        path.write_bytes(path.read_bytes()[:-5])
    study.calls("means")
    np.testing.assert_array_equal(study.run().step("means", 11, mean=0), first)
    study.run()
    assert study.calls("means") == 2


def test_a_step_behind_a_stored_one_is_stored_once_store_is_set(study):
    study.use("centre", steps=STORED)
    study.run()
    study.configure(steps=STORED | {"resampled": {"name": "model.py:resampled", "store": True}})
    results = study.run()
    resampled, means = (results.step(name, 11, mean=0) for name in STEPS)
    np.testing.assert_array_equal(resampled.mean(axis=1), means)
    study.calls("resampled")
    study.run()
    assert study.calls("resampled") == 0


def test_stale_outputs_never_serve_a_new_method(study, monkeypatch, capsys):
    study.edit("model.py", "mean(axis=1)", "mean(axis=1) + float(os.environ['SHIFT'])")
    study.use("centre", steps=STORED, verify=True)
    monkeypatch.setenv("SHIFT", "0")
    study.run()
    monkeypatch.setenv("SHIFT", "9")
    study.use("widest")
    results = study.run()
    assert "its key cannot see" in capsys.readouterr().err
    assert results.step("means", 0, mean=0).min() > 5
    study.assert_equals_clean_run(results)


def test_workers_shards_and_pruning(study, capsys):
    study.configure(steps=STORED)
    for shard in ("1/2", "2/2"):
        assert main(["run", str(study.file), "--out", str(study.out), "--shard", shard]) == 0
    assert main(["merge", str(study.out)]) == 0
    assert simstudy.open_results(study.out).step("means", 11, mean=1).shape == (3,)
    study.calls("means")
    study.configure(methods=study.config["methods"] | {"z": "model.py:z_test"}, replicates=14)
    results = study.run("cluster=local", "cluster.workers=2")
    assert study.calls("means") == 4
    study.assert_equals_clean_run(results)

    def size():
        return sum(path.stat().st_size for path in (study.out / "steps").iterdir())

    once = size()
    study.edit("model.py", "mean(axis=1)", "sum(axis=1)")
    study.run()
    assert main(["prune", str(study.out)]) == 0
    assert size() == once
    assert main(["verify", str(study.out)]) == 0


@pytest.mark.parametrize("cluster", ["cluster=serial", "cluster.workers=2"])
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_kill_loses_no_output_of_a_replicate_that_had_arrived(study, cluster):
    study.edit("model.py", 'count("means")', 'count("means"); time.sleep(0.02)')
    study.use("centre", steps=STORED, replicates=10_000, grid={"mean": [0]})

    def arrived():
        if not (study.out / "manifest.json").exists():
            return []
        frame = simstudy.open_results(study.out).to_frame()
        return frame[frame["status"] == 1] if len(frame) else []

    process = study.start(cluster)
    study.wait_for(lambda: any(study.out.glob("steps/*")) and len(arrived()) >= 20)
    process.kill()
    process.wait()
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    results, frame = simstudy.open_results(study.out), arrived()
    assert 20 <= len(frame) < 10_000
    for replicate, estimate in zip(frame["replicate"], frame["estimate"], strict=True):
        assert results.step("means", replicate).mean() == estimate

    # The next run appends to whatever the kill left at the end of the file.
    goal = int(frame["replicate"].max()) + 5
    study.use("centre", "widest", replicates=goal)
    study.assert_equals_clean_run(study.run())
    assert simstudy.open_results(study.out).step("means", goal - 1).shape == (3,)


def test_a_step_has_its_own_timeout(study):
    study.edit("model.py", 'count("resampled")', "time.sleep(60 * (x[0] > 2))")
    results = study.run("timeout=0.5")
    *users, plain = results.cube["n_failed"].sum("mean").values
    assert len(set(users)) == 1
    assert plain == 0 < users[0]
    assert results.messages[0].text == "in the step resampled: timed out after 0.5 s (timeout)"


def test_check_replay_and_a_dry_run(study, capsys):
    study.edit("model.py", "means[:] = 0", "pass")
    study.configure(steps=STORED)
    assert main(["check", str(study.file)]) == 0
    assert main(["run", str(study.file), "--dry-run"]) == 0
    assert "kB of stored outputs" in capsys.readouterr().out
    value = float(estimates(study.run(), "widest")[1, 5])
    assert main(["replay", str(study.out), "--cell", "mean=1", "--replicate", "5"]) == 0
    assert f"estimate={value!r}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("old", "new", "steps", "message"),
    [
        ("resampled(x, rng", "resampled(means, rng", STEPS, "cycle: means needs resampled needs"),
        ("widest(means)", "widest(means, x, meanz)", STEPS, "'meanz'; did you mean 'means'"),
        ("means(resampled)", "means(resamples)", STEPS, "nothing names the step 'resampled'"),
        ("rng.normal(mean, 1, n)", "{'x': [1], 'means': 1}", STEPS, "'means' is both a step and"),
        ("widest(means)", "widest(means, mean)", STEPS, "'mean' is a parameter of the generator"),
        ("widest(means)", "widest(means, truth)", STEPS, "names 'truth', which it gets only from"),
        ("resampled.mean(axis=1)", "(x for x in ())", STORED, "a generator, cannot be stored"),
        ("pass", "pass", {"rng": "model.py:means"}, "'rng' cannot be the name of a step"),
    ],
)
def test_a_mistake_is_refused_before_the_work_is_spent(study, old, new, steps, message):
    if old != new:
        study.edit("model.py", old, new)
    study.use("widest", steps=steps, replicates=1000)
    with pytest.raises(InputError, match=message):
        study.run()
    assert study.calls("resampled") <= 1
