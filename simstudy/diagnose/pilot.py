"""Estimate a study's time and disk from a few replicates of a few cells."""

import tempfile
from dataclasses import dataclass, replace
from statistics import fmean
from time import perf_counter
from typing import NamedTuple

from simstudy.clusters.tuning import usable_cores
from simstudy.escaping import printable
from simstudy.execute.backlog import Assignment
from simstudy.execute.ledger import CellWork, Ledger
from simstudy.execute.serial import Perform, performing
from simstudy.execute.signals import Interrupts
from simstudy.execute.stalls import Stalls
from simstudy.plan import Plan
from simstudy.plan.shards import Shard
from simstudy.store.folder import Store
from simstudy.store.history import with_history
from simstudy.wording import amount, counted, duration
from simstudy.worker.tasks import Outcome, Task

_CELLS = 9
_SECONDS_IN_A_CELL = 0.15
_SECONDS = 10
_MOST_REPLICATES, _MOST_BYTES = 10_000, 1 << 24


class _Sample(NamedTuple):
    preparation: float
    seconds: float
    size: float
    outputs: float


@dataclass(frozen=True)
class Pilot:
    """What is left of a study: ``replicates`` to compute, in ``seconds`` on one core."""

    plan: Plan
    stored: int
    replicates: int
    seconds: float
    size: float
    outputs: float
    cells_tried: int
    failures: list[str]

    def __str__(self) -> str:
        study = self.plan.study
        bound = "" if study.target_mcse is None else "at most "
        rows = {
            "cells": f"{sum(not cell.is_excluded for cell in self.plan.cells):,}",
            "methods": f"{len(study.methods):,}",
            "replicates": f"{bound}{study.replicates:,} in each cell",
            "to compute": f"{bound}{self.replicates:,} replicates ({self.stored:,} are stored)",
        }
        if self.replicates:
            workers = _workers(self.plan)
            spread = f", {duration(self.seconds / workers)} on {workers} workers" * (workers > 1)
            rows["time"] = f"{bound or 'about '}{duration(self.seconds)} on one core{spread}"
            rows["disk"] = f"{bound or 'about '}{amount(self.size)}"
            if self.outputs:
                rows["steps"] = (
                    f"{bound or 'about '}{amount(self.outputs)} of stored outputs besides"
                )
            rows["pilot"] = f"a few replicates in {self.cells_tried} of the cells"
        if truth := self.plan.truth:
            calls = counted(len(truth.cells) * truth.study.replicates, "call")
            rows["truth"] = f"{calls} unless they are stored, which the time leaves out"
        lines = [f"{name:12}{text}" for name, text in rows.items()]
        return printable("\n".join([*lines, *(f"{'failed':12}{text}" for text in self.failures)]))


def _workers(plan: Plan) -> int:
    cluster = plan.study.cluster
    usual = plan.job.limits.workers(usable_cores()) if cluster["kind"] == "local" else 1
    return cluster.get("workers") or usual


def run_pilot(
    plan: Plan,
    store: Store | None = None,
    *,
    retry_failed: bool = False,
    shard: Shard | None = None,
) -> Pilot:
    """Time cells spread over what the store lacks, with no cluster, and store nothing."""
    with tempfile.TemporaryDirectory() as empty:
        store = store or Store(empty)
        plan = plan.with_manifest(with_history(plan.manifest, store.previous_manifest()))
        share = shard.share(plan.manifest) if shard else None
        if shard:
            store = store.shard(shard.folder_name)
            plan = replace(plan, study=replace(plan.study, cluster={"kind": "serial"}))
        ledger = Ledger(plan, store, retry_failed=retry_failed, only=share)
    cells, samples = list(ledger.unopened), []
    failures: dict[str, None] = {}
    deadline = perf_counter() + _SECONDS
    # Steps of the golden ratio fall in step with no axis, and cover the grid evenly at any time.
    spread = (int((0.5 + step * 0.618034) % 1 * len(cells)) for step in range(10 * _CELLS))
    with performing([ledger], Interrupts(), Stalls(noting=False)) as perform:
        for index in list(dict.fromkeys(spread))[: min(_CELLS, len(cells))]:
            samples.append(_sample(perform, cells[index], failures))
            if perf_counter() > deadline:
                break

    replicates = ledger.remaining + sum(plan.study.replicates - cell.goal for cell in cells)
    preparation, seconds, size, outputs = map(
        fmean, zip(*samples or [_Sample(0, 0, 0, 0)], strict=True)
    )
    total = preparation * len(cells) + seconds * replicates
    return Pilot(
        plan,
        ledger.stored,
        replicates,
        total,
        size * replicates,
        outputs * replicates,
        len(samples),
        list(failures),
    )


def _sample(carry_out: Perform, cell: CellWork, failures: dict[str, None]) -> _Sample:
    job, gap = cell.ledger.plan.job, cell.gaps[-1]

    def perform(seconds: float, prepare: tuple[str, ...] = ()) -> Outcome:
        each = cell.ledger.steps and cell.ledger.steps.bytes_each(cell.key, gap.methods)
        most = min(max(_MOST_BYTES // (each or 1), 1), _MOST_REPLICATES)
        piece = cell.piece(gap._replace(stop=min(gap.stop, gap.start + most)), with_outputs=True)
        task = Task(
            job.key, [piece], seconds, prepare, cell.ledger.plan.study.timeout, limits=job.limits
        )
        return carry_out(Assignment(task, [cell]))

    prepared = perform(0, cell.unprepared).prepared if cell.unprepared else {}
    cell.prepared = {key: payload for key, (payload, _) in prepared.items()}
    # The first replicate pays for imports and compilation.
    perform(0)
    outcome = perform(_SECONDS_IN_A_CELL)
    (records,), (outputs,) = outcome.records, outcome.outputs
    cell.prepared = {}
    for record in records:
        errors = (note["text"] for note in record.notes if note["kind"] == "error")
        if error := next(errors, None):
            failures[f"{job.labels[record.method]}: {error}"] = None
    size = records[0].stop - records[0].start
    return _Sample(
        preparation=sum(seconds for _, seconds in prepared.values()),
        seconds=sum(sum(record.seconds.values()) for record in records) / size,
        size=sum(record.values.nbytes for record in records) / size,
        outputs=sum(map(len, outputs.values())) / size,
    )
