"""Delete what a folder's latest run does not use."""

from simstudy.store.folder import Store, replacing
from simstudy.store.records import scan
from simstudy.store.step_outputs import frames


def prune(store: Store, *, dry_run: bool = False) -> tuple[int, int]:
    """Delete the cells, methods, steps and truths that the manifest does not name.

    Returns the number of replicate results and of bytes that go.
    """
    manifest = store.manifest()
    cells, methods = set(manifest.cells), set(manifest.method_keys)
    results, size = _prune_replicates(store, cells, methods, dry_run)
    size += _prune_steps(store, cells, set(manifest.stored_steps.values()), dry_run)
    truth = manifest.truth
    cells, methods = ({*truth["cells"].values()}, {truth["method"]}) if truth else (set(), set())
    size += _prune_replicates(store.truth, cells, methods, dry_run)[1]
    return results, size


def _prune_replicates(
    store: Store, cells: set[str], methods: set[str], dry_run: bool
) -> tuple[int, int]:
    results = size = 0
    for path in sorted(store.cells_path.glob("*.rec")):
        wanted = methods if path.stem in cells else set()
        with path.open("rb") as file:
            unused = [
                (record.stop - record.start, file.tell() - offset)
                for offset, record in scan(file)
                if record.method not in wanted
            ]
        results += sum(count for count, _ in unused)
        size += sum(length for _, length in unused)
        if dry_run:
            continue
        if not wanted:
            path.unlink()
        elif unused:
            with store.writing(), replacing(path) as new, path.open("rb") as old:
                new.writelines(r.encode() for _, r in scan(old) if r.method in wanted)
    return results, size


def _prune_steps(store: Store, cells: set[str], steps: set[str], dry_run: bool) -> int:
    size = 0
    for path in sorted(store.steps_path.glob("*.out")):
        wanted, outputs = steps if path.stem in cells else set(), store.step_outputs(path.stem)
        size += (unused := outputs.size_without(wanted))
        if dry_run:
            continue
        if not wanted:
            path.unlink()
        elif unused:
            with store.writing(), replacing(path) as new:
                new.writelines(frames(outputs.all_of(sorted(wanted))))
    return size
