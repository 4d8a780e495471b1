"""The Python objects that stand for values of R."""

import math
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.contract.calling.foreign import ForeignValue
from simstudy.contract.calling.mistakes import StudyMistake


class RValue(ForeignValue):
    """A value as R has serialised it, which any R process can take up again.

    Attributes
    ----------
    formless
        The class of the part of it that has no Python form, if there is one.
    packages
        Those that were loaded where it was made, if its class may need their methods.
    is_sole
        Whether it was the only entry of a generator's unnamed list.
    """

    __slots__ = ("content", "formless", "is_sole", "packages")

    def __init__(
        self, content: bytes, formless: str = "", packages: str = "", is_sole: bool = False
    ) -> None:
        self.content, self.formless, self.packages = content, formless, packages
        self.is_sole = is_sole

    @property
    def has_python_form(self) -> bool:
        return not self.formless

    def to_python(self) -> Any:
        from simstudy.contract.r.reading import as_data, parse

        if self.formless:
            raise StudyMistake(
                f"a Python function needs an R value of class {self.formless}, which has no "
                "Python form; have R return numbers, text, lists or data frames, or use it in R"
            )
        return as_data(parse(self.content))

    def __repr__(self) -> str:
        return f"<R value of class {self.formless}>" if self.formless else "<R value>"

    def __reduce__(self) -> Any:
        return RValue, (self.content, self.formless, self.packages, self.is_sole)

    def __dask_tokenize__(self) -> Any:
        # Equal functions and environments need not have equal bytes.
        return uuid.uuid4().hex if self.formless else self.content


@dataclass(frozen=True)
class StandIn:
    """Stands for the part at ``position``, from 1, of each data set in a batch. 0 is the whole."""

    position: int


class NamedArray(np.ndarray):
    """A matrix or an array with R's ``dimnames``. What is computed from it is a plain array."""

    dimnames: Any = None

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)

    def __reduce__(self) -> Any:
        return named_array, (np.asarray(self), self.dimnames)

    def __deepcopy__(self, memo: Any) -> "NamedArray":
        return named_array(np.array(self), self.dimnames)


def named_array(array: NDArray[Any], dimnames: Any) -> NamedArray:
    named = array.view(NamedArray)
    named.dimnames = dimnames
    return named


class NamedVector:
    """As much of a Series as the reader of results needs, at a small part of its cost."""

    iloc = None
    ndim = 1

    def __init__(self, index: list[str], values: NDArray[Any]) -> None:
        self.index, self._values = index, values
        self.dtype, self.shape = values.dtype, values.shape

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        return np.asarray(self.to_numpy(), dtype)

    def to_numpy(self) -> NDArray[Any]:
        values = self._values
        is_masked = isinstance(values, np.ma.MaskedArray)
        return np.ma.filled(values.astype(float), np.nan) if is_masked else values

    def __len__(self) -> int:
        return len(self._values)

    def __iter__(self) -> Iterator[Any]:
        return (math.nan if value is None else value for value in self._values.tolist())

    def items(self) -> Iterator[tuple[str, Any]]:
        return zip(self.index, self, strict=True)
