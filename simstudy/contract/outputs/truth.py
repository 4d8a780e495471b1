"""Give each estimate its part of a data set's truth."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from simstudy.contract.outputs.numbers import Terms, is_boolean, is_series, named, numbers_in
from simstudy.contract.outputs.result import AIMING, TRUTH, Column, Trait


def term_in(output: str, names: Collection[str]) -> str | None:
    """Find the longest of the names that is this output, or its end after a dot."""
    starts = [0, *(position + 1 for position, letter in enumerate(output) if letter == ".")]
    return next((output[start:] for start in starts if output[start:] in names), None)


def aim(
    columns: dict[Column, Any],
    families: list[list[str]],
    truth: Any,
    size: int | None,
    traits: set[Trait],
) -> None:
    """Add the truth of each output that has an estimate or an interval.

    Named truths go by name, and those of a plain vector by position among a family of terms. One
    number never stands for several terms. A truth that is not numbers is left to the score.
    """
    outputs = list(dict.fromkeys(output for output, name in columns if name in AIMING))
    if not outputs or (numbers := _numbers(truth, size)) is None:
        return
    found: dict[str, Any] = {}
    if not isinstance(numbers, Terms):
        terms = {output for family in families if len(family) > 1 for output in family}
        found = {output: numbers for output in outputs if output not in terms}
        if len(found) > 1:
            traits.update(("shared truth", output) for output in found)
    elif not numbers.is_named:
        for family in families:
            if len(family) == len(numbers):
                found.update(zip(family, numbers.values(), strict=True))
    elif outputs == [""] and len(numbers) == 1:
        (found[""],) = numbers.values()
    else:
        found = {o: numbers[term] for o in outputs if (term := term_in(o, numbers)) is not None}
    for output in outputs:
        if output in found:
            columns[output, TRUTH] = np.full(size, found[output]) if size else found[output]
        else:
            traits.add(("unmatched truth", output))


def _numbers(truth: Any, size: int | None) -> Any:
    if is_boolean(truth):
        return None
    if is_series(truth) or isinstance(truth, Mapping):
        parts = {key: _numbers(part, size) for key, part in truth.items()}
        kept = {key: part for key, part in parts.items() if not isinstance(part, Terms | None)}
        return named(kept, kept.values()) if kept else None
    # In a stack, only an array has an entry for each data set.
    return numbers_in(truth, size if isinstance(truth, np.ndarray) else None)
