"""Give each estimate its part of a data set's truth."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simstudy.contract.outputs.names import match_term, whole_number
from simstudy.contract.outputs.numbers import Terms, is_boolean, is_series, named, numbers_in
from simstudy.contract.outputs.result import AIMING, TRUTH, Column, Trait

POSITION = "position:"
"""Begins the trait of a named term that took the truth at this position of a plain vector."""


class TruthMatcher:
    """Matches truths to one method's outputs, and adds what it notices to ``traits``.

    ``starts`` has those of each name with a dot in it: see `names`.
    """

    def __init__(self, traits: set[Trait], starts: Mapping[str, Sequence[int]]) -> None:
        self._traits, self._starts = traits, starts
        self._positions: dict[str, set[int]] = {}

    def add(
        self,
        columns: dict[Column, Any],
        families: Sequence[Terms],
        truth: Any,
        size: int | None,
    ) -> None:
        """Add to ``columns`` the truth of each output that has an estimate or an interval.

        A family has the output of each term of one vector. Named truths go by name, and one number
        never stands for several terms. A truth that is not numbers is left to the score.
        """
        outputs = list(dict.fromkeys(output for output, name in columns if name in AIMING))
        if not outputs or (numbers := _numbers(truth, size)) is None:
            return
        found: dict[str, Any] = {}
        if not isinstance(numbers, Terms):
            terms = {name for family in families if len(family) > 1 for name in family.values()}
            found = {output: numbers for output in outputs if output not in terms}
            if len(found) > 1:
                self._traits.update(("shared truth", output) for output in found)
        elif not numbers.is_named:
            for family in families:
                found |= self._from_vector(family, [*numbers.values()])
        elif outputs == [""] and len(numbers) == 1:
            (found[""],) = numbers.values()
        else:
            keys = {o: match_term(o, self._starts.get(o, (0,)), numbers) for o in outputs}
            found = {output: numbers[key] for output, key in keys.items() if key is not None}
        for output in outputs:
            if output in found:
                columns[output, TRUTH] = np.full(size, found[output]) if size else found[output]
            else:
                self._traits.add(("unmatched truth", output))

    def _from_vector(self, family: Terms, truths: Sequence[Any]) -> dict[str, Any]:
        """Terms that are positions of the vector take those, and any others go in their order."""
        numbered = {output: whole_number(term) for term, output in family.items()}
        found = {
            o: truths[n] for o, n in numbered.items() if n is not None and 0 <= n < len(truths)
        }
        # A shorter plain vector does not say which of the terms it has.
        if len(found) == len(family) and (family.is_named or len(family) == len(truths)):
            return found
        if len(family) != len(truths):
            return {}
        for position, output in enumerate(family.values()):
            # Two positions are enough to show that the order varies.
            if len(seen := self._positions.setdefault(output, set())) < 2:
                seen.add(position)
                self._traits.add((f"{POSITION}{position}", output))
        return dict(zip(family.values(), truths, strict=True))


def _numbers(truth: Any, size: int | None) -> Any:
    if is_boolean(truth):
        return None
    if is_series(truth) or isinstance(truth, Mapping):
        parts = {key: _numbers(part, size) for key, part in truth.items()}
        kept = {key: part for key, part in parts.items() if not isinstance(part, Terms | None)}
        return named(kept, kept.values()) if kept else None
    # In a stack, only an array has an entry for each data set.
    return numbers_in(truth, size if isinstance(truth, np.ndarray) else None)
