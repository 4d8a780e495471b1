"""Compute one replicate again, in this process, keeping its data and its exceptions."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simstudy.config.study import Axis, Cell
from simstudy.config.suggest import unknown
from simstudy.config.values import from_text, to_text
from simstudy.contract.calling.data import Data
from simstudy.contract.calling.workspace import Workspace
from simstudy.contract.outputs.result import METRIC, Column, label_of
from simstudy.contract.seeding import global_state
from simstudy.errors import InputError
from simstudy.plan import Plan
from simstudy.store.manifest import Manifest
from simstudy.threads import one_thread
from simstudy.worker.failures import FAILURES
from simstudy.worker.steps import CellGenerator, CellMethod
from simstudy.worker.tasks import GENERATOR


@dataclass
class Replay:
    """A replicate's data, the fields of each test, and the exception of each step that raised.

    If the generator raised, ``data`` is None and its exception is under ``"generator"``.
    """

    data: Data | None = None
    outputs: dict[str, dict[str, float]] = field(default_factory=dict)
    errors: dict[str, BaseException] = field(default_factory=dict)


def replay(
    plan: Plan,
    parameters: Cell,
    replicate: int,
    *,
    labels: Collection[str] | None = None,
    on_data: Callable[[Data], None] = lambda data: None,
) -> Replay:
    """Make a replicate's data and apply the methods, or those in ``labels``.

    ``on_data`` gets the data before any method does, since one of them may crash the process.
    """
    functions, result = plan.functions, Replay()
    functions.workspace.activate()
    try:
        with one_thread(), global_state.restored():
            cell = _Cell(plan, parameters, replicate)
            try:
                result.data = cell.draw()
            except FAILURES as error:
                result.errors[GENERATOR] = error
                return result
            on_data(result.data)
            for label in functions.methods if labels is None else labels:
                try:
                    for (output, name), value in cell.apply(label, result.data).items():
                        fields = result.outputs.setdefault(label_of(label, output), {})
                        fields[name.removeprefix(METRIC)] = float(value)
                except FAILURES as error:
                    result.errors[label] = error
    finally:
        Workspace.deactivate()
    return result


class _Cell:
    def __init__(self, plan: Plan, parameters: Cell, replicate: int) -> None:
        self._functions, self._parameters, self._replicate = plan.functions, parameters, replicate
        self._generator = CellGenerator(plan.functions, parameters)
        self._generator.seeds_global_state = True
        self._number, self._row = divmod(replicate, self._generator.block)

    def draw(self) -> Data:
        if self._generator.generator.prepares:
            self._generator.prepared = self._generator.prepare()
        if self._generator.generator.vectorized:
            return self._generator.draw(self._number).take(self._row).copy()
        return self._generator.draw(self._replicate).copy()

    def apply(self, label: str, data: Data) -> dict[Column, Any]:
        method = CellMethod(self._functions, self._parameters, label)
        method.seeds_global_state = True
        if method.method.prepares:
            method.prepared = method.prepare(self._generator)
        if not method.method.vectorized:
            return method.apply(data, self._replicate)
        first, row = self._replicate - self._row, self._row
        try:
            if self._generator.generator.vectorized:
                stack = self._generator.draw(self._number)
            else:
                replicates = range(first, first + self._generator.block)
                stack = Data.stack([self._generator.draw(index).copy() for index in replicates])
            outputs = method.apply(stack, first, self._generator.block)
        except FAILURES:
            outputs = None
        if outputs is None:
            outputs, row = method.apply(Data.stack([data]), self._replicate, 1), 0
        return {column: values[row] for column, values in outputs.items()}


def find_cell(manifest: Manifest, text: str) -> int:
    """Find the one cell that text such as ``p=200,rho=0.1`` picks, as a flat index."""
    known = [name for axis in manifest.axes for name in Axis(**axis).names]
    wanted = {}
    for pair in filter(None, re.split(r",\s*(?=[^,=\[\]{}]+=)", text.strip())):
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"--cell takes name=value pairs, such as p=200,rho=0.1, not {pair!r}")
        if name not in known:
            raise InputError(unknown("parameter", name, known, "in --cell"))
        wanted[name] = {value, to_text(from_text(value))}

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
            raise InputError(f"--cell {problem} the axis {axis['name']}; choose from {listed}")
        index += matches
    flat = int(np.ravel_multi_index(index, manifest.shape)) if index else 0
    if not manifest.most(manifest.cells[flat]):
        raise InputError(f"the study excludes the cell {text}")
    return flat
