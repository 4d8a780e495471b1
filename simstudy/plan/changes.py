"""Say why stored replicates no longer serve a study."""

import re
from collections.abc import Mapping
from typing import Any

from simstudy.limits import THREADS
from simstudy.store.manifest import Manifest, Recipe
from simstudy.wording import listed

_FILE = re.compile(r"[\w~./\\-]+\.\w+")


def _differing(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    return sorted(key for key in {*old, *new} if repr(old.get(key)) != repr(new.get(key)))


def code_changes(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    old, new = {THREADS: "1", **old}, {THREADS: "1", **new}
    parts = _differing(old, new)
    packages = [part for part in parts if ":" not in part and part in old and part in new]
    reasons = [f"{name} went from {old[name]} to {new[name]}" for name in packages]
    files = [part for part in parts if part.startswith("file:")]
    reasons += [f"the file {part.removeprefix('file:')} changed" for part in files[:4]]
    if code := [part.removeprefix("python:") for part in parts if part not in {*packages, *files}]:
        reasons.append(f"the code changed ({listed(code, 4)})")
    return reasons


def _recipe_changes(old: Recipe, new: Recipe, compares_code: bool) -> list[str]:
    if old["name"] != new["name"]:
        return [f"the function went from {old['name']} to {new['name']}"]
    reasons = [
        f"{key} went from {old['options'].get(key, 'unset')} to {new['options'].get(key, 'unset')}"
        for key in _differing(old["options"], new["options"])
    ]
    both = old["files"].keys() & new["files"].keys()
    edited = [name for name in _differing(old["files"], new["files"]) if name in both]
    if not compares_code:
        return reasons
    reasons += [
        f"the file {text} changed" if _FILE.fullmatch(text) else f"what {text!r} names changed"
        for text in edited
    ]
    return reasons + code_changes(old["code"], new["code"])


def _with_steps(old: Manifest, before: Recipe, new: Manifest, after: Recipe) -> list[str]:
    """List the changes to a function and to the steps that it needs."""
    reasons = _recipe_changes(before, after, old.format_version == new.format_version)
    then, now = (r.get("inputs", {}) | r.get("score_inputs", {}) for r in (before, after))
    for name in dict.fromkeys([*now, *then]):
        if name in then and name in now:
            inner = _with_steps(old, old.steps[then[name]], new, new.steps[now[name]])
            reasons += [
                w if w.startswith("in the step") else f"in the step {name}, {w}" for w in inner
            ]
        elif not reasons:
            reasons.append(f"{name} is {'now a' if name in now else 'no longer a'} step")
    return list(dict.fromkeys(reasons))


def differences(old: Manifest, new: Manifest) -> list[tuple[str, str]]:
    """List what the stored replicates no longer serve, a label or every method, and why."""
    is_alike = old.format_version == new.format_version
    shared = [f"the seed went from {old.seed} to {new.seed}"] if old.seed != new.seed else []
    shared += [
        f"in the generator, {why}"
        for why in _recipe_changes(old.generator, new.generator, is_alike)
    ]
    if not is_alike and not shared:
        shared = [f"they were stored in format {min(old.format_version, new.format_version)}"]
    changes = [("every method", shared)] if old.cells != new.cells else []
    old_keys, new_keys = old.first_keys, new.first_keys
    changes += [
        (label, _with_steps(old, old.recipes[label], new, recipe))
        for label, recipe in new.recipes.items()
        if old_keys.get(label, new_keys[label]) != new_keys[label]
    ]
    return [(what, "; ".join(reasons)) for what, reasons in changes if reasons]
