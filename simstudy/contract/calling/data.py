"""A data set as the arguments of a method, alone or in a stack."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from simstudy.contract.calling.foreign import ForeignValue, native, native_if_possible
from simstudy.contract.outputs.result import TRUTH
from simstudy.contract.seeding.global_state import STATES

_IMMUTABLE = (int, float, str, type(None), np.generic)
_PLAIN = {int, float, str, bool}


class Data(NamedTuple):
    args: tuple[Any, ...]
    kwargs: Mapping[str, Any]

    @classmethod
    def of(cls, generated: Any) -> "Data":
        if isinstance(generated, tuple):
            return cls(generated, {})
        if isinstance(generated, dict):
            return cls((), generated)
        if generated is None:
            raise TypeError("the generator returned None")
        return cls((generated,), {})

    @classmethod
    def stack(cls, rows: Sequence["Data"]) -> "Data":
        """Join data sets along a new first axis. Text that they share stays as it is."""

        def join(values: Sequence[Any], by_term: bool = False) -> Any:
            if isinstance(values[0], ForeignValue) and not values[0].has_python_form:
                return values[0]
            values = list(map(native_if_possible, values))
            first = values[0]
            if by_term and hasattr(first, "items"):
                return {term: join([value[term] for value in values]) for term, _ in first.items()}
            is_text = first is None or type(first) is str
            return first if is_text and all(v == first for v in values) else np.stack(values)

        args = tuple(map(join, zip(*(row.args for row in rows), strict=True)))
        kwargs = {k: join([row.kwargs[k] for row in rows], k == TRUTH) for k in rows[0].kwargs}
        return cls(args, kwargs)

    @property
    def truth(self) -> Any:
        return self.kwargs.get(TRUTH)

    @property
    def own_form(self) -> Any:
        """The data as the generator returned them."""
        return self.kwargs or (self.args[0] if len(self.args) == 1 else self.args)

    def parts(self) -> list[Any]:
        """The values that `take` indexes if they are arrays."""
        others = [value for name, value in self.kwargs.items() if name != TRUTH]
        truths = self.truth.values() if isinstance(self.truth, Mapping) else [self.truth]
        return [*self.args, *others, *truths]

    def copy(self) -> "Data":
        kwargs = fresh_keywords(self.kwargs) if self.kwargs else self.kwargs
        return Data(tuple(map(fresh, self.args)), kwargs)

    def for_python(self) -> "Data":
        """Give a copy in which the values of another language are converted."""
        kwargs = self.kwargs and {k: fresh_native(v) for k, v in self.kwargs.items()}
        return Data(tuple(map(fresh_native, self.args)), kwargs)

    def with_integers(self, numbers: Sequence[int]) -> "Data":
        """Turn into integers those parts that are floats equal to one of these numbers."""

        def convert(value: Any) -> Any:
            return int(value) if type(value) is float and value in numbers else value

        kwargs = {name: convert(value) for name, value in self.kwargs.items()}
        return Data(tuple(map(convert, self.args)), kwargs)

    def take(self, index: int | slice) -> "Data":
        """Index the first axis of every array."""

        def pick(value: Any, by_term: bool = False) -> Any:
            if by_term and isinstance(value, Mapping):
                return {term: pick(part) for term, part in value.items()}
            return value[index] if isinstance(value, np.ndarray) else value

        kwargs = {name: pick(value, name == TRUTH) for name, value in self.kwargs.items()}
        return Data(tuple(map(pick, self.args)), kwargs)


def fresh(value: Any) -> Any:
    """Give a copy that a function may change."""
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return value.copy("K")
    if isinstance(value, _IMMUTABLE):
        return value
    # An object that draws from a global random state must keep drawing from that.
    return copy.deepcopy(value, {id(state): state for state in STATES.values()})


def fresh_native(value: Any) -> Any:
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return value.copy("K")
    return value if type(value) in _PLAIN else native(fresh(value))


def fresh_keywords(keywords: Mapping[str, Any]) -> dict[str, Any]:
    return {k: v if type(v) in _PLAIN else fresh(v) for k, v in keywords.items()}
