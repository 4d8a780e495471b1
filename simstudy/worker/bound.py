"""Call a user's function in one cell. Runs, replays and checks all make their calls here."""

import itertools
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from simstudy.config.study import Call, Cell
from simstudy.contract.calling.data import Data, fresh
from simstudy.contract.calling.floats import Arguments
from simstudy.contract.calling.foreign import Batch, ForeignFunction, Reply, native_if_possible
from simstudy.contract.calling.functions import Step
from simstudy.contract.calling.scoring import row_of
from simstudy.contract.outputs.result import TRUTH, Column, Trait
from simstudy.contract.seeding import global_state
from simstudy.contract.seeding.streams import Streams
from simstudy.plan.job import Functions, step_name


class BoundFunction:
    """A function with its arguments in one cell, its random streams and what it has prepared.

    Attributes
    ----------
    seeds_global_state
        Whether each call finds the global random state seeded from the call's own stream.
    used_global_state
        Whether such a call has drawn from that state.
    seconds_ahead
        What each call of the latest batch took, before its turn.
    """

    def __init__(self, streams: Streams, arguments: Arguments, prepared: Any) -> None:
        self.prepared = prepared
        self.seeds_global_state = False
        self.used_global_state = False
        self.seconds_ahead = 0.0
        self._streams, self._arguments = streams, arguments
        self._replies: dict[int, Reply] = {}

    def _call_ahead(
        self,
        function: ForeignFunction | None,
        indices: Collection[int],
        call: Callable[[int], Any],
        *,
        are_alike: bool = False,
        data: Batch | None = None,
    ) -> Batch | None:
        """Make a foreign function's calls in a batch, unless they must be made singly.

        Calls that ``are_alike`` differ only in their streams, and in which of ``data`` they get.
        """
        self._replies, self.seconds_ahead = {}, 0.0
        if not function or len(indices) < 2:
            return None
        began = perf_counter()
        streams = self._streams.replicates(indices) if are_alike else ()
        # Whatever is wrong shows again when the calls are made singly.
        with suppress(Exception):
            with function.batch(streams, data) as batch:
                for index in itertools.islice(indices, 1 if are_alike else None):
                    call(index)
            self.seconds_ahead = (perf_counter() - began) / len(indices)
            return batch
        return None

    def expect(self, indices: Collection[int], batch: Batch | None) -> bool:
        """Keep each reply of a batch until its turn, and tell whether there are any."""
        if replies := batch and batch.replies():
            self._replies = dict(zip(indices, replies, strict=True))
        else:
            self._replies, self.seconds_ahead = {}, 0.0
        return bool(replies)

    def _call(self, index: int | None, call: Callable[..., Any], *inputs: Any) -> Any:
        """Make the call for replicate ``index``, or with None the call that prepares the cell."""
        is_seeded = self.seeds_global_state or index is None
        try:
            return self._seeded(index, call, inputs) if is_seeded else call(*inputs)
        except Exception as error:
            return self._arguments.retry(
                lambda: self._seeded(index, call, inputs) if is_seeded else call(*inputs), error
            )

    def _seeded(self, index: int | None, call: Callable[..., Any], inputs: tuple[Any, ...]) -> Any:
        global_state.seed_from(self._streams.entropy(index))
        before = None if self.used_global_state else global_state.snapshot()
        try:
            return call(*inputs)
        finally:
            self.used_global_state = before is None or before != global_state.snapshot()


class BoundGenerator(BoundFunction):
    """Makes the data sets of one cell."""

    def __init__(self, functions: Functions, cell: Cell, prepared: Any = None) -> None:
        super().__init__(functions.streams(cell), functions.arguments(cell), prepared)
        self.generator = functions.generators[cell.generator]
        self.block = functions.block_of(self.generator)
        self._generated = itertools.count()

    @property
    def _parameters(self) -> Mapping[str, Any]:
        return self._arguments.given["options"]

    def prepare(self) -> Any:
        with global_state.restored():
            return self._call(
                None, lambda: self.generator.prepare(self._parameters, self._streams.preparation())
            )

    def generate(self, rng: np.random.Generator) -> Any:
        """Make one data set from a stream of the caller's, in the generator's own form."""
        start, index = rng.bit_generator.state, next(self._generated)

        def call() -> Any:
            rng.bit_generator.state = start
            return self.generator.one(rng, self._parameters, self.prepared, index)

        return self._arguments.call(call)

    def draw(self, index: int) -> Data:
        """Make the data of a replicate, or of a block if the generator is vectorised."""
        return Data.of(self._call(index, self._draw, index))

    def draw_ahead(self, indices: range) -> Batch | None:
        """Make these data sets in a batch if it is foreign. `expect` has `draw` give them."""
        are_alike = not self.generator.is_numbered
        return self._call_ahead(self.generator.foreign, indices, self._draw, are_alike=are_alike)

    def _draw(self, index: int) -> Any:
        if index in self._replies:
            return self._replies.pop(index).deliver()
        parameters = self._arguments.given["options"]
        return self.generator(self._streams.replicate(index), parameters, self.prepared, index)


class _OfData(BoundFunction):
    """A step or a method in one cell. ``needs`` has the label of each step that it names."""

    def __init__(
        self, functions: Functions, cell: Cell, call: Call, step: Step, name: str, prepared: Any
    ) -> None:
        streams = functions.streams(cell, call, name)
        super().__init__(streams, functions.arguments(cell, call, step), prepared)
        self.function, self.needs = step, call.all_inputs

    def prepare(self, generator: BoundGenerator) -> Any:
        def call() -> Any:
            given, rng = self._arguments.given, self._streams.preparation()
            study = {"cell": given["cell"], "study_seed": self._streams.seed}
            return self.function.prepare(given["options"], rng, generator.generate, study)

        with global_state.restored():
            return self._call(None, call)

    def _output(self, data: Data, replicate: int, outputs: Mapping[str, Any] | None) -> Any:
        if replicate in self._replies:
            return self._replies.pop(replicate).deliver()
        function, given = self.function, self._arguments.given
        rng = self._streams.replicate(replicate) if function.is_random else None
        if self._arguments.integers:
            # The generator may have passed a parameter on.
            data = data.with_integers(self._arguments.integers)
        if outputs and function.vectorized:
            outputs = {label: np.stack([output]) for label, output in outputs.items()}
        return function(data, given["options"], rng, self.prepared, given["cell"], outputs)


class BoundStep(_OfData):
    """Runs one step in one cell."""

    def __init__(self, functions: Functions, cell: Cell, label: str, prepared: Any = None) -> None:
        call, self.name = functions.job.steps[label], step_name(label)
        super().__init__(functions, cell, call, functions.steps[label], self.name, prepared)
        self.is_stored = call.is_stored

    def apply(self, data: Data, replicate: int, size: None, outputs: Mapping[str, Any]) -> Any:
        """Give its output on one data set, from the ``outputs`` of the steps that it names."""
        if not self.function.vectorized:
            return self._call(replicate, self._output, data, replicate, outputs)
        return row_of(
            self._call(replicate, self._output, Data.stack([data]), replicate, outputs), 0, 1
        )


class BoundMethod(_OfData):
    """Applies one method, and its score if it has one, in one cell."""

    def __init__(self, functions: Functions, cell: Cell, label: str, prepared: Any = None) -> None:
        self.method, call = functions.methods[label], functions.job.methods[label]
        super().__init__(functions, cell, call, self.method, "", prepared)
        self.reader, self.takes_blocks = self.method.reader(), functions.takes_blocks(label)

    def traits(self, generator: BoundGenerator) -> set[Trait]:
        """What has been noticed so far of it, and of the generator that makes its data."""
        roles = {"generator": generator, "method": self}
        used = (role for role, function in roles.items() if function.used_global_state)
        return {*self.reader.traits, *(("global state", role) for role in used)}

    def apply(
        self,
        data: Data,
        replicate: int,
        size: int | None = None,
        outputs: Mapping[str, Any] | None = None,
    ) -> dict[Column, Any]:
        """Apply it to a replicate, or to a stack of ``size`` that begins with that replicate.

        ``outputs`` has those of the steps that it or its score names, by their labels.
        """
        return self._call(replicate, self._apply, data, replicate, size, outputs)

    def apply_ahead(self, rows: Mapping[int, Data]) -> None:
        """Have the outputs on these replicates ready, if it is foreign and names no step."""
        batch = self._call_ahead(
            self.method.foreign, rows, lambda r: self._output(rows[r], r, None)
        )
        self.expect(rows, batch)

    def apply_to_all(self, replicates: range, data: Batch) -> dict[Column, Any] | None:
        """Apply it to a batch's unread data sets, and give the results if they can be read at once.

        If not, they are empty and `apply` gives each. None says that the calls must be made singly.
        """
        call = partial(self._output, Data.of(data.stand_in), outputs=None)
        batch = self._call_ahead(self.method.foreign, replicates, call, are_alike=True, data=data)
        if batch and batch.stack is not None and isinstance(self.method.returns, str | None):
            with suppress(Exception):
                return self.reader.read(batch.stack, len(replicates))
        return {} if self.expect(replicates, batch) else None

    def _apply(
        self, data: Data, replicate: int, size: int | None, outputs: Mapping[str, Any] | None
    ) -> dict[Column, Any]:
        method = self.method
        if size and method.stackable:
            data = Data(data.args, {**data.kwargs, "axis": -1})
        if not (score := method.score):
            output = self._output(data, replicate, outputs)
            return self.reader.read(
                output, size, native_if_possible(data.truth) if TRUTH in data.kwargs else None
            )
        # The score must not see what the method does to an output that both name.
        for_score = {
            name: fresh(outputs[label]) if label in method.inputs.values() else outputs[label]
            for name, label in score.inputs.items()
            if outputs
        }
        own = outputs and {label: outputs[label] for label in method.inputs.values()}
        output, given = self._output(data, replicate, own), self._arguments.given
        if score.foreign:
            for_score["rng"] = np.random.default_rng([*self._streams.entropy(replicate), 1])
        return score.read(
            self.reader, output, data, given["score"] | for_score, given["cell"], size
        )
