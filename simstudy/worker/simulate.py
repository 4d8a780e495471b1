"""Prepare a cell, and compute its replicates: each data set once, every method on it."""

import math
from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

from simstudy.contract.calling.data import Data
from simstudy.contract.calling.foreign import Batch
from simstudy.contract.calling.mistakes import StudyMistake
from simstudy.contract.outputs.result import TRUTH
from simstudy.contract.seeding import global_state
from simstudy.plan.gaps import Gap
from simstudy.plan.job import Functions
from simstudy.store.records import Record
from simstudy.worker.batches import may_batch, next_size
from simstudy.worker.bound import BoundFunction, BoundGenerator, BoundMethod
from simstudy.worker.failures import FAILURES, Problem, captured_warnings, describe
from simstudy.worker.pipeline import Inputs, Pipeline, StepFailed, in_step
from simstudy.worker.recorder import Recorder
from simstudy.worker.stacker import PendingStack, Stacker

IN_GENERATOR = "in the generator: "


class Prepared(NamedTuple):
    """What a prepare function returned, or why it could not, and what it warned of."""

    value: Any = None
    error: Problem | None = None
    warnings: tuple[Problem, ...] = ()


def attempt_preparation(prepare: Callable[[], Any], prefix: str) -> Prepared:
    with captured_warnings() as caught:
        try:
            return Prepared(prepare(), None, tuple(dict.fromkeys(caught)))
        except FAILURES as error:
            return Prepared(error=describe(error, f"{prefix}while preparing: "))


class Simulation:
    """The computation of one gap.

    Data are made in blocks that start at multiples of their size, and a vectorised method always
    sees a whole block. So no result depends on where a gap begins or ends. ``on_data`` is shown
    each data set of the gap before any method gets it. With ``in_batches``, foreign functions make
    the calls of several replicates at once, so that no single call can be timed from outside.
    """

    def __init__(
        self,
        functions: Functions,
        gap: Gap,
        generator: BoundGenerator,
        pipeline: Pipeline,
        methods: list[tuple[BoundMethod, Recorder]],
        recorders: list[Recorder],
        on_data: Callable[[Data], None] | None = None,
        *,
        in_batches: bool = False,
    ) -> None:
        self.always_seeds = functions.use_global_state
        self.pipeline, self._on_data = pipeline, on_data
        self._gap, self._generator, self._recorders = gap, generator, recorders
        self._functions, self._methods = functions, methods
        plain = [pair for pair in methods if not pair[0].takes_blocks and not pair[0].needs]
        self._single = [pair for pair in plain if not pair[0].method.stackable]
        self._stackable = [pair for pair in plain if pair[0].method.stackable]
        self._pending, self._stacker = PendingStack(), Stacker()
        self._stacked = [pair for pair in methods if pair[0].takes_blocks]
        self._with_steps = [pair for pair in methods if pair[0].needs]
        self._in_blocks = bool(generator.generator.vectorized)
        self._block = generator.block if self._in_blocks or self._stacked else 1
        self._live = recorders if on_data else [recorder for _, recorder in methods]
        scores = [method.method.score for method, _ in methods if method.method.score]
        users = [bound.function for bound in (*(m for m, _ in methods), *pipeline.steps.values())]
        gains = generator.generator.foreign or any(m.method.foreign for m, _ in self._single)
        self._in_batches = bool(in_batches and gains) and self._block == 1 and not self._in_blocks
        self._in_batches &= may_batch([generator.generator, *users, *scores])
        self._only_foreign_users = not (on_data or scores or self._with_steps) and all(
            method.method.foreign for method, _ in methods
        )
        self._caught: list[Problem] = []
        self._done = 0
        self._must_stop = False

    def run(
        self, deadline: float, interrupted: Callable[[], bool], room: float = math.inf
    ) -> list[Record]:
        """Compute until the gap is filled, the deadline has passed, or a signal has come.

        It also stops once the outputs of steps that are to be stored take ``room`` bytes.
        """
        began, self._room = perf_counter(), room
        try:
            with captured_warnings() as self._caught, global_state.restored():
                self._compute(deadline, interrupted)
        except KeyboardInterrupt:
            if not interrupted():
                raise
        if not self._done:
            return []
        for method, recorder in self._methods:
            recorder.traits |= method.traits(self._generator)
        records = [recorder.record(self._done) for recorder in self._recorders]
        in_methods = sum(recorder.seconds for recorder in self._recorders) + self.pipeline.seconds
        for record in records[:1]:
            record.seconds["generator"] = max(perf_counter() - began - in_methods, 0)
            record.seconds |= {"steps": self.pipeline.seconds} if self._with_steps else {}
        return records

    def _compute(self, deadline: float, interrupted: Callable[[], bool]) -> None:
        """Seeding the global state takes longer than a quick replicate, so it waits for a need."""
        if not self.always_seeds:
            before, blank = global_state.snapshot(), [r.checkpoint() for r in self._live]
            try:
                self._loop(deadline, interrupted)
            finally:
                if is_spoilt := global_state.snapshot() != before:
                    self._done, self._must_stop = 0, False
                    self.pipeline.rewind()
            if not is_spoilt or interrupted():
                return
            for recorder, notes in zip(self._live, blank, strict=True):
                recorder.rewind(notes)
        bound: list[BoundFunction] = [self._generator, *(method for method, _ in self._methods)]
        bound += self.pipeline.steps.values()
        for function in bound:
            function.seeds_global_state = True
        self._loop(deadline, interrupted)
        self._functions.use_global_state |= any(function.used_global_state for function in bound)

    def _loop(self, deadline: float, interrupted: Callable[[], bool]) -> None:
        start, stop, block = self._gap.start, self._gap.stop, self._block
        if not self._live:
            self._done = self._gap.size
            return
        first = start - start % block
        while first < stop:
            wanted = range(max(first, start), min(first + block, stop))
            if self._in_batches:
                began = perf_counter()
                wanted = self._run_batch(wanted)
                block = next_size(len(wanted), perf_counter() - began)
            elif block == 1 and not self._in_blocks:
                self._apply_singly(self._draw(first, wanted), first)
            else:
                wanted = self._run_block(first, wanted, deadline)
            # Compiled code may have turned the interrupt into an error, which is no result.
            if interrupted():
                return
            is_last = wanted.stop == stop or self._must_stop or perf_counter() > deadline
            if is_last and self._stackable:
                self._apply_pending()
            if not self._pending.replicates and not interrupted():
                self._done = wanted.stop - start
            if is_last:
                return
            first = wanted.stop

    def _run_batch(self, wanted: range) -> range:
        """Compute replicates as `_apply_singly` would, and return those that were done."""
        batch = self._generator.draw_ahead(wanted)
        if batch and self._only_foreign_users and self._apply_unread(batch, wanted):
            return wanted
        self._generator.expect(wanted, batch)
        rows = {}
        for replicate in wanted:
            if data := self._draw(replicate, range(replicate, replicate + 1)):
                # A Python generator may fill the same array again.
                rows[replicate] = data if self._generator.generator.foreign else data.copy()
        for method, _ in self._single:
            method.apply_ahead(rows)
        for replicate, data in rows.items():
            self._apply_singly(data, replicate)
            if self._must_stop:
                return range(wanted.start, replicate + 1)
        return wanted

    def _apply_unread(self, batch: Batch, wanted: range) -> bool:
        """Apply the methods to a batch that stays in its own language, or tell that it cannot."""
        if batch.stand_in is None or TRUTH in (data := Data.of(batch.stand_in)).kwargs:
            return False
        stacks = []
        for method, _ in self._single:
            stacks.append(method.apply_to_all(wanted, batch))
            if stacks[-1] is None or self._caught:
                self._caught.clear()
                return False
        rows = self._rows(wanted)
        for (method, recorder), stack in zip(self._single, stacks, strict=True):
            if stack:
                recorder.put(slice(rows.start, rows.stop), stack)
                recorder.time(method.seconds_ahead * len(rows), len(rows))
            else:
                for replicate in wanted:
                    self._apply(method, recorder, data, replicate, None)
        return True

    def _run_block(self, first: int, wanted: range, deadline: float) -> range:
        """Compute the wanted replicates of a block, and return those that there was time for."""
        stack, rows = None, {}
        if self._in_blocks:
            stack = self._draw(first // self._block, wanted)
            if stack is None:
                return wanted
        else:
            for replicate in range(first, first + self._block):
                own = range(replicate, replicate + (replicate in wanted))
                data = self._draw(replicate, own)
                # The generator may fill the same array again.
                rows[replicate] = data and data.copy()

        def row(replicate: int) -> Data | None:
            return stack.take(replicate - first) if self._in_blocks and stack else rows[replicate]

        one_by_one = self._single or self._stackable or self._with_steps or self._on_data
        for replicate in wanted if one_by_one else ():
            self._apply_singly(row(replicate), replicate)
            if self._must_stop or perf_counter() > deadline:
                wanted = range(wanted.start, replicate + 1)
                break
        if self._stacked and not self._in_blocks:
            stack = _stack(list(rows.values()))
        for method, recorder in self._stacked:
            began = perf_counter()
            if stack is None or not self._apply_whole(method, recorder, stack, first, wanted):
                for replicate in wanted:
                    if data := row(replicate):
                        self._apply(method, recorder, Data.stack([data]), replicate, 1)
            else:
                # The whole block was computed, however little of it is wanted.
                recorder.time(perf_counter() - began, self._block)
        return wanted

    def _rows(self, replicates: range) -> range:
        first = replicates.start - self._gap.start
        return range(first, first + len(replicates)) if replicates else range(0)

    def _note_warnings(self, recorders: list[Recorder], rows: range, prefix: str = "") -> None:
        for problem in self._caught:
            for recorder in recorders:
                recorder.note(problem._replace(text=prefix + problem.text), rows)
        self._caught.clear()

    def _draw(self, index: int, replicates: range) -> Data | None:
        try:
            return self._generator.draw(index)
        except FAILURES as error:
            for recorder in self._live:
                recorder.fail(error, self._rows(replicates), IN_GENERATOR)
            return None
        finally:
            if self._caught:
                self._note_warnings(self._live, self._rows(replicates), IN_GENERATOR)

    def _apply_singly(self, data: Data | None, replicate: int) -> None:
        if data is not None:
            if self._on_data:
                self._on_data(data)
            for method, recorder in self._single:
                self._apply(method, recorder, data, replicate, None)
            for method, recorder in self._with_steps:
                self._apply_after_steps(method, recorder, data, replicate)
            if self._stackable:
                self._pending.add(replicate, data)
                if self._pending.is_full:
                    self._apply_pending()

    def _apply_pending(self) -> None:
        """Apply SciPy's tests to the pending data: in a stack, or singly if they must be."""
        pending, self._pending = self._pending, PendingStack()
        for method, recorder in self._stackable:
            began = perf_counter()
            replicates, outputs = self._stacker.apply(method, pending, self._caught)
            recorder.put(replicates - self._gap.start, outputs)
            recorder.time(perf_counter() - began, len(replicates))
            for replicate, data in pending.without(replicates):
                self._apply(method, recorder, data, replicate, None)

    def _apply_after_steps(
        self, method: BoundMethod, recorder: Recorder, data: Data, replicate: int
    ) -> None:
        rows = self._rows(range(replicate, replicate + 1))
        try:
            inputs = self.pipeline.inputs(method.needs, data, replicate, self._caught)
        except StepFailed as failure:
            recorder.fail(failure.cause, rows, failure.prefix)
        except StudyMistake as mistake:
            recorder.fail(mistake, rows)
        else:
            for label, problems in inputs.warnings.items():
                self._caught += map(Problem._make, problems)
                self._note_warnings([recorder], rows, in_step(label))
            method.used_global_state |= inputs.used_global_state
            size = 1 if method.method.vectorized else None
            self._apply(
                method, recorder, Data.stack([data]) if size else data, replicate, size, inputs
            )
        self._must_stop |= self.pipeline.new_bytes >= self._room

    def _apply(
        self,
        method: BoundMethod,
        recorder: Recorder,
        data: Data,
        replicate: int,
        size: int | None,
        inputs: Inputs | None = None,
    ) -> None:
        began, row = perf_counter() - method.seconds_ahead, replicate - self._gap.start
        try:
            values = method.apply(data, replicate, size, inputs and inputs.values)
            recorder.put(slice(row, row + 1) if size else row, values)
            self._must_stop |= recorder.is_crowded
        except FAILURES as error:
            recorder.fail(error, range(row, row + 1))
        if self._caught:
            self._note_warnings([recorder], range(row, row + 1))
        recorder.time(perf_counter() - began, 1, sum(inputs.seconds.values()) if inputs else 0.0)

    def _apply_whole(
        self, method: BoundMethod, recorder: Recorder, stack: Data, first: int, wanted: range
    ) -> bool:
        """Apply a vectorised method to a block. If that fails, the caller finds the culprits."""
        try:
            outputs = method.apply(stack, first, self._block)
        except FAILURES:
            self._caught.clear()
            return False
        rows, part = self._rows(wanted), slice(wanted.start - first, wanted.stop - first)
        recorder.put(slice(rows.start, rows.stop), {c: v[part] for c, v in outputs.items()})
        self._note_warnings([recorder], rows)
        return True


def _stack(rows: list[Data | None]) -> Data | None:
    """Stack a block's data sets, unless one failed or their shapes differ."""
    made = [row for row in rows if row is not None]
    try:
        return Data.stack(made) if len(made) == len(rows) else None
    except (ValueError, KeyError):
        return None
