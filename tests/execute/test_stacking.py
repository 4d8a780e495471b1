"""SciPy's tests are stacked without being asked, and nothing but the time shows it."""

import copy
import pickle

import numpy as np
import pytest
from scipy import stats

import simstudy
from simstudy.contract.calling.stacking import STACKABLE
from simstudy.contract.seeding.bulk import generators
from simstudy.worker.bound import BoundMethod

OPTIONS = {
    "ttest_1samp": [{"popmean": 0.1, "alternative": "less", "nan_policy": "omit"}, {"popmean": 0}],
    "ttest_ind": [{}, {"equal_var": False, "nan_policy": "raise"}, {"trim": 0.2}],
    "f_oneway": [{}, {"equal_var": False}],
    "brunnermunzel": [{}, {"distribution": "normal"}],
    "levene": [{}, {"center": "mean"}, {"center": "trimmed"}],
    "fligner": [{}, {"center": "trimmed"}],
    "mannwhitneyu": [{}, {"method": "exact"}, {"use_continuity": False, "method": "asymptotic"}],
    "wilcoxon": [{}, {"zero_method": "pratt", "correction": True, "method": "asymptotic"}],
}
SAMPLES = {"ttest_1samp": 1, "f_oneway": 3, "friedmanchisquare": 3}


def awkward(rng, k, n, kind):
    """Now and then a tie, a zero, a NaN or an infinity; or counts; or also constants."""
    x = rng.poisson(2, (k, n)) if kind == "counts" else rng.normal(size=(k, n))
    fault = rng.integers(12)
    if kind == "real" and fault < 4:
        x[:, 0] = [x[:, 1], 0, np.nan, np.inf][fault]
    if kind == "constant" and fault < 2:
        x[:] = 1
    return tuple(x)


@pytest.fixture
def sizes(monkeypatch):
    """The size of each call of a method."""
    found, apply = [], BoundMethod.apply

    def counted(self, data, replicate, size=None, outputs=None):
        found.append(size or 1)
        return apply(self, data, replicate, size, outputs)

    monkeypatch.setattr(BoundMethod, "apply", counted)
    return found


@pytest.mark.filterwarnings("always")
@pytest.mark.parametrize("name", STACKABLE)
def test_a_stack_gives_the_results_failures_and_warnings_of_single_calls(tmp_path, sizes, name):
    entries = [{"name": getattr(stats, name), **options} for options in OPTIONS.get(name, [{}])]
    methods = {f"stacked{i}": entry for i, entry in enumerate(entries)}
    methods |= {f"single{i}": entry | {"vectorized": False} for i, entry in enumerate(entries)}
    # A tie in a small sample makes wilcoxon enumerate, which is slow.
    small = 15 if name == "wilcoxon" else 7
    cells = [(small, "real"), (60, "real"), (25, "counts"), (20, "constant")]
    study = {
        "generator": {"name": awkward, "k": SAMPLES.get(name, 2)},
        "grid": {"data": [{"n": n, "kind": kind} for n, kind in cells]},
        "methods": methods,
    }
    frame = simstudy.run(study, ["cluster=serial", "replicates=30"], tmp_path).to_frame()
    values = frame.drop(columns=["data", "kind", "test", "method"]).astype(float)
    is_stacked = frame["test"].str.startswith("stacked")
    np.testing.assert_array_equal(values[is_stacked], values[~is_stacked])
    assert max(sizes) > 5


@pytest.mark.parametrize("generator", ["reused", "blocks", "ragged"])
def test_any_generator_can_be_resumed_and_vectorized_false_turns_it_off(
    throwaway, sizes, generator
):
    throwaway.model("""
        BUFFER = np.empty(5)
        def reused(rng, mean):
            return {"a": rng.standard_normal(out=BUFFER), "truth": mean}
        def blocks(rng, size, mean):
            return rng.normal(mean, 1, (size, 5))
        blocks.vectorized = 25
        def ragged(rng, mean):
            return rng.normal(mean, 1, 5 + (rng.random() < 0.1))
    """)
    t = {"name": "scipy.stats:ttest_1samp", "popmean": 0}
    throwaway.configure(generator=f"model.py:{generator}", methods={"t": t, "z": "model.py:first"})
    throwaway.model(
        (throwaway.folder / "model.py").read_text() + "\ndef first(a):\n    return abs(a[0]) % 1\n"
    )
    throwaway.run("replicates=33")
    stacked = throwaway.run().pvalues.values
    assert max(sizes) > 5
    sizes.clear()
    np.testing.assert_array_equal(
        throwaway.clean_run("methods.t.vectorized=false").pvalues, stacked
    )
    assert set(sizes) == {1}


def test_the_end_of_a_run_says_where_the_time_went(throwaway, capsys, monkeypatch):
    monkeypatch.setattr("simstudy.execute.timing._WORTH_SAYING", 0)
    throwaway.model("def slow(x):\n    time.sleep(0.004)\n    return z_test(x)")
    throwaway.use("slow", replicates=20)
    throwaway.run()
    said = capsys.readouterr().err
    assert "% in slow" in said
    assert "vectorized" not in said
    monkeypatch.setattr("simstudy.execute.timing._QUICK_CALL", 10)
    throwaway.run("replicates=21")
    assert "µs in slow, so a `vectorized` function" in capsys.readouterr().err


@pytest.mark.parametrize("words", [4, 6, 11])
def test_generators_seeded_at_once_are_numpys(words):
    entropy = np.random.default_rng(words).integers(2**32, size=(40, words), dtype=np.uint32)
    for row, ours in zip(entropy, generators(entropy), strict=True):
        assert type(ours.bit_generator.seed_seq) is not np.random.SeedSequence
        numpys = np.random.default_rng(row)
        for rng in (copy.deepcopy(ours), pickle.loads(pickle.dumps(ours)), ours):
            twin = copy.deepcopy(numpys)
            assert (rng.random(), rng.spawn(1)[0].random()) == (
                twin.random(),
                twin.spawn(1)[0].random(),
            )
