"""A truth that the study's own function has computed: which outputs aim at it, and its error."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.contract.outputs.names import match_term
from simstudy.contract.outputs.result import AIMING
from simstudy.measures.outputs import COMPUTED, Output
from simstudy.store.folder import Store
from simstudy.store.manifest import Manifest
from simstudy.store.truths import ComputedTruth, computed_truth

UNMATCHED = "no computed truth"
"""The trait of an output that aims at something for which the truth function gives no number."""


class Noise(NamedTuple):
    """The error of one number of a computed truth.

    ``parts`` has what each call adds to it. Their norm is its standard error, and the inner
    product of those of two numbers with the same ``key`` is their covariance.
    """

    key: str
    parts: NDArray[np.float64]


@dataclass(frozen=True)
class CellTruth:
    """A cell's computed truth, by term. It is empty until all its calls are stored."""

    values: Mapping[str, ComputedTruth]
    noise: Mapping[str, Noise]


class ComputedTruths:
    """Reads the computed truths of a folder, once for all the cells that share one."""

    def __init__(self, store: Store, manifest: Manifest) -> None:
        self._store, self._manifest = store, manifest
        self._known: dict[str, CellTruth] = {}

    def key(self, cell: str) -> str | None:
        """The key that the cells with one truth share."""
        return self._manifest.truth["cells"].get(cell) if self._manifest.truth else None

    def of(self, cell: str) -> CellTruth:
        if (key := self.key(cell)) is None:
            return CellTruth({}, {})
        if key not in self._known:
            if not (values := computed_truth(self._store, self._manifest, cell)):
                return CellTruth({}, {})
            self._known[key] = CellTruth(values, self._noise(key, values))
        return self._known[key]

    def _noise(self, key: str, values: Mapping[str, ComputedTruth]) -> dict[str, Noise]:
        assert self._manifest.truth
        method, n = self._manifest.truth["method"], self._manifest.truth["repeats"]
        columns = [(term, "estimate") for term, truth in values.items() if truth.mcse > 0]
        calls = self._store.truth.cell(key).read(method, 0, n, columns).values
        return {
            term: Noise(key, (row - row.mean()) / np.sqrt(n * (n - 1)))
            for (term, _), row in calls.items()
        }

    def mark(self, outputs: Sequence[Output], cells: Collection[str]) -> None:
        """Give each output that aims at the truth of these cells a trait with its term."""
        if self._manifest.truth:
            mark_computed(outputs, {term for cell in cells for term in self.of(cell).values})


def mark_computed(outputs: Sequence[Output], terms: Collection[str]) -> None:
    """Match outputs to a truth's terms. With none yet, each waits for the truth."""
    families: dict[tuple[str, ...], list[Output]] = defaultdict(list)
    for output in outputs:
        if not set(AIMING).isdisjoint(output.columns):
            families[output.family].append(output)
    is_vector = set(terms) - {""} == {str(i) for i in range(len(set(terms) - {""}))}
    for family in families.values():
        found = [match_term(o.name, o.starts, terms) if o.name else None for o in family]
        if is_vector and None in found:
            # The times 1, 2 and 3 are not the positions 1 and 2 of a vector.
            found = [None] * len(family)
        if found == [None] and ("" in terms or (len(terms) == 1 and not family[0].name)):
            found = [min(terms)]
        for output, term in zip(family, found if terms else [""] * len(family), strict=True):
            output.traits.append(UNMATCHED if term is None else COMPUTED + term)
