"""Load one stored output of a step. This is the only reading of results that unpickles."""

import pickle
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

from simstudy.config.suggest import unknown
from simstudy.config.values import normalise, to_text
from simstudy.contract.calling.foreign import native_if_possible
from simstudy.contract.calling.workspace import Workspace
from simstudy.errors import InputError
from simstudy.store.folder import Store
from simstudy.store.manifest import Manifest
from simstudy.store.places import find_cell


def load_step(
    store: Store, manifest: Manifest, name: str, replicate: int, chosen: Mapping[str, Any]
) -> Any:
    """Give what a step returned. ``chosen`` has parameters of the cell, and varied options."""
    if not isinstance(replicate, Integral):
        raise InputError(f"replicate must be one whole number, from 0, not {replicate!r}")
    texts = {
        key: to_text(normalise(getattr(v, "item", lambda v=v: v)())) for key, v in chosen.items()
    }
    label, options = _variant(manifest, name, texts)
    parameters = {key: {text} for key, text in texts.items() if key not in options}
    cell = manifest.cells[find_cell(manifest, parameters, "the choice")]
    outputs = store.step_outputs(cell).read(manifest.stored_steps[label], [replicate])
    if not (found := list(outputs)):
        raise InputError(
            f"the step {label} has no stored output for replicate {replicate} of that cell: it "
            "failed there, or has not been run"
        )
    # The output may be of a class that the study's files define.
    Workspace(map(Path, manifest.roots)).activate()
    try:
        output = pickle.loads(pickle.loads(found[0][1])[0])
    except Exception as error:
        raise InputError(
            f"the output of {label} cannot be unpickled: {type(error).__name__}: {error}"
        ) from error
    finally:
        Workspace.deactivate()
    return native_if_possible(output)


def _variant(
    manifest: Manifest, name: str, chosen: Mapping[str, str]
) -> tuple[str, Mapping[str, Any]]:
    """Find the label of the step's variant that has the chosen options, and all its options."""
    entries = {label: manifest.varied[f"step {label}"] for label in manifest.steps}
    variants = {label: e["options"] for label, e in entries.items() if e["method"] == name}
    if not variants:
        raise InputError(unknown("step", name, {entry["method"] for entry in entries.values()}))
    matches = [
        label
        for label, options in variants.items()
        if all(chosen.get(key, to_text(value)) == to_text(value) for key, value in options.items())
    ]
    if len(matches) != 1:
        raise InputError(f"give the varied options of one of {', '.join(variants)}")
    if matches[0] not in manifest.stored_steps:
        raise InputError(f"the step {name} is not stored; give it store: true, and run again")
    return matches[0], variants[matches[0]]
