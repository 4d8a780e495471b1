"""Keep the replicates that are stored under earlier keys, if replays show that they still hold."""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from simstudy.contract.outputs.result import Column
from simstudy.execute.driver import Driver
from simstudy.execute.ledger import Ledger
from simstudy.execute.verification.checks import budget, sample_size
from simstudy.execute.verification.evidence import ROUNDING, Finding
from simstudy.execute.verification.examining import (
    BRIEF,
    Examination,
    as_unreproducible,
    describe,
    is_excused,
)
from simstudy.execute.verification.replays import Replays
from simstudy.execute.verification.sampling import Pick, StoredMethod
from simstudy.plan import Plan
from simstudy.plan.earlier import PreviousMethodKey, previous_keys
from simstudy.plan.gaps import Gap
from simstudy.plan.shards import share_of
from simstudy.store import spans
from simstudy.store.copying import records_within, valid
from simstudy.store.folder import Store
from simstudy.store.history import version_of
from simstudy.store.holdings import Holding, Tally
from simstudy.store.manifest import Manifest, Reuse
from simstudy.store.merging import absorb
from simstudy.store.old_formats import COPIED_FROM_FORMAT_1
from simstudy.store.records import Record
from simstudy.store.spans import Span
from simstudy.wording import counted, duration, say

_MOST_CELLS = 200


@dataclass
class ReusableReplicates:
    """Replicates stored under an earlier key of a method that the current run still needs."""

    previous: PreviousMethodKey
    stored: StoredMethod

    def __str__(self) -> str:
        count = counted(self.stored.size, "stored replicate")
        return f"{count} ({duration(self.stored.seconds)} of work)"


def check_reuse(
    ledger: Ledger, previous: Manifest, others: Sequence[Store], driver: Driver, *, reuse: bool
) -> tuple[Plan, set[str]]:
    """Copy to today's keys what a ledger lacks and earlier keys hold, where replays agree.

    That needs ``reuse`` if the user's code has changed. Without it, the run only says when the
    flag could save work. ``others`` are folders to look in besides the ledger's own.

    Returns
    -------
    plan, kept
        The plan with any reuse on record, and the keys of the methods whose replicates were kept.
    """
    plan, store = ledger.plan, ledger.store
    kept, has_found = set[str](), False
    advises = plan.study.verify and not plan.manifest.shard
    for version in plan.manifest.earlier:
        wanted: dict[str, ReusableReplicates] = {}
        advised: dict[str, ReusableReplicates] = {}
        for key in previous_keys(plan, version):
            method = plan.manifest.methods[key.label]
            is_wanted = reuse or (key.is_same_code and not plan.manifest.was_set_aside(method))
            is_advised = advises and version == version_of(previous)
            if (is_wanted or is_advised) and method in ledger.lacking:
                if others and is_wanted and not wanted:
                    absorb(store, others, key.manifest, share_of(plan.manifest, key.manifest))
                if found := _reusable(plan, store, key):
                    (wanted if is_wanted else advised)[method] = found
        has_found |= bool(wanted)
        _advise(plan, advised, driver)
        plan, newly_kept = _keep(plan, store, wanted, driver)
        kept |= newly_kept
    if reuse and not has_found:
        say(f"{plan.study.name}: --reuse finds nothing that a change of code has set aside")
    return plan, kept


def _reusable(plan: Plan, store: Store, previous: PreviousMethodKey) -> ReusableReplicates | None:
    manifest, old = plan.manifest, previous.manifest
    if previous.name in manifest.not_reusable:
        return None
    method, old_method = manifest.methods[previous.label], old.methods[previous.label]
    share = share_of(manifest, manifest)
    cells: dict[str, Holding] = {}
    for key, old_key in dict(zip(manifest.cells, old.cells, strict=True)).items():
        is_wanted = (key, method) != (old_key, old_method) and method in manifest.method_keys_in(
            key
        )
        if is_wanted and store.cell_path(old_key).exists():
            lacking = store.cell(key).missing(method, manifest.most(key))
            lacking = lacking if share is None else spans.intersection(lacking, share.get(key, []))
            holdings = Tally.of(store.cell(old_key), old.method_keys).holdings(lacking)
            cells |= {key: holdings[old_method]} if old_method in holdings else {}
    return ReusableReplicates(previous, StoredMethod(store, old_method, cells)) if cells else None


def _advise(plan: Plan, found: dict[str, ReusableReplicates], driver: Driver) -> None:
    """Say if a few replays suggest that ``--reuse`` would save work."""
    stored = {method: reusable.stored for method, reusable in found.items()}
    examination, seconds = Examination(plan, stored, driver, rounding=0), budget(stored.values())
    examination.sample.fill({m: sample_size(s) for m, s in stored.items()}, lambda *_: seconds)
    # The new code may crash or hang where the old did not, and only workers survive that.
    examination.replay(on_workers=True, seconds=seconds, failures=False)
    for method, finding in examination.findings().items():
        if finding.checked and not finding.changed:
            say(
                f"{plan.study.name}: {found[method].previous.label}: {found[method]} are at stake, "
                f"and all {finding.checked:,} replayed are unchanged; to keep them, stop this run "
                "and add --reuse"
            )


def _keep(
    plan: Plan, store: Store, found: dict[str, ReusableReplicates], driver: Driver
) -> tuple[Plan, set[str]]:
    kept = set()
    for is_same_code in (True, False):
        group = {m: r for m, r in found.items() if r.previous.is_same_code == is_same_code}
        examination = _examine(plan, group, driver, is_same_code)
        for method, finding in examination.findings().items():
            reusable, text = group[method], f"{plan.study.name}: {group[method].previous.label}:"
            if is_same_code and finding.unstable:
                plan = as_unreproducible(plan, finding.unstable[0])
            elif finding.changed:
                difference = describe(plan, finding.changed[0])
                say(f"{text} {reusable} cannot be kept: {difference}")
                refused = [reusable.previous.name] * (not finding.always_fails)
                refused += plan.manifest.not_reusable
                plan = plan.with_manifest(replace(plan.manifest, not_reusable=refused))
                continue
            elif not finding.checked and not is_same_code:
                continue
            traits = sorted({*examination.evidence.traits[method], COPIED_FROM_FORMAT_1})
            plan = _copy(plan, store, reusable, finding, traits, driver)
            kept.add(method)
            say(
                f"{text} keeping {reusable}: {reusable.previous.change}"
                + f", and all {finding.checked:,} replayed are unchanged"
                * (finding.checked > 0 and not finding.changed)
            )
    return plan, kept


def _examine(
    plan: Plan, found: dict[str, ReusableReplicates], driver: Driver, is_same_code: bool
) -> Examination:
    """Replay in every cell, and where code has changed, also the extremes of every output."""
    stored = {method: reusable.stored for method, reusable in found.items()}
    examination = Examination(plan, stored, driver, ROUNDING if is_same_code else 0)
    counts = {}
    for method, reusable in found.items():
        if not is_same_code or reusable.previous.has_built_ins:
            for pick in dict.fromkeys(_unusual(method, reusable.stored)):
                examination.sample.add(pick)
        if not (is_same_code and is_excused(plan, method)):
            counts[method] = max(sample_size(reusable.stored), len(reusable.stored.cells))
    examination.sample.fill(counts, lambda *_: math.inf)
    is_brief = is_same_code and examination.sample.seconds <= BRIEF
    if is_brief:
        examination.replay(on_workers=False, seconds=10 * BRIEF)
    if not is_brief or not examination.is_complete:
        examination.replay(on_workers=True, seconds=math.inf, failures=is_same_code)
    if is_same_code:
        examination.confirm()
    return examination


def _unusual(method: str, stored: StoredMethod) -> Iterator[Pick]:
    """Yield the replicates with the least and the greatest value of each column of each cell.

    A rare branch of the code tends to show in those.
    """
    keys = list(stored.cells)
    for position in np.unique(np.linspace(0, len(keys) - 1, _MOST_CELLS).round().astype(int)):
        key, holding = keys[position], stored.cells[keys[position]]
        cell = stored.store.cell(holding.key)
        extremes: dict[tuple[Column, int], tuple[float, int]] = {}
        for window in (w for span in holding.spans for w in cell.windows(stored.key, *span)):
            for column, values in window.values.items():
                for sign in (1, -1) if not np.isnan(values).all() else ():
                    row = int(np.nanargmax(sign * values))
                    found = sign * values[row], -(window.start + row)
                    extremes[column, sign] = max(found, extremes.get((column, sign), found))
        yield from (Pick(method, key, -replicate) for _, replicate in extremes.values())


def _copy(
    plan: Plan,
    store: Store,
    reusable: ReusableReplicates,
    finding: Finding,
    traits: list[tuple[str, str]],
    driver: Driver,
) -> Plan:
    """Copy the replicates, and give the plan with that on record.

    Failures are computed again, if mending them may be what the change was for. That is done
    first: a copy without them, if the run were then stopped, would be no fair sample. ``traits``
    are for records that have none, being of format 1.
    """
    stored, method = reusable.stored, plan.manifest.methods[reusable.previous.label]
    keeps_failures = reusable.previous.is_same_code and not finding.mended
    copied: dict[str, list[Span]] = {}
    failures = Replays(plan, store, [])
    for key, holding in stored.cells.items():
        cell = store.cell(holding.key)
        copied[key] = holding.spans if keeps_failures else valid(cell, stored.key, holding.spans)
        if failed := spans.difference(holding.spans, copied[key]):
            failures.add(key, [Gap(*span, (method,)) for span in failed])
    driver.compute([failures])

    if not reusable.previous.is_same_code or reusable.previous.has_built_ins:
        entry = Reuse(
            method=method,
            generator=plan.manifest.generator_key,
            replicates=sum(map(spans.size, copied.values())),
            replayed=finding.checked,
            change=reusable.previous.change,
            date=datetime.now(UTC).date().isoformat(),
        )
        plan = plan.with_manifest(replace(plan.manifest, reused=[*plan.manifest.reused, entry]))
    # On record first, so that an interruption cannot hide it.
    store.begin(plan.manifest)
    mended: dict[str, list[Record]] = {key: [] for key in copied}
    for pick, records in failures.records.items():
        mended[pick.cell] += records
    for key, holding in stored.cells.items():
        copies = (
            replace(
                record, method=method, traits=traits if record.traits is None else record.traits
            )
            for record in records_within(store.cell(holding.key), stored.key, copied[key])
        )
        store.append(key, heapq.merge(copies, mended[key], key=lambda record: record.start))
    return plan
