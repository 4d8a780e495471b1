"""Find the keys that today's study had under earlier code, or in an earlier format."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from simstudy.contract.calling.workspace import Workspace
from simstudy.contract.identity.values import Fingerprint
from simstudy.contract.seeding.streams import digest
from simstudy.plan.changes import code_changes
from simstudy.plan.keys import manifest_of
from simstudy.plan.plan import Plan
from simstudy.store import old_formats
from simstudy.store.manifest import FORMAT_VERSION, Manifest, PreviousCodeVersion, code_name


@dataclass
class PreviousMethodKey:
    """Where an earlier run would have stored the replicates of one of today's methods.

    Attributes
    ----------
    label
        The method's label today.
    manifest
        Today's study, with the keys that it had then.
    change
        What has changed since, in words.
    is_same_code
        Whether the user's code and packages are as they were, so that only simstudy has changed,
        or whether a whole number is written as a float.
    has_built_ins
        Whether the method or the generator uses functions that come with simstudy.
    name
        A digest of the two versions, by which the folder remembers if they give other results.
    """

    label: str
    manifest: Manifest
    change: str
    is_same_code: bool
    has_built_ins: bool
    name: str


def previous_keys(plan: Plan, version: PreviousCodeVersion) -> Iterator[PreviousMethodKey]:
    """Yield each method whose key, or whose cells' keys, differed under this version."""
    manifest, now = plan.manifest, plan.job.code
    job = replace(plan.job, code=now | version["code"], floats=version["floats"])
    old = manifest_of(plan.study, plan.cells, job, plan.functions, version["format"])
    old = old.with_set_aside(manifest.set_aside)
    is_older_format = version["format"] < FORMAT_VERSION
    for method, label in plan.job.labels.items():
        if old.methods[label] == method and old.cells == manifest.cells:
            continue
        call = plan.study.methods[label]
        functions = [("generator", name) for name in plan.study.generators]
        functions += [("method", each.name) for each in (call, call.score) if each]
        functions += [("method", plan.study.steps[step].name) for step in plan.job.steps_of(label)]
        prefixes = (*(f"{code_name(*function)} " for function in functions), "object ")
        used = [name for name in now if f"{name} ".startswith(prefixes)]
        if is_older_format:
            is_same = _is_unchanged(plan, functions, version)
            change = "simstudy was upgraded" + " and the code changed" * (not is_same)
        else:
            reasons = code_changes(*_changed_parts([(job.code[n], now[n]) for n in used]))
            is_same = not reasons
            change = "; ".join(reasons) or "a whole number is written in another way"
        yield PreviousMethodKey(
            label=label,
            manifest=old,
            change=change,
            is_same_code=is_same,
            has_built_ins=any(part.startswith("simstudy.") for n in used for part in now[n]),
            name=digest(old.methods[label], old.generator_key, method, manifest.generator_key)
            + digest(version["floats"].get("generator"), manifest.floats.get("generator")),
        )


def _changed_parts(pairs: list[tuple[Fingerprint, Fingerprint]]) -> tuple[Fingerprint, Fingerprint]:
    """Gather, from pairs of an old and a new fingerprint, the old and the new parts that differ."""
    before = {k: v for old, new in pairs for k, v in old.items() if new.get(k) != v}
    after = {k: v for old, new in pairs for k, v in new.items() if old.get(k) != v}
    return before, after


def _is_unchanged(plan: Plan, functions: list[tuple[str, str]], old: PreviousCodeVersion) -> bool:
    plan.functions.workspace.activate()
    try:
        return all(
            old_formats.is_unchanged(
                old["code"].get(code_name(kind, name), {}),
                plan.job.objects[name].seed_parts if name in plan.job.objects else {},
                plan.functions.workspace,
            )
            for kind, name in functions
        )
    finally:
        Workspace.deactivate()
