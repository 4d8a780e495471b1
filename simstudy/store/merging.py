"""Bring the replicates of several folders into one."""

from collections.abc import Mapping, Sequence

from simstudy.store import spans
from simstudy.store.cell import StoredCell
from simstudy.store.copying import computed, n_differing, records_within, valid
from simstudy.store.folder import Store
from simstudy.store.manifest import Manifest
from simstudy.store.misread import retiring
from simstudy.store.spans import Span


def absorb(
    target: Store,
    sources: Sequence[Store],
    manifest: Manifest,
    only: Mapping[str, list[Span]] | None = None,
) -> tuple[int, int]:
    """Append what the target lacks of a study, and any success in place of a failure.

    Keys come from content, so a source cannot give what is not this study's. Returns the number of
    results copied, and of those that are valid on both sides and differ.
    """
    copied = conflicts = 0
    for key in dict.fromkeys(manifest.cells) if only is None else only:
        cells = [store.cell(key) for store in sources]
        ours, is_stale = target.cell(key), False
        for method in manifest.method_keys:
            _pass_on_retirement(target, ours, cells, method)
        held = {method: computed(ours, method) for method in manifest.method_keys}
        for theirs in cells:
            for method, have in held.items():
                offered = computed(theirs, method)
                offered = offered if only is None else spans.intersection(offered, only[key])
                wanted = spans.difference(offered, have)
                if both := spans.intersection(offered, have):
                    if is_stale:
                        ours, is_stale = target.cell(key), False
                    good, ours_good = valid(theirs, method, both), valid(ours, method, both)
                    wanted = spans.union([*wanted, *spans.difference(good, ours_good)])
                    rivals = spans.intersection(good, ours_good)
                    conflicts += n_differing(ours, method, theirs, method, rivals)
                if wanted:
                    target.append(key, records_within(theirs, method, wanted))
                    held[method], is_stale = spans.union([*have, *wanted]), True
                    copied += spans.size(wanted)
    return copied, conflicts


def _pass_on_retirement(
    target: Store, ours: StoredCell, cells: list[StoredCell], method: str
) -> None:
    """If any folder has retired a method's records of format 1, take them from none."""
    if not any(cell.is_superseded(method) for cell in (ours, *cells)):
        return
    # Records that show the old ones to be wrong come along, and retire them by themselves.
    is_marked = any(("retired", "") in cell.traits(method) for cell in cells)
    has_old = method in ours.with_old_records
    if has_old or (is_marked and not ours.is_superseded(method)):
        target.append(ours.key, [retiring(method)])
    for cell in (ours, *cells):
        cell.entries[method] = [e for e in cell.entries[method] if e.traits is not None]
