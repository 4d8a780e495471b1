"""Join folders of one study, and say what is still missing."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from simstudy.config.values import to_text
from simstudy.errors import InputError
from simstudy.plan.changes import differences
from simstudy.store.folder import Store
from simstudy.store.history import with_history
from simstudy.store.manifest import Manifest
from simstudy.store.merging import absorb
from simstudy.store.truths import TRUTH_LABEL
from simstudy.summarise.completeness import describe_missing, is_whole
from simstudy.summarise.results import publish
from simstudy.wording import counted, listed, say

Sources = dict[Path, Manifest]
_SETTINGS = ("replicates", "min_replicates", "target_mcse", "alpha")


def merge(out: Path, folders: Sequence[Path]) -> bool:
    """Bring the replicates of these folders and their shards into ``out``, only reading them.

    Returns whether the study is now complete, in which case ``out`` has its cube.
    """
    target, sources = Store(out), _sources(folders or [out])
    sources = {path: m for path, m in sources.items() if path.resolve() != out.resolve()} or sources
    _refuse_strangers(sources)
    with target.locked():
        previous = target.previous_manifest()
        if previous and not _is_superseded(target, sources):
            sources |= {out: previous}
            _refuse_strangers(sources)
        manifest = _chosen(sources, previous)
        stores = [Store(path) for path in sorted(sources) if path != out]
        manifest = _with_merged_truth(target, stores, manifest)
        target.begin(manifest)
        for source in stores[:1] if manifest.objects and not previous else ():
            if source.objects_path.exists():
                target.keep_objects(source.objects_path.read_bytes())
        copied, conflicts = absorb(target, stores, manifest)
        say(f"Took {counted(copied, 'result')} from {counted(len(stores), 'folder')}")
        if conflicts:
            say(
                f"warning: {counted(conflicts, 'result')} differed between folders, and the first "
                "was kept; does the code depend on the machine, the time or an unnamed file?"
            )
        for note in manifest.unreproducible_notes():
            say(f"warning: {note}")
        if complete := is_whole(target, manifest):
            publish(target, manifest)
        else:
            say(describe_missing(target, manifest, _awaited(sources)))
    return complete


def is_finished(folders: Sequence[Path]) -> bool:
    """Tell whether every shard of the latest array has finished, and on the same study."""
    shards = [shard for folder in folders for shard in Store(folder).shards()]
    if not shards:
        return False
    latest = max(shards, key=Store.written_at)
    peers = [shard for shard in shards if _total(shard.path) == _total(latest.path)]
    if len({peer.path.name for peer in peers if peer.finished_path.exists()}) < _total(latest.path):
        return False
    first, *rest = ((set(m.cells), m.methods, _settings(m)) for m in map(Store.manifest, peers))
    return all(other == first for other in rest)


def _total(shard: Path) -> int:
    return int(shard.name.rpartition("-")[2])


def _identity(manifest: Manifest) -> tuple[set[str], dict[str, str]]:
    return set(manifest.cells), manifest.first_keys


def _settings(manifest: Manifest) -> dict[str, object]:
    return {name: getattr(manifest, name) for name in _SETTINGS}


def _sources(folders: Sequence[Path]) -> Sources:
    sources: Sources = {}
    for store in map(Store, folders):
        shards = {shard.path: shard.manifest() for shard in store.shards()}
        if store.manifest_path.exists() or not shards:
            sources[store.path] = store.manifest()
        if shards:
            # An array of another size and another study has had its day, as a run does.
            latest = max(shards, key=lambda path: Store(path).written_at())
            sources |= {
                path: manifest
                for path, manifest in shards.items()
                if _total(path) == _total(latest)
                or _identity(manifest) == _identity(shards[latest])
            }
    return sources


def _is_superseded(target: Store, sources: Sources) -> bool:
    """Shards that were run in a folder since its own study replace that, as a plain run would."""
    own = {shard.path.resolve() for shard in target.shards()}
    are_own = own.issuperset(path.resolve() for path in sources)
    return are_own and max(Store(path).written_at() for path in sources) > target.written_at()


def _refuse_strangers(sources: Sources) -> None:
    (first, one), *rest = sorted(sources.items())
    for path, other in rest:
        if _identity(one) != _identity(other):
            reasons = [f"for {what}, {why}" for what, why in differences(one, other)]
            if one.methods.keys() != other.methods.keys():
                reasons.append(f"only one has {listed(sorted({*one.methods} ^ {*other.methods}))}")
            raise InputError(
                f"{first} and {path} hold different studies, and nothing was merged: "
                f"{'; '.join(reasons) or 'their grids differ'}"
            )


def _chosen(sources: Sources, previous: Manifest | None) -> Manifest:
    """Take the settings that ask the most, and the report that was asked for last."""
    paths = sorted(sources, key=lambda path: Store(path).written_at(), reverse=True)
    latest = sources[paths[0]]
    ranked = sorted((sources[path] for path in paths), key=lambda m: m.replicates, reverse=True)
    settings = _settings(ranked[0])
    if unlike := [k for k in settings if any(_settings(m)[k] != settings[k] for m in ranked)]:
        taken = ", ".join(f"{name}={settings[name]}" for name in unlike)
        say(f"{latest.name}: the folders were run with different settings; taking {taken}")
    chosen = with_history(ranked[0], *ranked, previous)
    for key in ("report", "truth", "exclude"):
        if any(manifest.config.get(key) != latest.config.get(key) for manifest in ranked):
            say(
                f"warning: the folders disagree on `{key}`; taking that of the latest, {paths[0]}: "
                f"{to_text(latest.config.get(key))}"
            )
            chosen = replace(chosen, config=chosen.config | {key: latest.config.get(key)})
    chosen = replace(chosen, truth=latest.truth, absent=latest.absent, design=latest.design)
    behind = [str(path) for path in paths if sources[path].methods != chosen.methods]
    if behind:
        say(
            f"warning: a replay has shown replicates of {listed(behind)} to be stale; they are left"
        )
    return replace(chosen, shard=[])


def _with_merged_truth(target: Store, sources: list[Store], manifest: Manifest) -> Manifest:
    """Join the calls of the study's truth, and give the manifest with their latest key."""
    stores = [store.truth for store in (target, *sources)]
    found = list(filter(None, map(Store.previous_manifest, stores)))
    keys = manifest.truth
    own = [m for m in found if keys and m.methods[TRUTH_LABEL] == keys["method"]]
    if not keys or not own:
        return manifest
    own = [m for m in own if set(m.cells) >= set(keys["cells"].values())] or own
    truth = replace(with_history(own[0], *found), replicates=keys["repeats"], shard=[])
    target.truth.begin(truth)
    absorb(target.truth, stores[1:], truth)
    return replace(manifest, truth=keys | {"method": truth.methods[TRUTH_LABEL]})


def _awaited(sources: Sources) -> list[str]:
    """Name the shards that have not finished, or were not given."""
    shards = {tuple(m.shard): Store(path) for path, m in sources.items() if m.shard}
    return [
        f"{number}/{total}"
        for total in sorted({total for _, total in shards})
        for number in range(1, total + 1)
        if (number, total) not in shards or not shards[number, total].finished_path.exists()
    ]
