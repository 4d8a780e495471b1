"""Whether a results folder reports the right answer."""

import math

import numpy as np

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


def assert_right_values(found, right):
    """Every reported replicate is the plain loop's, to the last bit."""
    for key, replicates in found.items():
        assert key in right, f"{key} is not in the study"
        for number, numbers in replicates.items():
            assert number < len(right[key]), f"{key} has a replicate {number}"
            assert numbers == right[key][number], (
                f"wrong number: replicate {number} of {key} is {numbers}, "
                f"and the plain loop gives {right[key][number]}"
            )


def assert_completeness(results, found, right):
    """The folder calls itself complete exactly if it reports every replicate."""
    lacking = sum(len(rows) - len(found.get(key, ())) for key, rows in right.items())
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
