"""Results from a table of replicates that other software made."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import pandas as pd

from simstudy.contract.outputs.result import TRUTH
from simstudy.errors import InputError
from simstudy.measures.block import plain, plain_block
from simstudy.measures.grid import Grid
from simstudy.report.options import check_block, check_names
from simstudy.report.results import Results
from simstudy.store.folder import Store
from simstudy.summarise.importing import Import
from simstudy.summarise.results import publish


def from_frame(
    frame: pd.DataFrame,
    by: str | Sequence[str] = (),
    test: str | None = None,
    replicate: str | None = None,
    *,
    term: str | None = None,
    metrics: Sequence[str] | None = None,
    alpha: float | Sequence[float] = 0.05,
    report: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    **fields: Any,
) -> Results:
    """Read replicates that other software computed, to measure and report them like our own.

    Parameters
    ----------
    frame : pandas.DataFrame
        A row for each replicate and result.
    by : str or sequence of str
        The columns that tell settings apart. They become the axes.
    test, replicate, term : str, optional
        The columns that name the method, the data set and the coefficient. A column called
        ``test``, ``replicate`` or ``term`` is used without being named. Rows with the same
        ``replicate`` are paired; without one, they pair in their order.
    metrics : sequence of str, optional
        The columns to keep as metrics: by default, all other numbers, and as labels
        the columns of a few different strings.
    alpha : float or sequence of float
        The levels of tests.
    report : mapping, optional
        A ``report:`` block, such as ``{"truth": 0.5, "baseline": "CC"}``.
    out : str or path, optional
        A new folder in which to keep the results. Otherwise they last as long as the object.
    **fields
        The column of each field, as in ``estimate="b", se="se"``, unless it has the field's own
        name. The fields are ``pvalue``, ``pvalue_se``, ``reject``, ``statistic``, ``zscore``,
        ``estimate``, ``se``, ``df``, ``ci_low``, ``ci_high`` and ``truth``. ``df`` must be named if
        any other is. ``truth`` is a column or a number.

    Returns
    -------
    Results
    """
    by = [by] if isinstance(by, str) else list(() if by is None else by)
    if not isinstance(report, Mapping | None):
        raise InputError(f"report must be a mapping, not a {type(report).__name__}")
    block, alpha, truth = plain_block(report or {}), plain(alpha), fields.get(TRUTH)
    if isinstance(truth, Real | Mapping):
        block[TRUTH] = plain(fields.pop(TRUTH))
    fields = {name: column for name, column in fields.items() if column is not None}
    keys = {
        key: name or (key if key in getattr(frame, "columns", ()) and key not in by else None)
        for key, name in {"test": test, "term": term, "replicate": replicate}.items()
    }
    rows = Import(frame, keys, by, fields, [metrics] if isinstance(metrics, str) else metrics)
    levels = list(alpha) if isinstance(alpha, Sequence) else [alpha]
    if not levels:
        raise InputError("alpha needs at least one level")
    manifest = rows.manifest("imported", levels, block)
    grid = Grid.of_axes(manifest.study().axes)
    check_names(grid)
    check_block(manifest.config, grid)
    store = Store(out or tempfile.mkdtemp(prefix="simstudy-"))
    if store.manifest_path.exists():
        raise InputError(f"{out} holds results already; choose a new folder")
    with store.locked():
        store.begin(manifest)
        rows.write(store, manifest)
        publish(store, manifest)
    results = Results(store.path)
    if out is None:
        # Lazy arrays may outlive the results, and hold their store.
        weakref.finalize(results._store, shutil.rmtree, store.path, ignore_errors=True)
    results.say_how_read()
    return results
