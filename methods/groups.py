"""Users' labels of rows, checked and turned into numbered groups."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simstudy.methods.inputs import Floats


class Groups(NamedTuple):
    """Row i is in the group ``names[codes[i]]``."""

    codes: NDArray[np.intp]
    names: tuple[str, ...]

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(np.bincount(self.codes).tolist())

    @property
    def indicators(self) -> Floats:
        """A row for each group, with ones at its members."""
        return (self.codes == np.arange(len(self.names))[:, None]).astype(float)


def as_groups(labels: ArrayLike, n: int) -> Groups:
    """Two or more groups of two or more rows, sorted, or in the order of a categorical."""
    if isinstance(labels, np.ma.MaskedArray):
        labels = labels.tolist()
    array = np.asarray(labels, dtype=object)
    if array.shape not in ((n,), (n, 1)):
        raise ValueError(
            f"groups must have a label for each of the {n} rows of x, but has shape {array.shape}"
        )
    listed = array.ravel().tolist()
    for position, label in enumerate(listed):
        if _is_missing(label):
            raise ValueError(f"groups has no label at position {position}; remove that row")
    levels = _levels(set(listed), getattr(getattr(labels, "dtype", None), "categories", None))
    names = tuple(map(str, levels))
    if len(names) < 2:
        raise ValueError(f"groups needs at least 2 different labels, but all are {names[0]!r}")
    if len(set(names)) < len(names):
        twice = max(names, key=names.count)
        raise ValueError(f"groups has {twice!r} both as text and as another type; use one type")
    code = {level: index for index, level in enumerate(levels)}
    groups = Groups(np.array([code[label] for label in listed]), names)
    alone = [name for name, size in zip(names, groups.sizes, strict=True) if size < 2]
    if alone:
        others = f" (and {len(alone) - 1} more)" if len(alone) > 1 else ""
        raise ValueError(f"group {alone[0]!r}{others} has only 1 row, but each needs at least 2")
    return groups


def _is_missing(label: Any) -> bool:
    """NaN and NaT differ from themselves, and pandas' NA compares to no truth value."""
    same = label == label
    return label is None or not isinstance(same, bool | np.bool_) or not same


def _levels(found: set[Any], categories: Any) -> list[Any]:
    if categories is not None:
        return [level for level in categories if level in found]
    return sorted(found, key=None if all(isinstance(one, Real) for one in found) else str)
