"""Warnings of numbers that may not be measurements. They change nothing."""

from collections.abc import Collection

import numpy as np

from simstudy.datafiles import Table
from simstudy.datafiles.advice import list_option
from simstudy.datafiles.identifiers import is_id_name
from simstudy.datafiles.statistics import holds
from simstudy.datafiles.table import Label
from simstudy.datatest.choose import drop_option
from simstudy.wording import counted, listed

_NINES = [float(f"{'9' * whole}.{'9' * part}") for whole in range(1, 10) for part in range(5)]
_OTHERS = [66, 77, 88, 98, 666, 777, 888, 998, 7777, 8888, 9998, 32767, 32768, 1e20, 1e30]
_CODES = np.array([-1, *(sign * code for code in _NINES + _OTHERS for sign in (-1, 1))])
# A binary file may hold them in single precision.
_CODES = np.concatenate([_CODES, _CODES.astype(np.float32)])
_CODES = _CODES[(_CODES < 0) | (_CODES > 98)]
_LOOKED_AT, _FEW, _COMPARED, _MOST_NAMED = 1000, 5, 30, 20


def warn_of_codes(table: Table, notes: list[str]) -> None:
    """Warn of -99, 9999 and their kin, where they lie far outside the rest of their columns."""
    values = table.values
    lows, highs = np.fmin.reduce(values), np.fmax.reduce(values)
    ends = np.concatenate([lows, highs])
    signed = ((lows < 0) & ~np.isin(lows, _CODES)).any()
    found = []
    for code in np.unique(ends[np.isin(ends, _CODES)]).tolist():
        columns = np.flatnonzero((lows == code) | (highs == code))[:_LOOKED_AT]
        # Among many measurements, one -9 is no surprise.
        plausible = abs(code) > 90 or code == np.fmin.reduce(lows)
        if plausible and _stands_out(code, values[:, columns], signed=bool(signed)):
            found.append(code)
    if found:
        marks = ",".join(f"{code:.7g}" if code % 1 else f"{code:.10g}" for code in found)
        notes.append(
            f"Warning: {table.locate(np.isin(values, found), 'suspect value')}. They are tested as "
            f"data. If they stand for missing values, add --na={marks} and choose a --missing."
        )


def _stands_out(code: float, columns: np.ndarray, *, signed: bool) -> bool:
    codes = np.isin(columns, _CODES[np.abs(_CODES) >= abs(code) / 20])
    rest = np.where(codes & (np.abs(columns) >= min(abs(code), 60)), np.nan, columns)
    low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
    # Among counts or concentrations, a negative number need not be far.
    if code < 0 and not signed and np.fmin.reduce(low) >= 0 and np.fmax.reduce(high) > 1:
        return True
    far = (np.maximum(low - code, code - high) > high - low) & ((~np.isnan(rest)).sum(axis=0) > 3)
    return code != -1 and bool(far.mean() > 0.5)


def warn_of_strangers(
    tested: Table, whole_table: Table, unlike: Collection[Label], notes: list[str]
) -> None:
    """Name the few variables and observations that are wildly unlike the others.

    `unlike` are those that were found so before any transform. Advice must fit the `whole_table`.
    """
    values, names = tested.values, tested.names
    few = min(_FEW, len(names) // 4)
    sizes = np.maximum(values.max(axis=0), -values.min(axis=0))
    whole = np.flatnonzero(((values[:20] % 1 == 0) | tested.missing[:20]).all(axis=0))
    whole = whole if len(whole) <= few else whole[:0]
    whole = whole[((values[:, whole] % 1 == 0) | tested.missing[:, whole]).all(axis=0)]
    faults = {
        "named like an identifier": [j for j, n in enumerate(names) if is_id_name(n, surely=True)],
        "over ten times as large as any other variable": _beyond_a_gap(sizes, few),
        "whole numbers, unlike the other variables": whole.tolist(),
        "unlike the other variables": [tested.columns.index(label) for label in unlike],
    }
    told: set[int] = set()
    for fault, columns in faults.items():
        if columns := [j for j in columns if j not in told]:
            told.update(columns)
            labels = [tested.columns[j] for j in columns]
            drop = len(labels) <= _MOST_NAMED and drop_option(
                whole_table, columns=[whole_table.columns.index(label) for label in labels]
            )
            notes.append(
                f"Warning: the test includes {listed(list(map(str, labels)), _MOST_NAMED)}: "
                f"{fault}. If that is not what you mean to test, "
                f"{f'add {drop}' if drop else 'take it out of the file'}."
            )
    if decoys := [j for j, name in enumerate(names) if name.startswith(("REV__", "CON__"))]:
        drop = list_option("--drop", sorted({f"{names[j][:5]}*" for j in decoys}))
        notes.append(
            f"Warning: the test includes {listed([str(tested.columns[j]) for j in decoys])}: "
            f"MaxQuant's decoys or contaminants. Leave them out with {drop}."
        )
    if rows := _strange_rows(values):
        notes.append(
            f"Warning: the test includes {counted(len(rows), 'observation')} wildly unlike the "
            f"rest: {listed([str(tested.rows[i]) for i in rows])}. Leave out what is not a sample."
        )


def warn_of_margins(table: Table, notes: list[str], *, counts: bool = False) -> None:
    """Name a last row or column that is the sum or the mean of the others, whatever its name.

    A few numbers can be near a mean by chance, so a pair of `counts` must be the sums.
    """
    for values, labels in (table.values, table.rows), (table.values.T, table.columns):
        if len(values) < 4:
            continue
        # In sparse data, zeros would agree with anything.
        some = values[:, np.flatnonzero(values[-1])[:_COMPARED]]
        enough = counts or some.shape[1] >= _FEW
        if enough and holds(some[-1], "total" if counts else "all", some[:-1]):
            notes.append(
                f"Warning: the test includes {labels[-1]}, which is the sum or the mean of the "
                "others. If it is a summary, take it out of the file."
            )


def warn_of_shares(tested: Table, notes: list[str]) -> None:
    """Warn if all rows have one total, which rules out the null hypothesis of `cov_1samp`."""
    values = tested.values / np.abs(tested.values).max()
    # Uncorrelated variables would make the two sides equal but for the factor.
    if len(values) > 4 and values.sum(axis=1).var() < 1e-4 * values.var(axis=0).sum():
        notes.append(
            "Warning: every observation has the same total, as shares do. That alone makes the "
            "variables correlated, so a small p-value says nothing more."
        )


def _beyond_a_gap(sizes: np.ndarray, few: int) -> list[int]:
    order = np.argsort(-sizes)[: few + 1]
    gaps = np.flatnonzero(sizes[order[:-1]] / 10 > sizes[order[1:]])
    return sorted(order[: gaps[-1] + 1].tolist()) if gaps.size else []


def _strange_rows(values: np.ndarray) -> list[int]:
    """Those that lie, in most variables, many times as far from the median as the others do."""
    n, p = values.shape
    some = values[:, :: max(1, p // _LOOKED_AT)]
    distances = np.abs(some - np.median(some, axis=0))
    spreads = np.median(distances, axis=0)
    if n < 5 or (spreads > 0).sum() < 3:
        return []
    scores = np.median(distances[:, spreads > 0] / spreads[spreads > 0], axis=1)
    rows = np.flatnonzero(scores > (8 if p >= 10 else 20) * max(np.median(scores), 1)).tolist()
    return rows if len(rows) <= max(1, n // 5) else []
