"""Whether a results folder reports the right answer."""

import itertools
import math

import numpy as np
import pytest

from simstudy.errors import InputError
from simstudy.store.folder import Store
from simstudy.store.truths import computed_truth

COLUMNS = ("estimate", "pvalue", "total", "loss", "raw")
VALID, FAILED = 1, 2


def reported(results):
    """A folder's replicates, by cell and method and then by number, with None for a failure."""
    frame, found = results.to_frame(), {}
    axes = list(results.config["grid"])
    for row in frame.to_dict("records"):
        assert row["status"] in (VALID, FAILED)
        numbers = {name: row[name] for name in COLUMNS if not math.isnan(row.get(name, math.nan))}
        replicates = found.setdefault((tuple(row[axis] for axis in axes), row["test"]), {})
        replicates[row["replicate"]] = numbers if row["status"] == VALID else None
    return found


def _equal(given, right, tolerance):
    return given == right or given == pytest.approx(right, rel=0, abs=tolerance)


def assert_right_values(found, right, tolerance):
    """Every reported replicate is the plain loop's."""
    for key, replicates in found.items():
        assert key in right, f"{key} is not in the study"
        for number, numbers in replicates.items():
            assert number < len(right[key]), f"{key} has a replicate {number}"
            assert _equal(numbers, right[key][number], tolerance), (
                f"wrong number: replicate {number} of {key} is {numbers}, "
                f"and the plain loop gives {right[key][number]}"
            )


def reported_truths(results):
    """A folder's computed truths, by cell and then by term, where they are whole."""
    store = Store(results.path)
    manifest = store.manifest()
    cells = zip(itertools.product(*results.config["grid"].values()), manifest.cells, strict=True)
    truths = {coordinates: computed_truth(store, manifest, key) for coordinates, key in cells}
    return {coordinates: truth for coordinates, truth in truths.items() if truth}


def assert_right_truths(found, right):
    """A computed truth is the mean of the plain loop's calls, with that mean's error."""
    for coordinates, truth in found.items():
        assert coordinates in right, f"{coordinates} has no truth"
        calls = right[coordinates]
        assert truth.keys() == calls[0].keys()
        for term, given in truth.items():
            values = np.array([call[term] for call in calls])
            error = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else 0
            assert np.allclose(given, (values.mean(), error), rtol=1e-12, atol=1e-12), (
                f"wrong truth: {given} at {coordinates}, and the plain loop's calls give {values}"
            )


def assert_right_outputs(results, right, tolerance):
    """``results.step`` gives the plain loop's outputs, and of a finished study lacks none.

    Returns the number that were compared.
    """
    compared = 0
    for (coordinates, name, varied), outputs in right.items():
        chosen = dict(zip(results.config["grid"], coordinates, strict=True)) | dict(varied)
        for number, output in enumerate(outputs):
            if output is None:
                continue
            where = f"replicate {number} of the step {name} at {chosen}"
            try:
                given = results.step(name, number, **chosen).tolist()
            except InputError as error:
                assert not results.complete, f"missing output: {where}: {error}"
            else:
                assert _equal(given, output, tolerance), f"{where} is {given}, not {output}"
                compared += 1
    return compared


def assert_completeness(results, found, truths, right):
    """The folder calls itself complete exactly if it reports every replicate and every truth."""
    lacking = sum(len(rows) - len(found.get(key, ())) for key, rows in right.replicates.items())
    lacking += len(right.truths) - len(truths)
    assert results.complete == (lacking == 0), f"complete is {results.complete}, {lacking} lacking"


def assert_fair_sample(found, most_gaps):
    """Replicates count in their turn. Only a shard, which starts further on, may leave a gap."""
    for key, replicates in found.items():
        gaps = sum(number > 0 and number - 1 not in replicates for number in replicates)
        assert gaps <= most_gaps, f"unfair sample: {key} has the replicates {sorted(replicates)}"


def assert_right_measures(results, found, config):
    """The stored cube, and measures computed on demand, are those of the reported replicates."""
    truth, (alpha,) = config["report"]["truth"], config["alpha"]
    if not any(row and "estimate" in row for rows in found.values() for row in rows.values()):
        return
    cube = results.cube
    measures = {
        **{name: cube[name] for name in ("n_valid", "n_failed", "bias", "bias_mcse")},
        "rejection_rate": cube["rejection_rate"].sel(alpha=alpha, drop=True),
        "rmse": results.measure("rmse")["rmse"],
        "mean": results.measure("mean", metric="total")["mean"],
    }
    tables = {
        name: array.transpose(*config["grid"], "test").to_series().to_dict()
        for name, array in measures.items()
    }
    for (coordinates, label), replicates in found.items():
        valid = [row for row in replicates.values() if row]
        right = {"n_valid": len(valid), "n_failed": len(replicates) - len(valid)}
        if valid:
            right["mean"] = np.mean([row["total"] for row in valid])
        if valid and "estimate" in valid[0]:
            errors = np.array([row["estimate"] for row in valid]) - truth
            right["bias"], right["rmse"] = errors.mean(), np.sqrt(np.mean(errors**2))
            right["rejection_rate"] = np.mean([row["pvalue"] <= alpha for row in valid])
            if len(valid) > 1:
                right["bias_mcse"] = errors.std(ddof=1) / np.sqrt(len(valid))
        for name, value in right.items():
            given = tables[name][*coordinates, label]
            assert math.isclose(given, value, rel_tol=1e-9, abs_tol=1e-9), (
                f"wrong measure: {name} of {label} at {coordinates} is {given}, not {value}"
            )
