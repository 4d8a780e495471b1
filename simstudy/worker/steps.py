"""A generator or a method in one cell, with its streams and what it has prepared."""

from collections.abc import Callable
from typing import Any

import numpy as np

from simstudy.config.study import Cell
from simstudy.contract.calling.data import Data
from simstudy.contract.outputs.result import Column, Trait
from simstudy.contract.seeding import global_state
from simstudy.contract.seeding.streams import Streams
from simstudy.plan.job import Functions


class _Step:
    """A function in a cell. With ``seeds_global_state``, its stream seeds that for each call."""

    def __init__(self, streams: Streams, prepared: Any) -> None:
        self.prepared = prepared
        self.seeds_global_state = False
        self.used_global_state = False
        self._streams = streams

    def _seeded(self, index: int | None, function: Callable[..., Any], *arguments: Any) -> Any:
        global_state.seed_from(self._streams.entropy(index))
        before = None if self.used_global_state else global_state.snapshot()
        try:
            return function(*arguments)
        finally:
            self.used_global_state = before is None or before != global_state.snapshot()

    def _prepare(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with global_state.restored():
            return self._seeded(None, function, *arguments)


class CellGenerator(_Step):
    """The data sets of one cell."""

    def __init__(self, functions: Functions, cell: Cell, prepared: Any = None) -> None:
        super().__init__(functions.streams(cell), prepared)
        self.generator = functions.generators[cell.generator]
        self.block = functions.block_of(self.generator)
        self._parameters = functions.located(cell)

    def prepare(self) -> Any:
        return self._prepare(self.generator.prepare, self._parameters, self._streams.preparation())

    def generate(self, rng: np.random.Generator) -> Any:
        return self.generator.one(rng, self._parameters, self.prepared)

    def draw(self, index: int) -> Data:
        """Make the data of a replicate, or of a block if the generator is vectorised."""
        rng = self._streams.replicate(index)
        if self.seeds_global_state:
            return Data.of(
                self._seeded(index, self.generator, rng, self._parameters, self.prepared)
            )
        return Data.of(self.generator(rng, self._parameters, self.prepared))


class CellMethod(_Step):
    """One method in one cell."""

    def __init__(self, functions: Functions, cell: Cell, label: str, prepared: Any = None) -> None:
        super().__init__(functions.streams(cell, label), prepared)
        self.method = functions.methods[label]
        self.reader = self.method.reader()
        self._cell = {**functions.located(cell)}

    def prepare(self, generator: CellGenerator) -> Any:
        study = {"cell": self._cell, "study_seed": self._streams.seed}
        rng = self._streams.preparation()
        return self._prepare(self.method.prepare, rng, generator.generate, study)

    def traits(self, generator: CellGenerator) -> set[Trait]:
        """What has been noticed so far of it, and of the generator that makes its data."""
        steps = {"generator": generator, "method": self}
        used = (name for name, step in steps.items() if step.used_global_state)
        return {*self.reader.traits, *(("global state", name) for name in used)}

    def apply(self, data: Data, replicate: int, size: int | None = None) -> dict[Column, Any]:
        """Apply it to a replicate, or to a stack of ``size`` that begins with that replicate."""
        if self.seeds_global_state:
            return self._seeded(replicate, self._apply, data, replicate, size)
        return self._apply(data, replicate, size)

    def _apply(self, data: Data, replicate: int, size: int | None) -> dict[Column, Any]:
        method = self.method
        rng = self._streams.replicate(replicate) if method.is_random else None
        if size and method.stackable:
            data = Data(data.args, {**data.kwargs, "axis": -1})
        output = method(data, rng, self.prepared, self._cell)
        if method.score:
            return method.score.read(self.reader, output, data, self._cell, size)
        return self.reader.read(output, size, data.truth if data.kwargs else None)
