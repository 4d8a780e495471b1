"""Find the methods that a study's ``exclude`` leaves out of some cells."""

import re
import warnings
from collections.abc import Sequence

from simstudy.config.expressions import UndefinedName, evaluate
from simstudy.config.study import Cell, Study
from simstudy.errors import InputError


def absent_methods(study: Study, cells: Sequence[Cell]) -> list[list[str]]:
    """List for each cell the labels of the methods that are not run in it.

    A condition names a method by its entry's label, and may name the options that it varies.
    """
    absent: list[list[str]] = [[] for _ in cells]
    if not study.exclude:
        return absent
    entries = {
        label: study.varied.get(label, {"method": label, "options": {}}) for label in study.methods
    }
    values = {label: {"method": e["method"], **e["options"]} for label, e in entries.items()}
    ours = {name for own in values.values() for name in own}
    parameters = {name for cell in cells for name in cell}
    for condition in study.exclude:
        if not (set(re.findall(r"""(?<!['"\w])\w+""", condition)) - parameters) & ours:
            continue
        has_effect = False
        for cell, labels in zip(cells, absent, strict=True):
            for label, own in () if cell.is_excluded else values.items():
                if _holds(condition, own | cell):
                    has_effect = True
                    labels += [label] * (label not in labels)
        if not has_effect:
            known = ", ".join(dict.fromkeys(entry["method"] for entry in entries.values()))
            text = (
                f"exclude: {condition!r} holds for no method in any cell (the methods are {known})"
            )
            warnings.warn(text, stacklevel=2)
    pairs = [labels for cell, labels in zip(cells, absent, strict=True) if not cell.is_excluded]
    if all(len(labels) == len(values) for labels in pairs) and any(pairs):
        raise InputError("exclude leaves no method in any cell")
    return absent


def excludes_method(study: Study, cell: Cell, label: str) -> bool:
    """Whether a cell is excluded, or the method with this label is not run in it."""
    entry = study.varied.get(label, {"method": label, "options": {}})
    values = {"method": entry["method"], **entry["options"], **cell}
    return cell.is_excluded or any(_holds(condition, values) for condition in study.exclude)


def _holds(condition: str, values: dict[str, object]) -> bool:
    try:
        holds = evaluate(condition, values)
    except UndefinedName:
        # It is about an option that this method does not vary.
        return False
    if not isinstance(holds, bool):
        raise InputError(f"exclude: {condition!r} is neither true nor false")
    return holds
