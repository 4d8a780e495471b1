"""Retire the records of format 1 that took a method's outputs for what they are not.

Format 1 read every number in a mapping as a p-value, refused or dropped what else it did not know,
and left the global random state unseeded. Its other records are as good as new ones.
"""

import re

import numpy as np

from simstudy.contract.outputs.result import FIELDS, LEADING
from simstudy.store.cell import StoredCell, by_output
from simstudy.store.folder import Store
from simstudy.store.manifest import Manifest
from simstudy.store.records import Record

_REFUSAL = re.compile(r"TypeError: the method returned (?!NoneType|str\b)")


def retire_misread(store: Store, manifest: Manifest) -> list[str]:
    """Mark such records to be passed over, and list the labels of their methods."""
    old: dict[str, list[str]] = {method: [] for method in manifest.method_keys}
    misread = set()
    for key in dict.fromkeys(manifest.cells):
        cell = store.cell(key)
        for method, cells in old.items():
            if is_old := method in cell.with_old_records:
                cells.append(key)
            # What the fresh records of any cell show holds for the old ones of every cell.
            is_shown = cell.is_superseded(method)
            if is_shown or (is_old and _looks_misread(cell, method, manifest.replicates)):
                misread.add(method)
    for method in misread:
        for key in old[method]:
            store.append(key, [retiring(method)])
    return [
        label for label, method in manifest.methods.items() if method in misread and old[method]
    ]


def retiring(method: str) -> Record:
    return Record(method, 0, 0, [], np.empty((0, 0)), [], {}, [("retired", "")])


def _looks_misread(cell: StoredCell, method: str, stop: int) -> bool:
    old = [entry for entry in cell.entries[method] if entry.traits is None]
    siblings: dict[str, set[str]] = {}
    for output, names in by_output(dict.fromkeys(c for e in old for c in e.columns)).items():
        if output and names == ["pvalue"]:
            parent, _, key = output.rpartition(".")
            siblings.setdefault(parent, set()).add(key)
    for keys in siblings.values():
        fields = keys.intersection(FIELDS)
        if fields - {"pvalue"} and (fields == keys or not fields.isdisjoint(LEADING)):
            return True
    spans = [(entry.start, entry.stop) for entry in old]
    return any(
        _REFUSAL.match(note["text"]) and any(a <= note["replicates"][0] < b for a, b in spans)
        for window in cell.windows(method, 0, stop)
        for note in window.notes
    )
