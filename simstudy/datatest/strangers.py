"""The few variables that are unlike all the rest, such as an age among taxa."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from simstudy.datafiles.numbers import Floats

# What is usually recorded about a subject or a sample, beside what is measured.
_DESCRIPTOR = re.compile(
    r"(?i)(?<![^\W_])(age|sex|gender|bmi|weight|height|batch|plate|site|visit|dose|ph|qc|"
    r"(day|week|month|year)s?|time(point)?|latitude|longitude)(?![^\W_])"
)
# A name's words and marks, and what else it may share with others.
_PIECE = re.compile(r"[^\W\d_]+|[\W_]")
_STYLES = {
    f"<{style}>": re.compile(pattern).search
    for style, pattern in {
        "digit": r"\d",
        "capital first": "^[A-Z]",
        "small first": "^[a-z]",
        "no small letter": "^[^a-z]*$",
        "number first": r"^[-\d]",
    }.items()
}
_FEWEST, _MOST, _LOOKED_AT = 4, 20, 1000
# Unlike values lie beyond this share of the other variables, and so many deviations from them.
_TAIL, _FAR = 0.01, 3


def unlike_the_rest(
    names: Sequence[str], values: Floats, groups: Sequence[Sequence[int]]
) -> list[int]:
    """The columns that show two of three signs, if they are few.

    The signs are a name that lacks the pattern of the others, a name such as 'age' or 'batch',
    and values whose level, spread or coarseness is far from that of the others.
    """
    p = len(names)
    few = min(max(p // 10, 5), p // 3, _MOST)
    described = {j for j, name in enumerate(names) if _DESCRIPTOR.search(name)}
    described = described if len(described) <= few else set()
    unpatterned = _unpatterned(names, few)
    suspects = sorted(described | unpatterned)
    others = np.setdiff1d(np.arange(p), suspects)[:: max(1, p // _LOOKED_AT)]
    if not suspects or len(others) < _FEWEST:
        return []
    usual, own = _profiles(values[:, others], groups), _profiles(values[:, suspects], groups)
    low, middle, high = np.quantile(usual, [_TAIL, 0.5, 1 - _TAIL], axis=1, keepdims=True)
    deviation = 1.48 * np.median(np.abs(usual - middle), axis=1, keepdims=True)
    far = ((own < low) | (own > high)) & (np.abs(own - middle) > _FAR * np.maximum(deviation, 0.15))
    both = described & unpatterned
    return [j for j, unlike in zip(suspects, far.any(axis=0), strict=True) if unlike or j in both]


def _traits(name: str) -> set[str]:
    return {*_PIECE.findall(name), *(style for style, fits in _STYLES.items() if fits(name))}


def _unpatterned(names: Sequence[str], few: int) -> set[int]:
    """The names that lack every word that all the others have, or failing words, most traits."""
    some = names[:: max(1, len(names) // _LOOKED_AT)]
    counts = Counter(trait for name in some for trait in _traits(name))
    common = {trait for trait, count in counts.items() if count >= len(some) - few}
    if not common:
        return set()
    if words := set(filter(str.isalpha, common)):
        found = {j for j, name in enumerate(names) if words.isdisjoint(_PIECE.findall(name))}
    else:
        found = {j for j, name in enumerate(names) if 2 * len(common - _traits(name)) > len(common)}
    return found if len(found) <= few else set()


def _profiles(values: Floats, groups: Sequence[Sequence[int]]) -> Floats:
    """For each column, the logarithms of its size, spread, their ratio and its distinct values."""
    residuals = np.vstack([values[rows] - values[rows].mean(axis=0) for rows in map(list, groups)])
    size, spread = (np.log(np.abs(x).mean(axis=0) + 1e-300) for x in (values, residuals))
    distinct = 1 + (np.diff(np.sort(values, axis=0), axis=0) > 0).sum(axis=0)
    return np.array([size, spread, spread - size, np.log(distinct)])
