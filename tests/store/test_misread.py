"""Folders of format 1, whose records are written here as it wrote them."""

import json

import numpy as np
import pytest

import simstudy
from simstudy.store.folder import Store
from simstudy.store.records import Record

MODEL = """
    def with_se(x):
        return {"estimate": x.mean(), "se": 1, "pvalue": z_test(x)}
    def decision(x):
        return z_test(x) < 0.05
    def vector(x):
        return {"pvalue": z_test(x), "estimate": x[:2]}
    def legacy(x):
        return np.random.uniform()
    def sound(x):
        count("sound")
        return {"pvalue": z_test(x), "adjusted": 0.5}
"""
REFUSAL = "TypeError: the method returned a pvalue of type bool, not a number"


def old_folder(throwaway, method, outputs, error=None):
    """Put 20 replicates of format 1 in each cell, whose p-values are all 0.123."""
    throwaway.model(MODEL)
    throwaway.use(method, replicates=20)
    store = Store(throwaway.run().path)
    manifest = store.manifest()
    notes = [{"kind": "error", "text": error, "traceback": "", "replicates": [*range(20)]}]
    columns, values = [(output, "pvalue") for output in outputs], np.full((len(outputs), 20), 0.123)
    for key in manifest.cells:
        store.cell_path(key).unlink()
        store.append(
            key, [Record(manifest.methods[method], 0, 20, columns, values, notes * bool(error), {})]
        )
    store.begin(manifest)
    store.manifest_path.write_text(json.dumps(vars(manifest) | {"format_version": 1}))
    return simstudy.open_results(store.path)


@pytest.mark.parametrize(
    ("method", "outputs", "error", "override"),
    [
        ("with_se", ["estimate", "se", "pvalue"], None, "replicates=20"),
        ("decision", [], REFUSAL, "replicates=20"),
        ("vector", [""], None, "replicates=30"),
        ("vector", [""], None, "grid.mean=[0,1,2]"),
        ("legacy", [""], None, "replicates=30"),
    ],
)
def test_misread_replicates_open_and_are_never_mixed_in(
    throwaway, capsys, method, outputs, error, override
):
    old = old_folder(throwaway, method, outputs, error)
    assert old.complete
    assert (old.pvalues == 0.123).sum() == 40 * len(outputs)
    throwaway.assert_equals_clean_run(throwaway.run(override), override)
    assert f"recomputing {method}: an earlier simstudy" in capsys.readouterr().err


def test_rightly_read_replicates_are_kept(throwaway):
    old_folder(throwaway, "sound", ["pvalue", "adjusted"])
    throwaway.calls("sound")
    assert (throwaway.run("replicates=30").pvalues == 0.123).sum() == 80
    assert throwaway.calls("sound") == 20
