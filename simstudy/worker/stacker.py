"""Gather data sets as they are drawn, for the tests that SciPy can do in a stack."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.contract.calling.data import Data
from simstudy.contract.outputs.result import TRUTH, Column
from simstudy.worker.bound import BoundMethod
from simstudy.worker.failures import FAILURES, Problem

MOST_ROWS, _MOST_VALUES = 2000, 1 << 17
_KINDS = (np.dtype(np.float64), np.dtype(np.int64))


class PendingStack:
    """The ``replicates`` whose samples are vectors like those of the first, and the ``others``."""

    def __init__(self) -> None:
        self.replicates: list[int] = []
        self.others: dict[int, Data] = {}
        self.is_full = False
        self._form: list[tuple[Any, Any]] | None = None
        self._keys: list[str] = []
        self._rows: list[NDArray[Any]] = []

    def add(self, replicate: int, data: Data) -> None:
        """Keep a copy, since a generator may fill the same array again."""
        samples = data.args or [v for key, v in data.kwargs.items() if key != TRUTH]
        form = [(s.shape, s.dtype) if type(s) is np.ndarray else ((), None) for s in samples]
        if self._form is None:
            self._begin(form, data)
        if form == self._form and (data.args or [*data.kwargs] == self._keys):
            row = len(self.replicates)
            for rows, sample in zip(self._rows, samples, strict=True):
                rows[row] = sample
            self.replicates.append(replicate)
            self.is_full = row + 1 == len(self._rows[0])
        else:
            self.others[replicate] = data.copy()
            self.is_full = True

    def _begin(self, form: list[tuple[Any, Any]], data: Data) -> None:
        if form and all(len(shape) == 1 and shape[0] and kind in _KINDS for shape, kind in form):
            size = max(1, min(MOST_ROWS, _MOST_VALUES // sum(shape[0] for shape, _ in form)))
            self._form, self._keys = form, [*data.kwargs]
            self._rows = [np.empty((size, *shape), kind) for shape, kind in form]

    @property
    def samples(self) -> list[NDArray[Any]]:
        return [rows[: len(self.replicates)] for rows in self._rows]

    def take(self, rows: Any) -> Data:
        """One data set, or a stack of several, without any truth: these tests estimate nothing."""
        samples = [sample[rows] for sample in self._rows]
        keys = [key for key in self._keys if key != TRUTH]
        return Data((), dict(zip(keys, samples, strict=True))) if keys else Data(tuple(samples), {})

    def without(self, done: NDArray[np.intp]) -> Iterator[tuple[int, Data]]:
        """Yield each replicate that is not done, with its data."""
        for row in np.flatnonzero(~np.isin(self.replicates, done)).tolist():
            yield self.replicates[row], self.take(row)
        yield from self.others.items()


class Stacker:
    """Checks each method's first stack against a single call, in case another SciPy differs."""

    def __init__(self) -> None:
        self._is_trusted: dict[BoundMethod, bool] = {}

    def apply(
        self, method: BoundMethod, pending: PendingStack, caught: list[Problem]
    ) -> tuple[NDArray[np.intp], dict[Column, Any]]:
        """Give the replicates that a stack has done, and their outputs.

        An error, or a warning among those ``caught``, could be any replicate's, so then none is.
        """
        rule, nothing = method.method.stackable, np.array([], dtype=np.intp)
        if not rule or len(pending.replicates) < 2 or not self._is_trusted.get(method, True):
            return nothing, {}
        try:
            rows = np.flatnonzero(rule(pending.samples))
            replicates = np.array(pending.replicates)[rows]
            if len(rows) < 2:
                return nothing, {}
            outputs = method.apply(pending.take(rows), int(replicates[0]), len(rows))
            if method not in self._is_trusted:
                alone = method.apply(pending.take(rows[0]), int(replicates[0]))
                self._is_trusted[method] = alone == {c: v[0] for c, v in outputs.items()}
            return (
                (replicates, outputs) if self._is_trusted[method] and not caught else (nothing, {})
            )
        except FAILURES:
            return nothing, {}
        finally:
            caught.clear()
