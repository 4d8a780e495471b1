"""Some outputs' replicates in one cell, with the truth and whatever follows from their fields."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.contract.outputs.result import TRUTH
from simstudy.measures.aims import WARNED, Aims
from simstudy.measures.outputs import Output
from simstudy.store.cell import StoredCell

Array = NDArray[Any]

MOST_HELD = 1 << 19
"""Results held at once."""
MOST_IN_A_COLUMN = 1 << 23
"""Numbers of one kind held at once, to be sorted or to spare computing them again."""
WILD = 10
"""The interquartile ranges from the median beyond which an estimate is flagged, as in rsimsum."""


@dataclass
class Sample:
    """The first ``stop`` replicates of some outputs, which can be gone through again and again.

    ``keys`` gives the key of each method's label, and ``truths`` what is declared for each output,
    or None to take the generator's. ``partner`` has the outputs that these are compared with.
    """

    cell: StoredCell
    stop: int
    outputs: Sequence[Output]
    keys: Mapping[str, str]
    truths: Sequence[float | None]
    aims: Aims
    partner: "Sample | None" = None

    @property
    def is_held(self) -> bool:
        """Whether one number for each result can be held."""
        return len(self.outputs) * self.stop <= MOST_IN_A_COLUMN

    @cached_property
    def wald_pvalues(self) -> dict[tuple[int, int], Array]:
        return {}

    def chunks(self) -> Iterator["Chunk"]:
        """Yield one chunk at least. The first is kept."""
        yield self.first
        for start in range(self.first.stop, self.stop, self.first.stop or 1):
            yield Chunk(self, start, min(start + self.first.stop, self.stop))

    @cached_property
    def first(self) -> "Chunk":
        return Chunk(self, 0, max(1, min(self.stop, MOST_HELD // len(self.outputs))))

    def release(self) -> None:
        """Free the first chunk now. It refers back here, so it would wait for the collector."""
        vars(self).pop("first", None)
        if self.partner:
            self.partner.release()

    @cached_property
    def fences(self) -> tuple[Array, Array]:
        """The centre of each output's errors, and the distance at which one is wild."""
        ordered = np.sort(self.first.error, axis=-1)
        n = np.count_nonzero(~np.isnan(ordered), axis=-1)[:, None]
        positions = np.rint(np.maximum(n - 1, 0) * np.array([0.25, 0.5, 0.75])).astype(int)
        low, centre, high = np.take_along_axis(ordered, positions, axis=-1).T[..., None]
        # Where most estimates are one value, as a lasso's are 0, the others set the scale.
        away = np.sort(np.where(ordered == centre, np.nan, abs(ordered - centre)), axis=-1)
        middle = np.count_nonzero(~np.isnan(away), axis=-1)[:, None] // 2
        spread = np.where(high > low, high - low, np.take_along_axis(away, middle, axis=-1))
        return centre, np.where(n >= 10, WILD * spread, np.inf)


class Chunk:
    """Consecutive replicates, in arrays of shape (outputs, replicates).

    A value is NaN where it is not computed, has failed, or is left out by ``keep``.
    """

    def __init__(self, sample: Sample, start: int, stop: int) -> None:
        self.sample, self.start, self.stop = sample, start, stop
        self._shape = len(sample.outputs), stop - start
        self.computed, self.failed, self.warned = np.zeros((3, *self._shape), dtype=bool)
        self._stored: dict[str, Array] = {}
        for label in dict.fromkeys(output.method for output in sample.outputs):
            self._read(label)
        self.is_kept = self._kept()
        if not self.is_kept.all():
            for values in self._stored.values():
                values[~self.is_kept] = np.nan

    def _read(self, label: str) -> None:
        sample = self.sample
        rows = {row: output for row, output in enumerate(sample.outputs) if output.method == label}
        columns = [(output.name, name) for output in rows.values() for name in output.columns]
        size = max(min(self.stop, sample.stop) - self.start, 0)
        window = sample.cell.read(sample.keys[label], self.start, self.start + size, columns)
        warned = [r for n in window.notes if n["kind"] == "warning" for r in n["replicates"]]
        for row, output in rows.items():
            self.computed[row, :size] = window.computed
            self.failed[row, :size] = window.computed & ~window.valid(output.name)
            self.warned[row, np.array(warned, dtype=int) - self.start] = True
            for name in output.columns:
                if name not in self._stored:
                    self._stored[name] = np.full(self._shape, np.nan)
                self._stored[name][row, :size] = window.values[output.name, name]

    def _kept(self) -> Array:
        kept = np.ones(self._shape, dtype=bool)
        for name, (low, high) in self.sample.aims.keep.items():
            lacking = self._rows([not output.column_of(name) for output in self.sample.outputs])
            if name == WARNED:
                kept &= (low <= self.warned) & (self.warned <= high)
            else:
                kept &= lacking | ((low <= self.metric(name)) & (self.metric(name) <= high))
        return kept

    @staticmethod
    def _rows(values: Sequence[Any]) -> Array:
        return np.array(values)[:, None]

    def __getitem__(self, name: str) -> Array:
        return self._stored[name] if name in self._stored else np.full(self._shape, np.nan)

    def metric(self, name: str) -> Array:
        columns = [output.column_of(name) or "" for output in self.sample.outputs]
        values = {column: self[column] for column in set(columns)}
        return np.array([values[column][row] for row, column in enumerate(columns)])

    @cached_property
    def base(self) -> "Chunk":
        """The same replicates of the partner."""
        partner = self.sample.partner
        assert partner is not None
        return Chunk(partner, self.start, self.stop)

    @cached_property
    def truth(self) -> Array:
        truths = self.sample.truths
        declared = self._rows([np.nan if truth is None else truth for truth in truths])
        return np.where(self._rows([truth is None for truth in truths]), self[TRUTH], declared)

    @cached_property
    def drift(self) -> Array:
        """The truth where each data set has its own, and otherwise 0."""
        pairs = zip(self.sample.truths, self.sample.outputs, strict=True)
        is_own = [truth is None and TRUTH in output.columns for truth, output in pairs]
        return np.where(self._rows(is_own), self[TRUTH], 0)

    @cached_property
    def error(self) -> Array:
        """The estimate, less as much of the truth as varies."""
        return self["estimate"] - self.drift

    @cached_property
    def is_wild(self) -> Array:
        centre, reach = self.sample.fences
        return abs(self.error - centre) > reach

    @cached_property
    def se(self) -> Array:
        return np.where(self["se"] >= 0, self["se"], np.nan)

    @cached_property
    def _df(self) -> Array:
        has_df = self._rows(["df" in output.columns for output in self.sample.outputs])
        return np.where(has_df, self["df"], np.inf)

    @cached_property
    def interval(self) -> tuple[Array, Array]:
        """The method's own interval, or else Wald's."""
        is_own = self._rows([output.has_own_interval for output in self.sample.outputs])
        if is_own.all() or "se" not in self._stored:
            return self["ci_low"], self["ci_high"]
        from scipy.special import ndtri, stdtrit

        distinct, positions = np.unique(self._df, return_inverse=True)
        upper = (1 + self.sample.aims.level) / 2
        quantiles = np.where(np.isposinf(distinct), ndtri(upper), stdtrit(distinct, upper))
        half, estimate = quantiles[positions].reshape(self._shape) * self.se, self["estimate"]
        low, high = self["ci_low"], self["ci_high"]
        return np.where(is_own, low, estimate - half), np.where(is_own, high, estimate + half)

    @cached_property
    def pvalue(self) -> Array:
        """The method's own p-value, or else Wald's against 0, unless it has a decision."""
        is_wald = self._rows([o.has_wald and not o.decides for o in self.sample.outputs])
        if not is_wald.any():
            return self["pvalue"]
        known, span = (
            self.sample.wald_pvalues if self.sample.is_held else {},
            (self.start, self.stop),
        )
        if span not in known:
            known[span] = np.where(is_wald, self._wald_pvalue(), self["pvalue"])
        return known[span]

    def _wald_pvalue(self) -> Array:
        from scipy.special import ndtr, stdtr

        z, is_normal = -abs(self["estimate"] / self.se), np.isposinf(self._df)
        tail = ndtr(z) if is_normal.all() else np.where(is_normal, ndtr(z), stdtr(self._df, z))
        return 2 * tail

    @cached_property
    def margin(self) -> Array:
        """Two standard errors of a p-value whose reference all replicates share."""
        return 2 * np.nan_to_num(self["pvalue_se"])

    @property
    def has_margin(self) -> bool:
        return "pvalue_se" in self._stored
