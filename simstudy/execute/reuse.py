"""After a change of code, replay a few stored replicates, and keep the rest if that is wanted.

The replays are ordinary work under the new keys, so they run on the cluster and are not wasted.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import numpy as np

from simstudy.execute.ledger import Ledger
from simstudy.plan import Plan
from simstudy.plan.earlier import Ancestor, Change, ancestors
from simstudy.store import spans
from simstudy.store.cell import StoredCell
from simstudy.store.copying import computed, n_differing, records_within, valid
from simstudy.store.folder import Store
from simstudy.store.manifest import Manifest, Reuse
from simstudy.store.spans import Span
from simstudy.wording import counted, duration, say

_CELLS_TO_ADVISE = 8
_CELLS_TO_KEEP = 200


@dataclass
class _Stake:
    """What an ancestor has and the study lacks, by today's cells, and the seconds that it took."""

    ancestor: Ancestor
    method: str
    lacking: dict[str, list[Span]] = field(default_factory=dict)
    seconds: float = 0.0

    @property
    def size(self) -> int:
        return sum(map(spans.size, self.lacking.values()))

    def pairs(self, store: Store) -> Iterator[tuple[str, StoredCell, StoredCell]]:
        for key, old_key in self.ancestor.cells.items():
            old = store.cell(old_key)
            if old.entries[self.ancestor.method]:
                yield key, old, old if key == old_key else store.cell(key)


def weigh_changes(
    plan: Plan,
    store: Store,
    previous: Manifest,
    compute: Callable[[list[Ledger]], None],
    *,
    reuse: bool,
) -> tuple[Plan, set[str]]:
    """Give the plan with any reuse on record, and the methods whose replicates were kept."""
    kept: set[str] = set()
    found = [
        a for a in ancestors(plan, previous) if reuse or a.is_latest or a.change != Change.CODE
    ]
    for stake in (_stake(plan, store, a) for a in found if a.change == Change.SPELLING):
        _copy(stake, store)
        kept.add(stake.method)

    def is_wanted(stake: _Stake) -> bool:
        return reuse or stake.ancestor.change == Change.UPGRADE

    stakes = [_stake(plan, store, a) for a in found if a.change != Change.SPELLING]
    stakes = [stake for stake in stakes if stake.lacking]
    if not stakes:
        if reuse and not kept:
            say(f"{plan.study.name}: --reuse finds nothing that a change of code has set aside")
        return plan, kept
    sample: dict[str, list[Span]] = {}
    for stake in stakes:
        for key, picked in _sample(
            stake, store, _CELLS_TO_KEEP if is_wanted(stake) else _CELLS_TO_ADVISE
        ):
            sample[key] = spans.union([*sample.get(key, ()), *picked])
    replays = Ledger(
        replace(plan, manifest=replace(plan.manifest, target_mcse=None)), store, only=sample
    )
    replays.unproven.clear()
    say(f"{plan.study.name}: replaying {counted(replays.remaining, 'stored replicate')}")
    compute([replays])

    for stake in stakes:
        checked, differing = _compare(stake, store)
        text = f"{plan.study.name}: {stake.ancestor.label}: "
        work = f"{counted(stake.size, 'stored replicate')} ({duration(stake.seconds)} of work)"
        if differing or not checked:
            say(f"{text}{work} cannot be kept: {differing:,} of {checked:,} replayed have changed")
        elif not is_wanted(stake):
            say(
                f"{text}{work} are at stake, and all {checked:,} replayed are unchanged; to keep "
                "them, stop this run and add --reuse"
            )
        elif (rest := _stake(plan, store, stake.ancestor)).lacking:
            # On record first, so that an interruption cannot hide it.
            plan = _recorded(plan, rest, checked)
            store.begin(plan.manifest)
            _copy(rest, store)
            kept.add(stake.method)
            why = stake.ancestor.reasons if reuse else "simstudy was upgraded"
            say(f"{text}keeping {work}: {why}, and all {checked:,} replayed are unchanged")
        else:
            kept.add(stake.method)
    return plan, kept


def _stake(plan: Plan, store: Store, ancestor: Ancestor) -> _Stake:
    stake = _Stake(ancestor, plan.manifest.methods[ancestor.label])
    for key, old, new in stake.pairs(store):
        held = computed(old, ancestor.method)
        lacking = spans.intersection(held, new.missing(stake.method, plan.manifest.most(key)))
        if ancestor.change != Change.SPELLING:
            # Mending them may be just what the change was for.
            lacking = valid(old, ancestor.method, lacking)
        if lacking:
            stake.lacking[key] = lacking
            seconds = sum(sum(entry.seconds.values()) for entry in old.entries[ancestor.method])
            stake.seconds += seconds * spans.size(lacking) / spans.size(held)
    return stake


def _sample(stake: _Stake, store: Store, n_cells: int) -> Iterator[tuple[str, list[Span]]]:
    """Pick, in cells all over the grid, the first two, and the extremes for rare branches."""
    keys, method = list(stake.lacking), stake.ancestor.method
    for position in np.unique(np.linspace(0, len(keys) - 1, n_cells).round().astype(int)):
        old, lacking = (
            store.cell(stake.ancestor.cells[keys[position]]),
            stake.lacking[keys[position]],
        )
        window = next(old.windows(method, lacking[0][0], lacking[-1][1]))
        picked = [(window.start, window.start + 2)]
        for values in list(window.values.values())[:1]:
            if not np.isnan(values).all():
                extremes = (window.start + int(f(values)) for f in (np.nanargmin, np.nanargmax))
                picked += [(replicate, replicate + 1) for replicate in extremes]
        yield keys[position], spans.intersection(spans.union(picked), lacking)


def _compare(stake: _Stake, store: Store) -> tuple[int, int]:
    """Count the replicates that both codes have computed, and those on which they differ."""
    checked = differing = 0
    for _, old, new in stake.pairs(store):
        both = valid(old, stake.ancestor.method, computed(new, stake.method))
        checked += spans.size(both)
        differing += n_differing(old, stake.ancestor.method, new, stake.method, both)
    return checked, differing


def _copy(stake: _Stake, store: Store) -> None:
    for key, lacking in stake.lacking.items():
        old = store.cell(stake.ancestor.cells[key])
        records = records_within(old, stake.ancestor.method, lacking)
        store.append(key, (replace(record, method=stake.method) for record in records))


def _recorded(plan: Plan, stake: _Stake, checked: int) -> Plan:
    entry = Reuse(
        method=stake.method,
        generator=plan.manifest.generator_key,
        replicates=stake.size,
        replayed=checked,
        change=stake.ancestor.reasons,
        date=datetime.now(UTC).date().isoformat(),
    )
    return replace(plan, manifest=replace(plan.manifest, reused=[*plan.manifest.reused, entry]))
