"""Carry what a folder knows of its earlier runs into each new manifest."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from simstudy.store.manifest import Manifest, PreviousCodeVersion
from simstudy.store.old_formats import code_in

Entry = TypeVar("Entry")

_VERSIONS_KEPT = 20


def version_of(manifest: Manifest) -> PreviousCodeVersion:
    """Give all that a manifest's keys were made from, besides the study itself."""
    return PreviousCodeVersion(
        code=code_in(manifest), floats=manifest.floats, format=manifest.format_version
    )


def with_history(manifest: Manifest, *before: Manifest | None) -> Manifest:
    """Let a manifest inherit from those that it replaces, which are given latest first.

    It gets their versions of the code and all that replays have shown. So a method whose
    replicates were set aside has its latest key in the result.
    """
    olds = list(filter(None, before))
    versions = [
        PreviousCodeVersion(code=v["code"], floats=v.get("floats", {}), format=v["format"])
        for old in olds
        for v in (version_of(old), *old.earlier)
    ]
    for old in olds:
        manifest = manifest.with_set_aside(old.set_aside)
    return replace(
        manifest,
        earlier=_distinct(v for v in versions if v != version_of(manifest))[:_VERSIONS_KEPT],
        reused=_distinct(entry for old in olds for entry in old.reused),
        not_reusable=_distinct(entry for old in olds for entry in old.not_reusable),
        unreproducible=_distinct(entry for old in olds for entry in old.unreproducible),
    )


def _distinct(entries: Iterable[Entry]) -> list[Entry]:
    distinct: list[Entry] = []
    for entry in entries:
        if entry not in distinct:
            distinct.append(entry)
    return distinct
