"""Lay a summary out as a labelled cube, and write it as Zarr."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import xarray as xr

from simstudy.config.study import Axis
from simstudy.config.values import from_text, is_number, to_text
from simstudy.measures.catalogue import Request
from simstudy.measures.cells import declared_aims
from simstudy.measures.computed import ComputedTruths
from simstudy.measures.grid import ABSENT
from simstudy.measures.outputs import Output
from simstudy.measures.targets import RATE, TruthResolver
from simstudy.store.folder import Store
from simstudy.store.manifest import Manifest
from simstudy.summarise.measuring import COUNTS, Measured, measure_store
from simstudy.summarise.summary import Summary

TERM = "term"


def free_name(name: str, taken: Collection[Any]) -> str:
    """Add an underscore to a name that a parameter has, as in ``df_``."""
    return free_name(f"{name}_", taken) if name in taken else name


def _array(values: Sequence[Any]) -> np.ndarray:
    if all(map(is_number, values)) or all(isinstance(value, bool) for value in values):
        array = np.array(values)
        if not array.dtype.hasobject:
            return array
    # Zarr's format has a string type for objects, and none for NumPy's fixed-width text.
    return np.array([to_text(value) for value in values], dtype=object)


def _along(name: str, parts: Sequence[Mapping[str, Any]]) -> np.ndarray:
    """A parameter's or option's values. Among numbers, NaN marks where there is none."""
    is_numeric = all(is_number(part[name]) for part in parts if name in part)
    return _array([part.get(name, np.nan if is_numeric else ABSENT) for part in parts])


def coordinates(manifest: Manifest, outputs: Sequence[Output]) -> dict[str, Any]:
    """Label the axes and the tests. Linked parameters and varied options get their own labels."""
    axes = [Axis(**axis) for axis in manifest.axes]
    coords = {axis.name: (axis.name, _array(axis.coordinates)) for axis in axes}
    coords["test"] = "test", np.array([output.test for output in outputs], dtype=object)
    for axis in axes:
        for name in axis.names:
            if name not in coords:
                coords[name] = axis.name, _along(name, axis.parameters)
    entries = [manifest.varied.get(o.method, {"method": o.method, "options": {}}) for o in outputs]
    methods = np.array([entry["method"] for entry in entries], dtype=object)
    coords.setdefault("method", ("test", methods))
    options = [entry["options"] for entry in entries]
    coords |= {name: ("test", _along(name, options)) for part in options for name in part}
    return coords | term_coordinate(manifest.config, coords, outputs)


def term_coordinate(
    config: Mapping[str, Any], taken: Collection[Any], outputs: Sequence[Output]
) -> dict[str, Any]:
    """Give ``term`` along ``test``, if there are terms and no parameter has that name."""
    terms = [output.term for output in outputs]
    if TERM in [*taken, *config["generator"]] or not any(terms):
        return {}
    numbers: dict[str | None, Any] = {}
    for term in dict.fromkeys(filter(None, terms)):
        numbers[term] = from_text(term)
        if not is_number(numbers[term]):
            return {TERM: ("test", np.array([term or ABSENT for term in terms], dtype=object))}
    return {TERM: ("test", _array([numbers.get(term, np.nan) for term in terms]))}


def _is_kept(request: Request) -> bool:
    """Times would make the cubes of equal studies differ, and a joint measure has no one test."""
    return request.subject != "time" and not request.is_joint


def _truths(store: Store, manifest: Manifest) -> dict[str, Any]:
    """The distinct computed truths, and the position among them of each cell's."""
    assert manifest.truth
    truths = ComputedTruths(store, manifest)
    distinct = {truths.key(cell): truths.of(cell).values for cell in manifest.cells}
    positions = {key: position for position, key in enumerate(distinct)}
    cells = [positions[truths.key(cell)] for cell in manifest.cells]
    return {"repeats": manifest.truth["repeats"], "values": [*distinct.values()], "cells": cells}


def build_cube(store: Store, manifest: Manifest, summary: Summary) -> xr.Dataset:
    """Lay out the counts, the rejection rates and the study's leading measures."""
    dims = (*(axis["name"] for axis in manifest.axes), "test", "alpha")
    coords = coordinates(manifest, summary.outputs) | {"alpha": manifest.alpha}
    targets = TruthResolver(replace(declared_aims(manifest), alpha=manifest.alpha), summary.outputs)
    leading = filter(_is_kept, targets.leading())
    requests = [RATE, *(r for r in leading if r != RATE and not targets.obstacle(r))]
    shape = *manifest.shape, len(summary.outputs)
    counts = {name: getattr(summary, name).reshape(shape) for name in ("n_valid", "n_failed")}

    variables: dict[str, np.ndarray] = {}
    names: dict[str, Any] = {}
    further: dict[str, str] = {}
    dimensions: dict[tuple[Any, ...], str] = {}
    for request, measured in measure_store(store, manifest, targets, requests).items():
        name = free_name(request.key, [*coords, *variables])
        names[name] = asdict(request)
        parts = {_part(name, k): v for k, v in measured.items() if k not in COUNTS}
        variables |= parts
        if not request.by_alpha and (dimension := targets.dimension(request)):
            kind, values = dimension
            dim = dimensions.setdefault((kind, *values), free_name(kind, coords))
            coords[dim] = dim, np.array(values, dtype=object if kind == "label" else float)
            further |= dict.fromkeys(parts, dim)
        variables |= counts if request == RATE else {}
        for count, usual in _usual_counts(counts, targets, request).items():
            if (measured[count] != usual).any():
                variables[f"{name}_{count}"] = measured[count]
    if not summary.complete:
        variables[free_name("n_missing", coords)] = summary.n_missing.reshape(shape)
    notes = {"reused": manifest.reuse_notes(), "unreproducible": manifest.unreproducible_notes()}
    return xr.Dataset(
        {
            name: ((*dims[:-1], further.get(name, "alpha"))[: values.ndim], values)
            for name, values in variables.items()
        },
        coords,
        attrs={
            "format_version": manifest.format_version,
            "name": manifest.name,
            "complete": int(summary.complete),
            "config": json.dumps(manifest.config, default=str),
            "versions": json.dumps(manifest.versions),
            "outputs": json.dumps([asdict(output) for output in summary.outputs]),
            "measures": json.dumps(names),
            **{name: json.dumps(texts) for name, texts in notes.items() if texts},
            **({"truths": json.dumps(_truths(store, manifest))} if manifest.truth else {}),
        },
    )


def _part(name: str, part: str) -> str:
    if part == "value":
        return name
    return part if name == RATE.name else f"{name}_{part}"


def _usual_counts(counts: Mapping[str, Any], targets: TruthResolver, request: Request) -> Measured:
    """A measure's counts, unless the cube has others under its name."""
    applies = np.array([targets.applies(request, output) for output in targets.outputs])
    zero = np.zeros_like(counts["n_valid"])
    return {name: counts.get(name, zero) * applies for name in COUNTS}


def measure_in(cube: xr.Dataset, targets: TruthResolver, request: Request) -> Measured | None:
    """Give a measure as the cube has it, at the levels of ``targets``, if it has it."""
    held = json.loads(cube.attrs.get("measures", "{}")) or {RATE.name: asdict(RATE)}
    name = next((name for name, fields in held.items() if Request(**fields) == request), None)
    if name is None:
        return None
    parts = {part: _part(name, part) for part in ("value", "mcse", "truth_mcse")}
    parts = {part: held_as for part, held_as in parts.items() if held_as in cube.data_vars}
    values = cube[[*parts.values()]]
    if request.by_alpha:
        if not set(targets.aims.alpha) <= set(cube["alpha"].values):
            return None
        values = values.sel(alpha=list(targets.aims.alpha))
    usual = _usual_counts({n: cube[n].values for n in ("n_valid", "n_failed")}, targets, request)
    own = {count: cube[f"{name}_{count}"].values for count in COUNTS if f"{name}_{count}" in cube}
    return {part: values[held_as].values for part, held_as in parts.items()} | usual | own
