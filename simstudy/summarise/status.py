"""Describe the state of a results folder."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from simstudy.alignment import aligned
from simstudy.escaping import printable
from simstudy.plan.shards import Shard
from simstudy.platforms import command_line
from simstudy.store import spans
from simstudy.store.folder import Store
from simstudy.summarise.completeness import CUBE_ONLY, LOST, missing, was_complete
from simstudy.summarise.messages import describe_messages
from simstudy.summarise.results import Results
from simstudy.summarise.summary import summarise
from simstudy.wording import counted, listed


def describe_status(folder: Path) -> str:
    store = Store(folder)
    shards = store.shards()
    if not store.has_replicates and store.cube_path.exists():
        results = Results(folder)
        state = "complete" if results.complete else "unfinished"
        lines = [f"{results.name}: {state}", CUBE_ONLY, *results.reused]
        lines += [f"warning: {note}" for note in results.unreproducible]
    elif shards and not store.manifest_path.exists():
        merge = command_line("simstudy", "merge", folder)
        lines = [f"{shards[0].manifest().name}: unfinished; `{merge}` joins its shards"]
    else:
        lines = _of_study(store)
    return printable("\n".join([*lines, *_of_shards(shards)]))


def _of_shards(stores: list[Store]) -> Iterator[str]:
    finished: dict[int, list[int]] = {}
    begun: dict[int, set[int]] = {}
    for store in stores:
        shard = Shard(*map(int, store.path.name.split("-of-")))
        begun.setdefault(shard.total, set()).add(shard.number)
        if store.finished_path.exists():
            finished.setdefault(shard.total, []).append(shard.number)
            continue
        manifest, holder = store.manifest(), store.holder()
        share = shard.share(manifest)
        left = sum(
            spans.size(spans.intersection(gaps, share[key]))
            for key, gaps in missing(store, manifest)
            if key in share
        )
        state = f"running ({holder})" if holder else "stopped"
        yield f"shard {shard}: {state}, with {counted(left, 'replicate')} to go"
        yield from store.stalls() if holder else ()
    for total, numbers in begun.items():
        absent = [str(number) for number in range(1, total + 1) if number not in numbers]
        rest = f"; not begun here: {listed(absent, 20)}" if absent else ""
        yield f"{len(finished.get(total, ())):,} of {counted(total, 'shard')} finished{rest}"


def _of_study(store: Store) -> list[str]:
    manifest, holder = store.manifest(), store.holder()
    summary = summarise(store, manifest)
    if holder:
        state = f"running ({holder})"
    elif summary.complete:
        state = "complete" + "; run it again to write its cube" * (not store.cube_path.exists())
    elif manifest.shard and store.finished_path.exists():
        state = f"unfinished; shard {Shard(*manifest.shard)} has done its share"
    elif was_complete(store):
        state = LOST
    else:
        state = "unfinished; run the same command again to resume"

    wanted = summary.goals > 0
    done = np.sum(
        wanted & np.all([summary.computed[k] == n for k, n in summary.needed.items()], axis=0)
    )
    rows: list[tuple[str, ...]] = [("method", "computed", "of", "failed")]
    for label, computed in summary.computed.items():
        counts = computed.sum(), summary.needed[label].sum(), summary.failed[label]
        rows.append((label, *(f"{count:,}" for count in counts)))
    lines = [
        f"{manifest.name}: {state}",
        f"{done:,} of {wanted.sum():,} cells done, "
        f"in {summary.timing['total']:,.1f} seconds of workers' time",
        *aligned(rows, text_columns={0}),
    ]
    lines += [*manifest.reuse_notes(), *(store.stalls() if holder else ())]
    lines += [f"warning: {note}" for note in manifest.unreproducible_notes()]
    if summary.messages:
        lines.append(describe_messages(summary.messages, store.path, store.can_replay(manifest)))
    return lines
