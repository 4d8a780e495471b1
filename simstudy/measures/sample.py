"""Some outputs' replicates in one cell, with the truth and whatever follows from their fields."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.contract.outputs.result import TRUTH, is_given, not_given
from simstudy.measures.aims import WARNED, MeasureOptions
from simstudy.measures.computed import Noise
from simstudy.measures.keeping import Verdicts, judges
from simstudy.measures.outputs import WALD, Output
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
    or None to take the generator's. ``stored`` has all the outputs of this cell, by method and
    name, and ``partner`` the outputs that these are compared with. ``noises`` has the error of
    each truth that is simulated.
    """

    cell: StoredCell
    stop: int
    outputs: Sequence[Output]
    keys: Mapping[str, str]
    truths: Sequence[float | None]
    aims: MeasureOptions
    stored: Mapping[str, Mapping[str, Output]]
    partner: "Sample | None" = None
    noises: Sequence[Noise | None] = ()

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

    def at_level(self, level: float) -> "Sample":
        """The same replicates, with Wald's intervals at another level."""
        partner = self.partner and self.partner.at_level(level)
        return replace(self, aims=replace(self.aims, level=level), partner=partner)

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
                    self._stored[name] = not_given(self._shape)
                self._stored[name][row, :size] = window.values[output.name, name]

    def _unfiltered(self, outputs: Sequence[Output]) -> Iterator["Chunk"]:
        """Yield these replicates of any outputs, a few at a time, with none left out."""
        sample, size = self.sample, max(1, MOST_HELD // (self.stop - self.start))
        for first in range(0, len(outputs), size):
            some, aims = outputs[first : first + size], replace(sample.aims, keep={})
            part = replace(sample, outputs=some, truths=[None] * len(some), aims=aims, partner=None)
            yield Chunk(part, self.start, self.stop)

    def _kept(self) -> Array:
        sample, kept = self.sample, np.ones(self._shape, dtype=bool)
        for name, (low, high) in sample.aims.keep.items():
            if name == WARNED:
                kept &= (low <= self.warned) & (self.warned <= high)
                continue
            for label in dict.fromkeys(output.method for output in sample.outputs):
                rows = {row: o for row, o in enumerate(sample.outputs) if o.method == label}
                verdicts = Verdicts(rows.values(), self._shape[1])
                judging = [o for o in sample.stored[label].values() if judges(o, name)]
                for chunk in self._unfiltered(judging):
                    values = chunk.metric([judges(o, name) or "" for o in chunk.sample.outputs])
                    for output, own in zip(chunk.sample.outputs, values, strict=True):
                        verdicts.add(output, name, is_given(own), (low <= own) & (own <= high))
                kept[list(rows)] &= [verdicts.of(output) for output in rows.values()]
        return kept

    @staticmethod
    def _rows(values: Sequence[Any]) -> Array:
        return np.array(values)[:, None]

    def __getitem__(self, name: str) -> Array:
        return self._stored[name] if name in self._stored else not_given(self._shape)

    def metric(self, name: str | Sequence[str]) -> Array:
        """Give the metric or field of this name, or of one name for each output."""
        outputs = self.sample.outputs
        names = [name] * len(outputs) if isinstance(name, str) else name
        columns = [o.column_of(name) or name for o, name in zip(outputs, names, strict=True)]
        values = {column: self._with_walds(column) for column in set(columns)}
        return np.array([values[column][row] for row, column in enumerate(columns)])

    def _with_walds(self, column: str) -> Array:
        if column not in WALD:
            return self[column]
        return self.pvalue if column == "pvalue" else self.interval[column == "ci_high"]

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
    def per_replicate_truth(self) -> Array:
        """The truth where each data set has its own, and otherwise 0."""
        pairs = zip(self.sample.truths, self.sample.outputs, strict=True)
        here = [(truth, self.sample.stored[o.method].get(o.name, o)) for truth, o in pairs]
        is_own = [truth is None and output.has_generators_truth for truth, output in here]
        return np.where(self._rows(is_own), self[TRUTH], 0)

    @cached_property
    def error(self) -> Array:
        """The estimate, less as much of the truth as varies."""
        return self["estimate"] - self.per_replicate_truth

    @cached_property
    def is_wild(self) -> Array:
        centre, reach = self.sample.fences
        return abs(self.error - centre) > reach

    @cached_property
    def se(self) -> Array:
        return np.where(self["se"] >= 0, self["se"], np.nan)

    @cached_property
    def _df(self) -> Array:
        return np.where(is_given(self["df"]), self["df"], np.inf)

    def _is_walds(self, has_own: Array) -> Array:
        """Mark the results that have an estimate and its se, and nothing better."""
        return is_given(self["estimate"]) & is_given(self["se"]) & ~has_own

    @cached_property
    def interval(self) -> tuple[Array, Array]:
        """Each replicate's own interval, or else Wald's."""
        low, high = self["ci_low"], self["ci_high"]
        if not (is_wald := self._is_walds(is_given(low) & is_given(high))).any():
            return low, high
        from scipy.special import ndtri, stdtrit

        distinct, positions = np.unique(self._df, return_inverse=True)
        upper = (1 + self.sample.aims.level) / 2
        quantiles = np.where(np.isposinf(distinct), ndtri(upper), stdtrit(distinct, upper))
        half, estimate = quantiles[positions].reshape(self._shape) * self.se, self["estimate"]
        return np.where(is_wald, estimate - half, low), np.where(is_wald, estimate + half, high)

    @cached_property
    def pvalue(self) -> Array:
        """Each replicate's own p-value, or else Wald's against 0, unless it has a decision."""
        if "se" not in self._stored:
            return self["pvalue"]
        is_wald = self._is_walds(is_given(self["pvalue"]) | is_given(self["reject"]))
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

        with np.errstate(all="ignore"):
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
