"""Gather data sets as they are drawn, for the tests that SciPy can do in a stack."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.contract.data import Data
from simstudy.contract.result import TRUTH

MOST_ROWS, _MOST_VALUES = 2000, 1 << 17
_KINDS = (np.dtype(np.float64), np.dtype(np.int64))


class Batch:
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
