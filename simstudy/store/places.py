"""Find the cell that a user names by some of its parameters."""

import re
from collections.abc import Mapping

import numpy as np

from simstudy.config.study import Axis
from simstudy.config.suggest import unknown
from simstudy.config.values import from_text, to_text
from simstudy.errors import InputError
from simstudy.store.manifest import Manifest


def read_cell(text: str) -> dict[str, set[str]]:
    """Read text such as ``p=200,rho=0.1``, and give the spellings that each value may have."""
    wanted = {}
    for pair in filter(None, re.split(r",\s*(?=[^,=\[\]{}]+=)", text.strip())):
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"--cell takes name=value pairs, such as p=200,rho=0.1, not {pair!r}")
        wanted[name] = {value, to_text(from_text(value))}
    return wanted


def find_cell(manifest: Manifest, wanted: Mapping[str, set[str]], source: str = "--cell") -> int:
    """Give the flat index of the one cell that has these values. ``source`` is who asks."""
    known = [name for axis in manifest.axes for name in Axis(**axis).names]
    for name in wanted:
        if name not in known:
            raise InputError(unknown("parameter", name, known, f"in {source}"))

    index = []
    for axis in manifest.axes:
        points = [{k: to_text(v) for k, v in part.items()} for part in axis["parameters"]]
        matches = [
            position
            for position, point in enumerate(points)
            if all(point.get(name) in wanted[name] for name in Axis(**axis).names if name in wanted)
        ]
        if len(matches) != 1:
            choices = [",".join(map("=".join, point.items())) for point in points]
            problem = "does not settle" if matches else "matches no value of"
            listed = "; ".join(choices[:20]) + "; ..." * (len(choices) > 20)
            raise InputError(f"{source} {problem} the axis {axis['name']}; choose from {listed}")
        index += matches
    flat = int(np.ravel_multi_index(index, manifest.shape)) if index else 0
    if not manifest.most(manifest.cells[flat]):
        raise InputError(f"the study excludes the cell {list(manifest.cell_names())[flat]}")
    return flat
