"""A test of each set of variables, in parallel, with adjustments for their number."""

import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from simstudy.datafiles import GeneSet
from simstudy.datafiles.names import NameIndex
from simstudy.datatest.dataset import Dataset
from simstudy.datatest.parallel import parallel_map
from simstudy.datatest.single import run_test
from simstudy.errors import InputError
from simstudy.wording import counted, quoted


@dataclass(frozen=True)
class SetResult:
    """The test of one set. A set that was not tested has NaN p-values, and a note says why.

    Attributes
    ----------
    name, description : str
    size, p : int
        The set's members, and the variables of the data that they match.
    pvalue, pvalue_bh, pvalue_holm : float
        The adaptive p-value, and its Benjamini-Hochberg and Holm adjustments.
    components : dict of float
        The p-value of each order.
    calibration : str
    n_resamples : int
    top : tuple of str
        The variable or pair that departs most from the null.
    note : str
    """

    name: str
    description: str
    size: int
    p: int
    pvalue: float = math.nan
    pvalue_bh: float = math.nan
    pvalue_holm: float = math.nan
    components: dict[float, float] = field(default_factory=dict)
    calibration: str = ""
    n_resamples: int = 0
    top: tuple[str, ...] = ()
    note: str = ""

    @property
    def at_floor(self) -> bool:
        """Whether no resample was as extreme as the data, for the test or for its best order."""
        pvalues = (self.pvalue, min(self.components.values(), default=math.nan))
        floor = 1 / (self.n_resamples + 1)
        return self.n_resamples > 0 and any(math.isclose(value, floor) for value in pvalues)


# A set's description, before its test, and the columns that it matches.
Task = tuple[SetResult, list[int]]


@dataclass(frozen=True)
class _Tester:
    dataset: Dataset
    options: Mapping[str, Any]
    seed: int

    def __call__(self, task: Task) -> SetResult:
        row, columns = task
        name = int.from_bytes(hashlib.sha256(row.name.encode()).digest()[:16])
        rng = np.random.default_rng([self.seed, name])
        notes: list[str] = []
        try:
            result = run_test(self.dataset, notes, columns, rng=rng, **self.options)
        except InputError as error:
            return replace(row, note=str(error))
        return replace(
            row,
            pvalue=float(result.pvalue),
            components={order: float(part.pvalue) for order, part in result.components.items()},
            calibration=result.calibration,
            n_resamples=int(result.n_resamples),
            top=tuple(str(name) for one in result.contributors(1) for name in one.label),
            note=" ".join(notes),
        )


def run_sets(
    dataset: Dataset,
    sets: Sequence[GeneSet],
    notes: list[str],
    *,
    seed: int = 0,
    workers: int = 1,
    min_size: int = 2,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> list[SetResult]:
    """Test every set, and adjust the p-values for the number tested.

    A set's random stream comes from `seed` and its name, and its variables are taken in the
    data's order. So neither `workers` nor the order of sets or members changes a result.

    Parameters
    ----------
    dataset : Dataset
    sets : sequence of GeneSet
    notes : list of str
        Receives a summary of absent members, untested sets and limits of the p-values.
    seed : int
    workers : int
        The number of processes. A script that asks for several needs a ``__main__`` guard.
    min_size : int
        Sets that match fewer variables are listed, but not tested.
    progress : callable, optional
        Called with the sets done and their total.
    **options
        Keywords of the test.

    Returns
    -------
    list of SetResult
        By p-value and then name, with untested sets last.
    """
    tasks = _match(dataset, sets, notes)
    results = [
        replace(row, note=f"fewer than {min_size} of its members are in the data")
        for row, _ in tasks
        if row.p < min_size
    ]
    # Longest first, so that no worker is left with a large set when the others are done.
    tasks = sorted((task for task in tasks if task[0].p >= min_size), key=lambda task: -task[0].p)
    for result in parallel_map(_Tester(dataset, options, seed), tasks, workers):
        results.append(result)
        if progress:
            progress(len(results), len(sets))

    results.sort(key=lambda row: row.name)
    tested = [row for row in results if not math.isnan(row.pvalue)]
    untested = [row for row in results if math.isnan(row.pvalue)]
    if not tested:
        largest = max(untested, key=lambda row: row.p)
        raise InputError(f"No set could be tested. The largest is {largest.name!r}: {largest.note}")
    for rows, what in (untested, "not tested"), ([r for r in tested if r.note], "with a warning"):
        if rows:
            notes.append(f"{counted(len(rows), 'set')} {what}, as {rows[0].name!r}: {rows[0].note}")
    notes += _floor_note(tested)
    return sorted(_adjusted(tested), key=lambda row: row.pvalue) + untested


def _match(dataset: Dataset, sets: Sequence[GeneSet], notes: list[str]) -> list[Task]:
    index = NameIndex(dataset.names)
    members = sorted({member for one in sets for member in one.members})
    positions = {member: index.positions(member) for member in members}
    absent = [member for member in members if not positions[member]]
    if len(absent) == len(members):
        raise InputError(
            f"No member of any set is in the data. The sets name {quoted(members, 3) or 'none'}, "
            f"and the data {quoted(dataset.names, 3)}. Check the kind of name, and --transpose."
        )
    if absent:
        notes.append(f"The data lack {len(absent):,} of the sets' members: {quoted(absent)}.")
    if repeated := [member for member in members if len(positions[member]) > 1]:
        notes.append(f"Several variables, all of them used, are named {quoted(repeated)}.")
    tasks = []
    for name, description, names in sets:
        columns = sorted({j for member in names for j in positions[member]})
        tasks.append((SetResult(name, description, len(names), len(columns)), columns))
    return tasks


def _adjusted(rows: list[SetResult]) -> list[SetResult]:
    # Workers import this module too, and have no use for statsmodels.
    from statsmodels.stats.multitest import multipletests

    pvalues = [row.pvalue for row in rows]
    bh, holm = (multipletests(pvalues, method=name)[1].tolist() for name in ("fdr_bh", "holm"))
    return [
        replace(row, pvalue_bh=first, pvalue_holm=second)
        for row, first, second in zip(rows, bh, holm, strict=True)
    ]


def _floor_note(rows: list[SetResult]) -> list[str]:
    """A note if p-values are as small as their resamples allow."""
    limited = [row for row in rows if row.at_floor]
    if not limited:
        return []
    best = min(limited, key=lambda row: row.pvalue)
    holm = min(1, best.pvalue * len(rows))
    need = f" Holm needs {20 * len(rows):,} or more to reach 0.05." if holm > 0.05 else ""
    return [
        f"{counted(len(limited), 'set')} reached the floor of {best.n_resamples:,} resamples "
        f"(p = {best.pvalue:.2g}, and {holm:.2g} after Holm's adjustment), which limits their "
        f"p-values, adjusted or not, and hides their order. Raise --resamples to lower it.{need}"
    ]
