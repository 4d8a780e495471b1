"""Gather one method's results over a piece, and judge which are valid."""

import copy
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.contract.outputs.result import Column, not_given, void_invalid
from simstudy.store.records import Note, Record, message_group
from simstudy.worker.failures import Problem, describe

_MOST_NOTES = 50
_MOST_VALUES = 1 << 21


class Recorder:
    """Collects the outputs, errors and warnings of replicates ``start`` to ``stop`` of a method."""

    def __init__(self, method: str, start: int, stop: int) -> None:
        self.seconds = 0.0
        self.is_crowded = self.is_warm = False
        self._calls = [0.0, 0.0, 0.0]
        self.traits: set[tuple[str, str]] = set()
        self._method, self._start, self._size = method, start, stop - start
        self._values: dict[Column, NDArray[np.float64]] = {}
        self._raised = np.zeros(self._size, dtype=bool)
        self._notes: dict[tuple[str, str], Note] = {}

    def checkpoint(self) -> dict[tuple[str, str], Note]:
        """Give what has been noted before any row is computed, for `rewind`."""
        return copy.deepcopy(self._notes)

    def rewind(self, notes: dict[tuple[str, str], Note]) -> None:
        self._values, self._notes = {}, notes
        self._raised[:] = False

    def put(self, rows: int | slice | NDArray[np.intp], outputs: Mapping[Column, Any]) -> None:
        """Keep the outputs of rows that are counted from the start of the piece."""
        for column, value in outputs.items():
            if column not in self._values:
                self._values[column] = not_given(self._size)
                # Outputs with ever new names must reach the driver before they fill the memory.
                self.is_crowded = isinstance(rows, int) and rows > 0
                self.is_crowded &= len(self._values) * self._size > _MOST_VALUES
            self._values[column][rows] = value

    def time(self, seconds: float, n_calls: int = 1, in_steps: float = 0.0) -> None:
        """Add the time of ``n_calls``, made singly or in a stack, and of the steps they need."""
        self.seconds += seconds
        if self.is_warm and n_calls:
            self._calls[0] += n_calls
            self._calls[1] += (total := seconds + in_steps)
            self._calls[2] += total * total / n_calls
        self.is_warm |= n_calls > 0

    def note(self, problem: Problem, rows: Iterable[int]) -> None:
        group = problem.kind, message_group(problem.text)
        if group not in self._notes and len(self._notes) >= _MOST_NOTES:
            problem = problem._replace(text=f"other {problem.kind}s, too varied to list")
            group = problem.kind, problem.text
        if group not in self._notes:
            kind, text, traceback = problem
            self._notes[group] = Note(kind=kind, text=text, traceback=traceback, replicates=[])
        self._notes[group]["replicates"] += [self._start + row for row in rows]

    def fail(self, cause: BaseException | Problem, rows: range, prefix: str = "") -> None:
        if isinstance(cause, Problem):
            cause = cause._replace(text=prefix + cause.text)
        else:
            # Formatting a traceback takes longer than many a replicate.
            problem = describe(cause, prefix, trace=False)
            known = ("error", message_group(problem.text)) in self._notes
            cause = problem if known else describe(cause, prefix)
        self._raised[rows.start : rows.stop] = True
        self.note(cause, rows)

    def record(self, size: int) -> Record:
        """Close the first ``size`` rows."""
        for text, invalid in void_invalid(self._values):
            if rows := np.flatnonzero(invalid & ~self._raised).tolist():
                self.note(Problem("error", text), rows)
        stop = self._start + size
        notes = [
            Note(**{**note, "replicates": kept})
            for note in self._notes.values()
            if (kept := sorted({r for r in note["replicates"] if r < stop}))
        ]
        values = np.array([row[:size] for row in self._values.values()]).reshape(-1, size)
        seconds, traits = {"method": self.seconds}, sorted(self.traits)
        columns = list(self._values)
        return Record(
            self._method, self._start, stop, columns, values, notes, seconds, traits, self._calls
        )
