"""Strings as results, and the time of a call."""

import time
import uuid

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simstudy
from simstudy.errors import InputError
from simstudy.measures.timing import mean_seconds
from simstudy.store.cell import StoredCell
from simstudy.store.records import Record

NAMES = np.array(["low", "mid", "high"])


def run(tmp_path, methods, replicates=200, **keys):
    study = {"generator": uniform, "methods": methods, "replicates": replicates} | keys
    return simstudy.run(study, ["cluster=serial"], tmp_path / "out")


def uniform(rng, level=0):
    return rng.uniform(size=1)


def third(x):
    return str(NAMES[int(3 * x[0] ** 2)])


def stacked(x):
    return NAMES[(3 * x[:, 0] ** 2).astype(int)]


def beside(x):
    return {"estimate": x[0], "value": third(x), "id": uuid.uuid4().hex}


def sleepy(x):
    time.sleep(0.004)
    return {"estimate": x[0], "seconds": 7}


def test_shares_are_those_of_the_replicates_however_they_are_returned(tmp_path):
    methods = {
        "alone": third,
        "stacked": {"name": stacked, "vectorized": True},
        "scored": {"name": lambda x: x, "score": third},
        "beside": beside,
    }
    run(tmp_path, methods, 3)
    results = run(tmp_path, methods, 300)
    frame, shares = results.to_frame(), results.measure("share", metric="value")
    x = frame.query("test == 'beside'")["estimate"]
    expected = pd.Series([third([value]) for value in x]).value_counts(normalize=True)
    for label, share in expected.items():
        assert shares["share"].sel(label=label).values == pytest.approx(share)
        error = stats.binom(300, share).std() / 300
        assert shares["mcse"].sel(label=label).values == pytest.approx(error)
    assert results.cube["share_value"].sum("label").values == pytest.approx(1)
    assert not results.unreproducible
    with pytest.raises(InputError, match="id has over 100 different strings"):
        results.measure("share", metric="id")
    assert simstudy.from_frame(frame).measure("share")["share"].equals(shares["share"])
    assert "share_value_low" in results.table("csv")
    assert results.replicates["value"].values[0].tolist() == frame["value"][:300].tolist()


def test_a_label_that_a_cell_lacks_has_no_share_there_and_stays_text(tmp_path):
    results = run(tmp_path, {"m": lambda x, cell: f"<b>{cell['level']}"}, grid={"level": [10, 2]})
    shares = results.measure("share")
    assert shares["label"].values.tolist() == ["<b>2", "<b>10"]
    assert shares["share"].values[:, 0].tolist() == [[0, 1], [1, 0]]
    assert "<b>10" not in (page := results.page()) and "&lt;b&gt;10" in page


@pytest.mark.parametrize("is_counted", [True, False])
def test_the_error_of_seconds_agrees_with_their_spread(tmp_path, is_counted):
    rng, found = np.random.default_rng(0), []
    for study in range(200):
        with (path := tmp_path / f"{study}.rec").open("wb") as file:
            for start, times in zip(range(0, 100, 10), rng.gamma(2, 1, (10, 10)), strict=True):
                calls = [10, times.sum(), times @ times] if is_counted else None
                record = Record("m", start, start + 10, [], np.empty((0, 10)), [], {}, [], calls)
                record.seconds["method"] = times.sum()
                file.write(record.encode())
        found.append(mean_seconds(StoredCell(path), "m", 100)[:2])
    values, errors = np.array(found).T
    assert values.mean() == pytest.approx(2, abs=4 * np.sqrt(2 / 100 / 200))
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(values.std(), rel=4 / np.sqrt(2 * 200))


def test_seconds_are_timed_and_stay_out_of_the_cube(tmp_path):
    methods, report = {"slow": sleepy, "quick": lambda x: {"estimate": x[0]}}, {"truth": 0.5}
    results = run(tmp_path, methods, 20, report=report | {"measures": ["seconds", "rmse"]})
    slow, quick = results.measure("seconds")["seconds"].values
    assert quick < slow and 0.004 <= slow < 1
    assert "seconds" not in results.cube
    assert results.measure("mean", metric="seconds")["mean"].sel(test="slow") == 7
    (axes,) = results.plot("rmse", x="seconds").axes
    assert axes.lines[0].get_xdata() == [slow]
