"""Whether a folder holds all of its study. If it keeps replicates they decide, not its cube."""

import json
from collections.abc import Iterator, Sequence

from simstudy.plan.precision import StoppingRule
from simstudy.platforms import command_line
from simstudy.store import spans
from simstudy.store.folder import Store
from simstudy.store.manifest import Manifest
from simstudy.store.spans import Span
from simstudy.store.truths import has_whole_truth
from simstudy.wording import counted, listed

CUBE_ONLY = "The folder holds the cube only, without the replicates; a run would compute them anew."
LOST = "unfinished: it has lost replicates since its cube was written; run the study again"


def missing(store: Store, manifest: Manifest) -> Iterator[tuple[str, list[Span]]]:
    """Give the key of each cell in which some method lacks replicates, and those replicates."""
    goals = StoppingRule(manifest)
    for key in dict.fromkeys(manifest.cells):
        cell = store.cell(key)
        goal = goals.of(cell)
        methods = manifest.method_keys_in(key)
        if gaps := spans.union(gap for method in methods for gap in cell.missing(method, goal)):
            yield key, gaps


def is_whole(store: Store, manifest: Manifest) -> bool:
    return next(missing(store, manifest), None) is None and has_whole_truth(store, manifest)


def was_complete(store: Store) -> bool:
    """Tell whether the folder has a cube that says so."""
    try:
        return bool(
            json.loads((store.cube_path / "zarr.json").read_bytes())["attributes"]["complete"]
        )
    except (OSError, ValueError, KeyError, TypeError):
        return False


def describe_missing(store: Store, manifest: Manifest, shards: Sequence[str]) -> str:
    gaps = dict(missing(store, manifest))
    names = dict(zip(manifest.cells, manifest.cell_names(), strict=True))
    count = counted(sum(map(spans.size, gaps.values())), "replicate")
    bound = "" if manifest.target_mcse is None else "at least "
    lines = [
        f"{manifest.name} is unfinished: {bound}{count} missing, in {counted(len(gaps), 'cell')}"
    ]
    for key in list(gaps)[:3]:
        runs = listed([f"{start}-{stop - 1}" for start, stop in gaps[key]], 3)
        lines.append(f"  {names[key] or 'its one cell'}: {runs}")
    lines += ["  ..."] * (len(gaps) > 3)
    lines += ["its truth is not all computed"] * (not has_whole_truth(store, manifest))
    if shards:
        lines.append(f"shards that are absent or unfinished: {listed(shards, 20)}")
    out = command_line(store.path)
    return "\n".join(
        [*lines, f"merge the rest, or fill the gaps with `simstudy run STUDY --out {out}`"]
    )
