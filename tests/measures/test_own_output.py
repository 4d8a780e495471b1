"""A replicate means what its own output says: random outputs against a loop over the manual."""

import math
import tempfile
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import simstudy
from simstudy.contract.outputs.reader import Reader
from simstudy.measures.catalogue import MEASURES

NAN = math.nan
RESULTS = st.fixed_dictionaries(
    {"estimate": st.sampled_from([-1.0, 0.25, 2.1, 3.0, NAN])},
    optional={
        "se": st.sampled_from([0.5, 1.0, NAN]),
        "df": st.sampled_from([2, NAN, None]),
        "pvalue": st.sampled_from([0.01, 0.5, NAN, None]),
        "reject": st.booleans(),
        "ends": st.sampled_from([(-1.0, 1.0), (2.0, 5.0), (NAN, NAN)]),
        "converged": st.booleans(),
    },
)
SOUND = {"estimate": 0.5, "se": 1.0, "converged": True}


def pick(rng, pool):
    return int(rng.integers(12)), pool


def look_up(index, pool, pools):
    result = dict(pools[pool][index % len(pools[pool])])
    if "ends" in result:
        result["ci_low"], result["ci_high"] = result.pop("ends")
    return result


def position(index, pool):
    return {"estimate": index}


def by_the_manual(result, keep):
    """One replicate's estimate, rejection and coverage of 0, each NaN if it has none."""
    fields = {name: NAN if value is None else value for name, value in result.items()}
    first = next(fields[name] for name in ("pvalue", "reject", "estimate") if name in fields)
    if math.isnan(first):
        return NAN, NAN, NAN
    estimate = fields["estimate"]
    if "se" in fields:
        law = stats.norm() if result.get("df") is None else stats.t(result["df"])
        half = law.ppf(0.975) * fields["se"]
        fields.setdefault("ends", (estimate - half, estimate + half))
        if "reject" not in fields:
            fields.setdefault("pvalue", 2 * law.sf(abs(estimate / fields["se"])))
    for name, (low, high) in keep.items():
        if name in fields and not low <= fields[name] <= high:
            return NAN, NAN, NAN
    pvalue, (low, high) = fields.get("pvalue", NAN), fields.get("ends", (NAN, NAN))
    rejects = fields.get("reject", NAN) if math.isnan(pvalue) else pvalue <= 0.05
    return estimate, rejects, NAN if math.isnan(low) else low <= 0 <= high


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    pools=st.lists(st.lists(RESULTS, min_size=1, max_size=5), min_size=1, max_size=3),
    stops=st.sets(st.integers(1, 29), max_size=2),
)
def test_whatever_shares_its_task_cell_or_grid(pools, stops):
    # One sound cell, since a run refuses a method that never works.
    pools = [[SOUND], *pools]
    study = {
        "generator": pick,
        "grid": {"pool": range(len(pools))},
        "methods": {"m": {"name": look_up, "pools": pools}, "position": position},
    }
    with tempfile.TemporaryDirectory() as out, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for stop in [*sorted(stops), 30]:
            results = simstudy.run(study, ["cluster=serial", f"replicates={stop}"], out)
        indices = results.replicates["estimate"].sel(test="position").values.astype(int)
        for keep in ({}, {"converged": [1, 1]}, {"pvalue": [0, 0.1]}):
            rows = [
                [by_the_manual(pool[index % len(pool)], keep) for index in own]
                for pool, own in zip(pools, indices, strict=True)
            ]
            columns = np.array(rows, dtype=float).transpose(2, 0, 1)
            for name, values in zip(("bias", "rejection_rate", "coverage"), columns, strict=True):
                aimed = {"truth": 0} if MEASURES[name].needs else {}
                found = results.measure(name, keep=keep, **aimed).sel(test="m")
                assert found["n_valid"].values.tolist() == (~np.isnan(values)).sum(1).tolist()
                np.testing.assert_allclose(found[name].values.ravel(), np.nanmean(values, 1))
        explained = sum(m.count for m in results.messages if m.kind == "error")
        assert explained == results.cube["n_failed"].sum()


TERMS = st.lists(
    st.lists(st.sampled_from(["x", "log", "5", "a"]), min_size=1, max_size=3).map(".".join),
    min_size=2,
    max_size=5,
    unique=True,
)


@given(terms=TERMS, keys=TERMS, entry=st.sampled_from([None, "fit", "my.fit"]))
def test_a_term_takes_the_truth_of_its_whole_name(terms, keys, entry):
    truth = {key: float(number) for number, key in enumerate(keys)}
    result = {"estimate": pd.Series(0.0, terms)}
    columns = Reader().read({entry: result} if entry else result, truth=truth)
    for term in terms:
        assert columns.get((f"{entry}.{term}" if entry else term, "truth")) == truth.get(term)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(terms=TERMS, keys=TERMS)
def test_a_declared_truth_goes_by_whole_name_too(terms, keys):
    truth = {key: number for number, key in enumerate([*keys, terms[0]])}
    frame = pd.DataFrame({"term": terms, "estimate": 0.0})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = simstudy.from_frame(frame).summary(measures="bias", truth=truth)
    expected = {f"method.{term}": -truth[term] for term in terms if term in truth}
    assert dict(zip(found["test"], found["value"], strict=True)) == expected


@given(order=st.permutations(range(4)), size=st.integers(2, 4), kind=st.sampled_from([int, float]))
def test_numbered_terms_take_a_vector_by_number(order, size, kind):
    terms = [kind(number) for number in order[:size]]
    columns = Reader("estimate").read(pd.Series(0.0, terms), truth=[10, 11, 12, 13])
    assert [columns[str(term), "truth"] for term in terms] == [10 + term for term in terms]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(lost=st.sets(st.integers(0, 39), max_size=8), seed=st.integers(0, 9))
def test_imported_replicates_pair_by_their_own_number(lost, seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"d": [0] * 20 + [1] * 20, "rep": [*range(20)] * 2})
    frame = frame.assign(estimate=rng.normal(size=40)).drop(lost).sample(frac=1, random_state=seed)
    found = simstudy.from_frame(frame, "d", replicate="rep").measure(
        "paired_difference", metric="estimate", baseline={"d": 0}
    )
    gaps = frame.pivot(index="rep", columns="d", values="estimate").diff(axis=1)[1]
    assert found["paired_difference"].sel(d=1).item() == pytest.approx(gaps.mean())
    assert found["mcse"].sel(d=1).item() == pytest.approx(gaps.sem())
