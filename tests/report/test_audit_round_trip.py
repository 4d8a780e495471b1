"""Every table that we write, in any format and layout, agrees with its own study."""

import os
from unittest import mock

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import simstudy
from simstudy.measures.catalogue import MEANS, MEASURES
from simstudy.report.results import FORMATS

PLACES = ["n", "design", "effect", "test", "alpha", "trim", "term", "measure"]
"""What ``rows`` and ``columns`` may hold."""
LABELLED = ["n", "law", "effect", "trim", "normal", "mean", "fit", "spread", "20", "slope"]
TEXTS = [
    *("Sample size", "θ̂", "50% & more", "a, b", "x_1^2", "=cmd()", "</script>", "A|B", "$5"),
    *("Müller–Lyer", "方法", "[raw]", "*starred*", "back\\slash", "-1 SD", "Bias", "7", "{set}"),
]


def draw_sample(rng, n, law, df, effect):
    return effect + (rng.normal(size=n) if law == "normal" else rng.standard_t(df, n))


def mean(x, trim=0):
    kept = sorted(x)[trim : len(x) - trim]
    if x[0] > 2:
        raise ValueError("too large")
    return {
        "estimate": sum(kept) / len(kept),
        "se": x.std() / len(x) ** 0.5,
        "spread": 1e3 * x.std(),
        "side": "above" if x[1] > 0 else "below 0",
    }


def fit(x):
    import pandas as pd

    terms = {"estimate": [x.mean(), x[:3].mean()], "se": [0.3, 0.6]}
    return pd.DataFrame(terms, ["level", "slope"])


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    study = {
        "replicates": 40,
        "alpha": [0.05, 0.1],
        "generator": draw_sample,
        "grid": {
            "n": [10, 20],
            "design": [{"law": "normal", "df": 10}, {"law": "t", "df": 10}, {"law": "t", "df": 20}],
            "effect": [0, -0.5],
        },
        "exclude": ["n == 10 and df == 20"],
        "methods": {"mean": {"name": mean, "vary": {"trim": [0, 2]}}, "fit": fit, "n": mean},
        "report": {
            "truth": {"*": "effect"},
            "level": [0.9, 0.95],
            "null_cell": {"effect": 0},
            "baseline": "mean[trim=0]",
        },
    }
    return simstudy.run(study, ["cluster=serial"], tmp_path_factory.mktemp("round_trip"))


@st.composite
def measures(draw):
    name = draw(st.sampled_from(list(MEASURES)))
    of = draw(st.sampled_from(MEANS)) if name == "paired_difference" else None
    metric = {"metric": "spread", "label": "side"}.get(MEASURES[of or name].of)
    arguments = {"of": of, "metric": metric, "q": 0.9 if name == "quantile" else None}
    return {"name": name, **{key: value for key, value in arguments.items() if value}}


@st.composite
def layouts(draw):
    placed = draw(st.lists(st.sampled_from(PLACES), unique=True))
    free = [name for name in PLACES[:3] if name not in placed]
    over = draw(st.sampled_from([None, None, free[:1]]))
    cut = draw(st.integers(0, len(placed)))
    return {
        "over": over or None,
        "rows": placed[:cut],
        "columns": placed[cut:],
        "measures": draw(st.lists(measures(), min_size=1, max_size=3, unique_by=str)),
        "percent": draw(st.booleans()),
        "errors": draw(st.booleans()),
        "digits": draw(st.none() | st.integers(0, 6)),
        "caption": draw(st.sampled_from([None, "Bias and power, at n = 10. Really"])),
        "where": draw(st.sampled_from([{}, {"n": 20}, {"trim": 2}])),
    }


@st.composite
def labels(draw):
    names = draw(st.lists(st.sampled_from(LABELLED), unique=True, max_size=3))
    return dict(zip(names, draw(st.permutations(TEXTS)), strict=False))


@pytest.mark.filterwarnings("error")
@settings(max_examples=30, deadline=None, derandomize=True, phases=[Phase.generate])
@given(layouts(), labels(), st.sampled_from(FORMATS), st.sampled_from([60, 200]))
def test_our_own_table_agrees_in_full(results, layout, labels, format, width):
    file = results.path / "table.txt"
    with mock.patch.dict(os.environ, COLUMNS=str(width)):
        file.write_text(results.table(format, labels=labels, **layout), encoding="utf-8")
    margins = {key: layout[key] for key in ("over", "where") if layout["over"]}
    found = results.audit(file, labels=labels, **margins)
    # Each number is compared with the very one that was rounded to it, and none is passed over.
    assert (found["verdict"] == "agrees").all(), found[found["verdict"] != "agrees"].to_string()
    assert (abs(found["z"]) < 0.01).all()
    numbers = results.summary(**layout).dropna(subset="value")
    assert set(found["reproduced"]) <= set(numbers["value"])
    is_fixed = numbers["measure"].isin(["adjusted_power", "relative_precision"])
    assert set(numbers["value"][~is_fixed]) <= set(found["reproduced"])
    # A method's time is printed once for all its terms.
    is_repeated = (numbers["measure"] == "seconds") & (numbers["test"] == "fit.slope")
    assert len(found) >= (~is_fixed & ~is_repeated).sum()
