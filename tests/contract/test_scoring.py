"""Truths that come with the data, scores, and the cell's parameters."""

import numpy as np
import pytest

from simstudy.errors import InputError

MODEL = """
    def drifting(rng, mean, n=4):
        theta = rng.normal(mean)
        return {"x": rng.normal(theta, 1, n), "truth": theta}

    def stacked(rng, size, mean, n=4):
        theta = rng.normal(mean, 1, size)
        return {"x": rng.normal(theta[:, None], 1, (size, n)), "truth": theta}
    stacked.vectorized = 50

    def average(x):
        return {"estimate": x.mean(axis=-1), "se": 0.5}

    def oracle(x, truth):
        return {"estimate": truth}

    def loss(output, truth, data, cell, power=2):
        error = output["estimate"] - truth
        return {"loss": abs(error) ** power, "n": len(data["x"]), "mean": cell["mean"]}
"""


@pytest.fixture(params=["drifting", "stacked"])
def study(request, throwaway):
    throwaway.model(MODEL)
    throwaway.configure(generator=f"model.py:{request.param}", replicates=400)
    return throwaway


@pytest.mark.parametrize("vectorized", [False, True])
def test_bias_and_coverage_aim_at_each_data_sets_truth(study, vectorized):
    average = {"name": "model.py:average", "vectorized": vectorized}
    study.configure(methods={"average": average, "oracle": "model.py:oracle"})
    results = study.run()
    summary = results.summary().set_index(["test", "measure"]).sort_index()
    assert (summary.loc[("oracle", "rmse"), "value"] == 0).all()
    for measure, expected in {
        "bias": 0,
        "rmse": 0.5,
        "coverage": 0.95,
        "model_se_error": 0,
    }.items():
        rows = summary.loc[("average", measure)]
        assert (abs(rows["value"] - expected) < 4 * rows["mcse"]).all()
    assert "The truth is each data set's own" in results.table("md")


def test_a_score_gets_what_it_names_and_a_methods_own_replaces_the_studys(study):
    own = {"name": "model.py:average", "score": {"name": "model.py:loss", "power": 1}}
    plain = {"name": "model.py:average", "score": None}
    study.configure(
        score="model.py:loss", methods={"l2": "model.py:average", "l1": own, "m": plain}
    )
    found = study.run().replicates.compute()
    error = (found["estimate"] - found["truth"]).sel(test="m").values
    np.testing.assert_allclose(found["loss"].sel(test="l2"), error**2)
    np.testing.assert_allclose(found["loss"].sel(test="l1"), abs(error))
    assert (found["n"].sel(test="l1") == 4).all()
    assert (found["mean_"].sel(test="l1") == found["mean"]).all()


def test_editing_a_score_recomputes_only_what_it_scores(throwaway, capsys):
    throwaway.model("def size(p): return {'small': p < 0.1}")
    scored = {"name": "model.py:z_test", "score": "model.py:size"}
    throwaway.configure(methods={"z": "model.py:z_test", "scored": scored})
    throwaway.run()
    throwaway.edit("model.py", "p < 0.1", "p < 0.2")
    found = throwaway.run().replicates
    said = capsys.readouterr().err
    assert "recomputing scored" in said
    assert "recomputing z" not in said
    assert (found["small"].sel(test="scored") == (found["pvalue"].sel(test="z") < 0.2)).all()


def test_a_functions_own_parameters_keep_their_names(throwaway):
    throwaway.model("""
        def own(x, returns, score, vary, cell):
            return {"estimate": returns + score + vary + cell + x[0] * 1e-9}
        def told(x, cell):
            return cell["mean"] + x[0] * 1e-9
        told.returns = "estimate"
    """)
    own = {"name": "model.py:own", "returns": 1, "score": 2, "vary": 3, "cell": 4}
    throwaway.configure(methods={"own": own, "told": "model.py:told"})
    estimates = throwaway.run().replicates["estimate"].mean("replicate")
    np.testing.assert_allclose(estimates, [[10, 0], [10, 1]], atol=1e-7)


def test_an_output_that_a_cell_lacks_is_absent_and_not_failed(throwaway):
    throwaway.model("def each(x): return {f'x{i}': z_test(x[i : i + 1]) for i in range(len(x))}")
    throwaway.use("each", grid={"n": [1, 2]})
    results = throwaway.run()
    assert results.cube["n_valid"].values.tolist() == [[60, 0], [60, 60]]
    assert results.cube["n_failed"].sum() == results.n_missing.sum() == 0
    assert (results.replicates["status"].sel(n=1, test="each.x1") == 3).all()
    assert len(results.summary()) == 3
    assert "†" not in results.table()


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"returns": "estimat"}, "did you mean 'estimate'"),
        ({"returns": ["a", "a"]}, "different names for the parts"),
        ({"score": "model.py:needy"}, "needs 'level'"),
        ({"score": "model.py:needy", "returns": "estimate"}, "drop its returns"),
    ],
)
def test_a_bad_entry_is_refused_before_any_work(throwaway, entry, message):
    throwaway.model("def needy(output, level): ...")
    throwaway.configure(methods={"m": {"name": "model.py:z_test", **entry}})
    with pytest.raises(InputError, match=message):
        throwaway.run()
    assert not throwaway.out.exists()
