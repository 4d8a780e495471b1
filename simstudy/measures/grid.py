"""A study's grid as measures and reports see it: which parameters vary, along which axes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from simstudy.config.study import Axis
from simstudy.config.values import is_number, to_text
from simstudy.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

ABSENT = ""
"""The coordinate of a parameter or an option that this generator or method does not have."""


def is_absent(value: Any) -> bool:
    return value == ABSENT or value != value


@dataclass(frozen=True)
class Grid:
    """For each axis, the values along it of the axis itself and of each linked parameter."""

    axes: Mapping[str, Mapping[str, Sequence[Any]]]

    @classmethod
    def of_axes(cls, axes: Sequence[Axis]) -> "Grid":
        return cls(
            {
                axis.name: {
                    **{key: [at.get(key, ABSENT) for at in axis.parameters] for key in axis.names},
                    axis.name: list(axis.coordinates),
                }
                for axis in axes
            }
        )

    @classmethod
    def of_cube(cls, cube: "xr.Dataset") -> "Grid":
        axes = {}
        for axis in map(str, cube["rejection_rate"].dims):
            if axis not in ("test", "alpha"):
                along = {str(k): v.values.tolist() for k, v in cube[axis].coords.items()}
                # Zarr sorts the names; the coordinate, "n=40,p=159", has the study's order.
                first = f",{along[axis][0]}"
                axes[axis] = dict(sorted(along.items(), key=lambda kv: first.find(f",{kv[0]}=")))
        return cls(axes)

    @property
    def names(self) -> list[str]:
        return [name for along in self.axes.values() for name in along]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(along[axis]) for axis, along in self.axes.items())

    def axis_of(self, name: str) -> str:
        return next(axis for axis, along in self.axes.items() if name in along)

    def values(self, name: str) -> Sequence[Any]:
        return self.axes[self.axis_of(name)][name]

    def find(self, name: str, value: Any) -> Any:
        """The value as the grid holds it, or unchanged. A cube holds lists and nulls as text."""
        alike = (v for v in self.values(name) if v == value or to_text(v) == to_text(value))
        return next(alike, value)

    def is_numeric(self, name: str) -> bool:
        return all(is_number(value) for value in self.values(name))

    def expand(self, name: str) -> list[str]:
        """A linked axis stands for its parameters, and any other name for itself."""
        linked = [key for key in self.axes.get(name, ()) if key != name]
        is_whole = not any(is_absent(value) for key in linked for value in self.axes[name][key])
        return linked if linked and is_whole and self._identifies(name, linked) else [name]

    def unplaced(self, placed: Sequence[str]) -> list[str]:
        """The parameters that must join ``placed`` to tell every cell from every other."""
        return [
            name
            for axis in self.axes
            if not self._identifies(axis, placed)
            for name in self.expand(axis)
            if name not in placed and len(set(map(str, self.values(name)))) > 1
        ]

    def constants(self) -> dict[str, Any]:
        """The parameters that have one value over the whole grid."""
        names = [name for axis in self.axes for name in self.expand(axis)]
        return {n: self.values(n)[0] for n in names if len(set(map(str, self.values(n)))) == 1}

    def nulls(self, null_cell: Mapping[str, Any]) -> dict[str, list[int]]:
        """Along each axis that ``null_cell`` names, the position of each position's null, or -1.

        The null has the values of ``null_cell``, and keeps every other parameter.
        """
        nulls = {}
        for axis, along in self.axes.items():
            named = {name: self.find(name, null_cell[name]) for name in along if name in null_cell}
            if not named:
                continue
            kept = [] if axis in named else [n for n in along if n != axis and n not in named]
            keys = self._keys(axis, kept)
            found = {
                key: position
                for position, key in enumerate(keys)
                if all(along[name][position] == value for name, value in named.items())
            }
            nulls[axis] = [found.get(key, -1) for key in keys]
        return nulls

    def averaged(
        self, axis: str, over: Sequence[str]
    ) -> tuple[str, Mapping[str, Sequence[Any]], list[int]]:
        """Give what means leave of an axis: its name, its values, and each position's new one."""
        along = self.axes[axis]
        size = len(along[axis])
        if not (named := [name for name in along if name in over]):
            return axis, along, [*range(size)]
        kept = [] if axis in over else [n for n in along if n != axis and n not in over]
        keys = [
            ",".join(f"{n}={to_text(along[n][i])}" for n in kept if not is_absent(along[n][i]))
            for i in range(size)
        ]
        distinct = list(dict.fromkeys(keys))
        if kept and len(distinct) == size > 1:
            raise InputError(
                f"report.over: {named[0]} is linked to {', '.join(kept)}, which still tells all "
                f"its values apart, so there is nothing to average; name their axis, {axis}"
            )
        left = {name: [along[name][keys.index(key)] for key in distinct] for name in kept}
        positions = [distinct.index(key) for key in keys]
        if len(kept) == 1:
            return kept[0], left, positions
        return axis, left and {**left, axis: distinct}, positions

    def _keys(self, axis: str, names: Sequence[str]) -> list[tuple[str, ...]]:
        along = self.axes[axis]
        columns = [along[name] for name in names if name in along]
        return [tuple(str(column[i]) for column in columns) for i in range(len(along[axis]))]

    def _identifies(self, axis: str, names: Sequence[str]) -> bool:
        keys = self._keys(axis, names)
        return len(set(keys)) == len(keys)
