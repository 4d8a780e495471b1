"""A test of each set of variables, in parallel, with adjustments for their number."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.datafiles import GeneSet
from simstudy.datafiles.names import NameIndex
from simstudy.datatest.adjustments import benjamini_hochberg, holm, westfall_young
from simstudy.datatest.dataset import Dataset
from simstudy.datatest.parallel import parallel_map
from simstudy.datatest.set_tests import SetTester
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
        The variable or pair that departs most from the null, for `mean_ksamp` with its group.
    note : str
    pvalue_wy : float
        Westfall and Young's adjustment; NaN unless the calibration resamples every order.
    evidence : float
        About -log10 of the p-value, extrapolated past the resamples' floor. It is for ranking.
    is_bound, leading
        As in `AdaptiveResult`.
    """

    name: str
    description: str
    size: int
    p: int
    pvalue: float = math.nan
    pvalue_bh: float = math.nan
    pvalue_holm: float = math.nan
    components: dict[Any, float] = field(default_factory=dict)
    calibration: str = ""
    n_resamples: int = 0
    top: tuple[str, ...] = ()
    note: str = ""
    pvalue_wy: float = math.nan
    evidence: float = math.nan
    is_bound: bool = False
    leading: str = ""

    @property
    def at_floor(self) -> bool:
        """Whether more resamples would lower the p-value."""
        return self.is_bound and self.n_resamples > 0


# A set's description, before its test, and the columns that it matches.
Task = tuple[SetResult, list[int]]
# Its result, and its evidence in the data and in each resample, if all were drawn.
Tested = tuple[SetResult, NDArray[np.float32] | None]

# Westfall and Young's adjustment keeps at most so many resamples of each set in memory.
_MOST_KEPT = 99_999


def _test_block(tester: SetTester, block: Sequence[Task]) -> list[Tested]:
    found: list[Tested] = []
    for position, (result, notes) in tester.outcomes([(row.name, one) for row, one in block]):
        row = replace(block[position][0], note=" ".join(notes))
        if result is None:
            found.append((row, None))
            continue
        evidence = result.evidence
        top = tuple(str(name) for one in result.contributors(1) for name in one.label)
        row = replace(
            row,
            pvalue=float(result.pvalue),
            components={key: float(part.pvalue) for key, part in result.components.items()},
            calibration=result.calibration,
            n_resamples=int(result.n_resamples),
            top=(tester.dataset.spell(top),) if result.groups else top,
            is_bound=result.is_bound,
            leading=result.leading,
            evidence=-math.log10(result.pvalue)
            if evidence is None
            else round(float(evidence[0]) / math.log(10), 6),
        )
        kept = None if evidence is None else evidence[: _MOST_KEPT + 1].astype(np.float32)
        found.append((row, kept))
    return found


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

    All sets share the resamples that `seed` gives, and their variables are taken in the data's
    order. So neither `workers` nor the order of sets or members changes a result.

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
        By p-value, then evidence, then name, with untested sets last.
    """
    tasks = _match(dataset, sets, notes)
    results = [
        replace(row, note=f"fewer than {min_size} of its members are in the data")
        for row, _ in tasks
        if row.p < min_size
    ]
    # Large sets first, so that no worker is left with one when the others are done.
    tasks = [task for task in tasks if task[0].p >= min_size]
    tasks.sort(key=lambda task: (-task[0].p, task[0].name))
    tester = SetTester(dataset, options, seed)
    evidence: dict[int, NDArray[np.float32] | None] = {}
    size = tester.block_size
    blocks = [tasks[start : start + size] for start in range(0, len(tasks), size)]
    for block in parallel_map(partial(_test_block, tester), blocks, workers):
        results += [row for row, _ in block]
        evidence |= {id(row): vector for row, vector in block}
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
    tested = _adjusted(tested, [evidence[id(row)] for row in tested])
    notes += _floor_note(tested)
    return sorted(tested, key=lambda row: (row.pvalue, -row.evidence)) + untested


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


def _adjusted(rows: list[SetResult], evidence: list[Any]) -> list[SetResult]:
    pvalues = [row.pvalue for row in rows]
    stepped = [math.nan] * len(rows)
    if all(vector is not None for vector in evidence):
        stepped = np.maximum(westfall_young(evidence), pvalues).tolist()
    others = benjamini_hochberg(pvalues).tolist(), holm(pvalues).tolist()
    adjusted = zip(rows, *others, stepped, strict=True)
    return [replace(row, pvalue_bh=bh, pvalue_holm=h, pvalue_wy=wy) for row, bh, h, wy in adjusted]


def _floor_note(rows: list[SetResult]) -> list[str]:
    """A note if p-values are as small as their resamples allow."""
    limited = [row for row in rows if row.at_floor]
    if not limited:
        return []
    best = min(limited, key=lambda row: row.pvalue)
    note = (
        f"{counted(len(limited), 'set')} reached the floor of {best.n_resamples:,} resamples, so "
        "their p-values are upper bounds, which raising --resamples would lower."
    )
    if best.pvalue * len(rows) > 0.05:
        note += f" Holm needs {20 * len(rows):,} or more to reach 0.05."
    if not math.isnan(best.pvalue_wy):
        note += " Sets that tie are ranked by how far they lie beyond their resamples."
    return [note]
