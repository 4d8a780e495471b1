"""A test of each set of variables, in parallel, with adjustments for their number."""

import hashlib
import math
import multiprocessing
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numba
import numpy as np
from threadpoolctl import threadpool_limits

from simstudy.analysis.dataset import Dataset
from simstudy.analysis.single import run_test
from simstudy.datafiles import GeneSet
from simstudy.datafiles.names import NameIndex, counted, quoted
from simstudy.errors import InputError, RunError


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
    for result in _each(_Tester(dataset, options, seed), tasks, workers):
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
    return [
        f"{counted(len(limited), 'set')} reached the floor of {best.n_resamples:,} resamples "
        f"(p = {best.pvalue:.2g}, and {min(1, best.pvalue * len(rows)):.2g} after Holm's "
        "adjustment). Their p-values, adjusted or not, may be far too large, and their order "
        "means nothing. Raise --resamples to lower the floor."
    ]


def _each(tester: _Tester, tasks: list[Task], workers: int) -> Iterator[SetResult]:
    # The smallest set goes first and here, so that the kernels are compiled once and cached.
    here = len(tasks) if workers == 1 or len(tasks) <= 2 else 1
    with _one_thread():
        yield from map(tester, tasks[len(tasks) - here :])
    if not (rest := tasks[: len(tasks) - here]):
        return
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(min(workers, len(rest)), context, _start_worker, (tester,))
    try:
        yield from pool.map(_test_in_worker, rest)
    except BrokenProcessPool as error:
        raise RunError("A worker died, perhaps out of memory. Try fewer --workers.") from error
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _one_thread() -> Iterator[None]:
    """Threads would compete with the other workers, and could change the order of sums."""
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        with threadpool_limits(1):
            yield
    finally:
        numba.set_num_threads(threads)


_worker_tester: _Tester


def _start_worker(tester: _Tester) -> None:
    global _worker_tester
    _worker_tester = tester
    # Ctrl-C ends a worker at once and in silence, and the parent reports it.
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def _test_in_worker(task: Task) -> SetResult:
    with _one_thread():
        return _worker_tester(task)
