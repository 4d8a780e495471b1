"""Bring the replicates of several folders into one."""

from collections.abc import Mapping, Sequence

from simstudy.store import spans
from simstudy.store.copying import computed, n_differing, records_within, valid
from simstudy.store.folder import Store
from simstudy.store.manifest import Manifest
from simstudy.store.old_formats import retire_format_1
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
        # Outputs first, so that no replicate is here without the outputs that it came from.
        _absorb_outputs(target, sources, manifest, key, None if only is None else only[key])
        cells = [store.cell(key) for store in sources]
        ours, is_stale = target.cell(key), False
        for method in manifest.method_keys:
            if any(retire_format_1(cell.traits(method)) for cell in (ours, *cells)):
                for cell in (ours, *cells):
                    cell.entries[method] = [e for e in cell.entries[method] if e.traits is not None]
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


def _absorb_outputs(
    target: Store, sources: Sequence[Store], manifest: Manifest, cell: str, only: list[Span] | None
) -> None:
    steps = set(manifest.stored_steps.values())
    ours = target.step_outputs(cell) if steps else None
    held = {step: set(ours.places[step]) for step in steps} if ours else {}
    for theirs in (source.step_outputs(cell) for source in sources if steps):
        for step, have in held.items():
            new = sorted(theirs.places[step].keys() - have)
            if new := [r for r in new if only is None or spans.contains(only, r)]:
                target.append_outputs(cell, ((step, *found) for found in theirs.read(step, new)))
                have.update(new)
