"""Describe the state of a results folder."""

from pathlib import Path

import numpy as np

from simstudy.alignment import aligned
from simstudy.escaping import printable
from simstudy.store.folder import Store
from simstudy.summarise.messages import describe_messages
from simstudy.summarise.summary import summarise


def describe_status(folder: Path) -> str:
    store = Store(folder)
    manifest = store.manifest()
    running = store.is_locked()
    summary = summarise(store, manifest)
    if running:
        state = "running"
    elif summary.complete and store.cube_path.exists():
        state = "complete"
    else:
        state = "unfinished; run the same command again to resume"

    needed = int(summary.goals.sum())
    wanted = summary.goals > 0
    done = np.sum(wanted & (np.min(list(summary.computed.values()), axis=0) == summary.goals))
    rows: list[tuple[str, ...]] = [("method", "computed", "of", "failed")]
    for label, computed in summary.computed.items():
        counts = computed.sum(), needed, summary.failed[label]
        rows.append((label, *(f"{count:,}" for count in counts)))
    lines = [
        f"{manifest.name}: {state}",
        f"{done:,} of {wanted.sum():,} cells done, "
        f"in {summary.timing['total']:,.1f} seconds of workers' time",
        *aligned(rows, text_columns={0}),
    ]
    lines += store.stalls() if running else []
    if summary.messages:
        lines.append(describe_messages(summary.messages, folder))
    return printable("\n".join(lines))
