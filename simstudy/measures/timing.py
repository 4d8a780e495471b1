"""The mean time of a method's call in one cell, from the times that its records carry."""

import numpy as np

from simstudy.measures.moments import Counts, Estimate
from simstudy.store.cell import StoredCell


def mean_seconds(cell: StoredCell, method: str, stop: int) -> Estimate:
    """Give the mean over the calls that were timed one by one, or else over the records' totals.

    The error is the larger of that between calls and that between records, since a machine's speed
    drifts and workers differ. It is NaN if neither can be told.
    """
    entries = [e for e in cell.entries[method] if e.start < stop and "method" in e.seconds]
    rows = [e.calls[:3] for e in entries if e.calls and e.calls[0] > 0]
    rows = rows or [[e.stop - e.start, e.seconds["method"], np.nan] for e in entries]
    computed = stop - sum(last - first for first, last in cell.missing(method, stop))
    counts = Counts(*np.array([computed if rows else 0, 0, 0, 0, 0]))
    if not rows:
        return Estimate(np.array(np.nan), np.array(np.nan), counts)
    calls, totals, squares = np.array(rows, dtype=float).T
    n, mean = calls.sum(), totals.sum() / calls.sum()
    of_calls = (squares.sum() - n * mean**2) / (n * (n - 1)) if n > 1 else np.nan
    spread = ((totals - calls * mean) ** 2 / calls).sum()
    of_records = spread / (n * (len(rows) - 1)) if len(rows) > 1 else np.nan
    variance = np.fmax(of_calls, of_records)
    # Calls that were all made in one stack have one time between them, and so no spread.
    mcse = np.sqrt(variance) if variance > 1e-12 * mean**2 / n else np.nan
    return Estimate(np.array(mean), np.array(mcse), counts)
