"""Find the replicates that earlier code computed for today's study."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cache

from simstudy.contract.calling.names import Kind
from simstudy.contract.calling.workspace import Workspace
from simstudy.contract.identity.fingerprints import Fingerprint
from simstudy.plan.changes import code_changes
from simstudy.plan.plan import Plan, code_name, manifest_of
from simstudy.store.manifest import Era, Manifest

_ERAS_KEPT = 20

Code = dict[tuple[Kind, str], Fingerprint]


class Change(Enum):
    SPELLING = auto()
    """None: format 1 gave the same code another key on Python 3.12 and later."""
    UPGRADE = auto()
    """Only in simstudy's own generators and methods, since format 1."""
    CODE = auto()


@dataclass
class Ancestor:
    """A method under earlier code, with the key that each of today's cells had then."""

    label: str
    method: str
    cells: dict[str, str]
    change: Change
    reasons: str
    is_latest: bool


def with_history(manifest: Manifest, *before: Manifest | None) -> Manifest:
    """Let a manifest inherit what those that it replaces knew of earlier code and of reuse."""
    eras: list[Era] = []
    reused = []
    for old in filter(None, before):
        era = Era(code=_code_in(old), python=old.versions["python"], format=old.format_version)
        eras += [era, *old.earlier]
        reused += old.reused
    eras = [
        era for i, era in enumerate(eras) if era["code"] != manifest.code and era not in eras[:i]
    ]
    reused = [entry for i, entry in enumerate(reused) if entry not in reused[:i]]
    return replace(manifest, earlier=eras[:_ERAS_KEPT], reused=reused)


def _code_in(manifest: Manifest) -> dict[str, Fingerprint]:
    named = [("generator", manifest.generator), *(("method", r) for r in manifest.recipes.values())]
    return manifest.code or {code_name((kind, r["name"])): r["code"] for kind, r in named}


def ancestors(plan: Plan, previous: Manifest) -> Iterator[Ancestor]:
    """List them from the latest back. Their keys prove that only the code differs."""
    manifest, now = plan.manifest, plan.job.code

    @cache
    def respelt() -> list[Code]:
        plan.functions.workspace.activate()
        try:
            return [plan.functions.fingerprints("3.12"), plan.functions.fingerprints("native")]
        finally:
            Workspace.deactivate()

    for era in manifest.earlier:
        then = {key: era["code"].get(code_name(key), code) for key, code in now.items()}
        if then == now:
            continue
        old = manifest_of(plan.study, plan.cells, replace(plan.job, code=then), plan.functions)
        cells = dict(zip(manifest.cells, old.cells, strict=True))
        is_respelt = era["format"] == 1 and not era["python"].startswith("3.11.")
        for method, label in plan.job.labels.items():
            if old.methods[label] == method and old.cells == manifest.cells:
                continue
            call = plan.study.methods[label]
            calls = [c.name for c in (call, call.score) if c]
            keys = [key for key in now if key[0] == "generator" or key[1] in calls]
            before, after = _changed_parts(keys, then, now, respelt() if is_respelt else [])
            change = Change.CODE
            if not before and not after:
                change = Change.SPELLING
            elif era["format"] == 1 and all(_is_ours(p, before, after) for p in {*before, *after}):
                change = Change.UPGRADE
            reasons, is_latest = code_changes(before, after), era["code"] == _code_in(previous)
            yield Ancestor(label, old.methods[label], cells, change, "; ".join(reasons), is_latest)


def _changed_parts(
    keys: list[tuple[Kind, str]], then: Code, now: Code, respelt: list[Code]
) -> tuple[Fingerprint, Fingerprint]:
    before: Fingerprint = {}
    after: Fingerprint = {}
    for key in keys:
        for part in {*then[key], *now[key]}:
            if all(then[key].get(part) != code[key].get(part) for code in (now, *respelt)):
                before |= {part: then[key][part]} if part in then[key] else {}
                after |= {part: now[key][part]} if part in now[key] else {}
    return before, after


def _is_ours(part: str, before: Fingerprint, after: Fingerprint) -> bool:
    """A package that is reached on one side only has come or gone with some other part."""
    if ":" not in part:
        return (part in before) != (part in after)
    return part.startswith(("simstudy.", "simstudy:"))
