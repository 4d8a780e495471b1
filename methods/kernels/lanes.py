"""Vector registers for Numba.

The statistics carry a few running sums for each column pair through all rows. LLVM vectorises
only innermost loops, which would send those sums through memory at every row. A function
decorated with `unrolled` instead runs once, at compile time, and emits vector instructions:
its Python loops unroll, and its `Lanes` stay in registers.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic

_FEATURES = getattr(config, "CPU_FEATURES", None) or codegen.get_host_cpu_features()
WIDTH = 8 if "+avx512f" in _FEATURES else 4
# Keeps 0/0 at 0 where a pair's products all vanish, in float64 and in float32.
TINY, _TINY_SINGLE = 1e-300, 2.0**-122
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_SINGLES = ir.VectorType(ir.FloatType(), 2 * WIDTH)


@dataclass
class Lanes:
    """The same quantity for `WIDTH` neighbouring columns, or twice as many in float32."""

    builder: Any
    value: Any

    def __add__(self, other: "Lanes") -> "Lanes":
        return Lanes(self.builder, self.builder.fadd(self.value, other.value, flags=["contract"]))

    def __sub__(self, other: "Lanes") -> "Lanes":
        return Lanes(self.builder, self.builder.fsub(self.value, other.value, flags=["contract"]))

    def __mul__(self, other: "Lanes") -> "Lanes":
        return Lanes(self.builder, self.builder.fmul(self.value, other.value, flags=["contract"]))

    def __truediv__(self, other: "Lanes") -> "Lanes":
        return Lanes(self.builder, self.builder.fdiv(self.value, other.value))

    def __abs__(self) -> "Lanes":
        bits = ir.VectorType(
            ir.IntType(32 if self.value.type == _SINGLES else 64), self.value.type.count
        )
        mask = ir.Constant(bits, [2 ** (bits.element.width - 1) - 1] * bits.count)
        unsigned = self.builder.and_(self.builder.bitcast(self.value, bits), mask)
        return Lanes(self.builder, self.builder.bitcast(unsigned, self.value.type))

    def maximum(self, other: "Lanes") -> "Lanes":
        larger = self.builder.fcmp_ordered(">", self.value, other.value)
        return Lanes(self.builder, self.builder.select(larger, self.value, other.value))


class Sum:
    """A running sum that lasts through a `Code.loop`."""

    def __init__(self, start: Lanes) -> None:
        self._builder = start.builder
        self._slot = cgutils.alloca_once_value(start.builder, start.value)

    @property
    def total(self) -> Lanes:
        return Lanes(self._builder, self._builder.load(self._slot))

    def add(self, term: Lanes) -> None:
        self._builder.store((self.total + term).value, self._slot)

    def raise_to(self, term: Lanes) -> None:
        """Keep a running maximum instead."""
        self._builder.store(self.total.maximum(term).value, self._slot)


class Array:
    """An array of floats whose last axis is contiguous."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        self._context, self._builder, self._kind = context, builder, kind
        self._array = context.make_array(kind)(context, builder, value)
        self._vector = _SINGLES if kind.dtype == types.float32 else _DOUBLES
        self.zero = Lanes(builder, ir.Constant(self._vector, None))
        self.shape = cgutils.unpack_tuple(builder, self._array.shape)
        self.lanes = self._vector.count
        tiny = _TINY_SINGLE if self._vector == _SINGLES else TINY
        self.tiny = Lanes(builder, ir.Constant(self._vector, [tiny] * self.lanes))
        self._fixed: tuple[Any, ...] = (slice(None),) * kind.ndim

    def __getitem__(self, index: tuple[Any, ...]) -> "Array":
        """A view, as in NumPy, from an index or a ``:`` for every axis."""
        view = copy(self)
        view._fixed = self._complete(index)
        view.shape = [size for size, i in zip(self.shape, index, strict=True) if i == slice(None)]
        return view

    def _complete(self, index: tuple[Any, ...]) -> tuple[Any, ...]:
        given = iter(index)
        return tuple(next(given) if i == slice(None) else i for i in self._fixed)

    def _address(self, index: tuple[Any, ...]) -> Any:
        index = tuple(cgutils.intp_t(i) if isinstance(i, int) else i for i in self._complete(index))
        return cgutils.get_item_pointer(
            self._context, self._builder, self._kind, self._array, index
        )

    def _vector_address(self, index: tuple[Any, ...]) -> Any:
        return self._builder.bitcast(self._address(index), self._vector.as_pointer())

    def load(self, *index: Any) -> Lanes:
        """The entries that start at ``index``."""
        return Lanes(self._builder, self._builder.load(self._vector_address(index), align=4))

    def store(self, lanes: Lanes, *index: Any) -> None:
        self._builder.store(lanes.value, self._vector_address(index), align=4)

    def column(self, j: Any) -> "Array":
        """Column j of a matrix that is stored in panels."""
        return self[
            self._builder.udiv(j, j.type(self.lanes)), :, self._builder.urem(j, j.type(self.lanes))
        ]

    def entry(self, *index: Any) -> Any:
        """One entry, as an index if the array holds integers."""
        return self._builder.load(self._address(index))

    def broadcast(self, *index: Any) -> Lanes:
        """One entry, in every lane."""
        builder, empty = self._builder, self.zero.value
        first = builder.insert_element(empty, self.entry(*index), ir.IntType(32)(0))
        everywhere = ir.Constant(ir.VectorType(ir.IntType(32), self._vector.count), None)
        return Lanes(builder, builder.shuffle_vector(first, empty, everywhere))


@dataclass
class Code:
    """The function that is being emitted."""

    builder: Any

    def sums(self, count: int) -> list[Sum]:
        return [Sum(self.constant(0.0)) for _ in range(count)]

    def constant(self, value: float) -> Lanes:
        return Lanes(self.builder, ir.Constant(_DOUBLES, [value] * WIDTH))

    def offset(self, index: Any, by: int) -> Any:
        return self.builder.add(index, index.type(by))

    @contextmanager
    def loop(self, stop: Any, step: int = 1, start: Any = None) -> Iterator[Any]:
        """A loop that stays one at run time; yields its index."""
        start = stop.type(0) if start is None else start
        with cgutils.for_range_slice(self.builder, start, stop, stop.type(step)) as at:
            yield at[0]


def unrolled(emit: Callable[..., None]) -> Any:
    """Make ``emit(code, *arguments)`` callable from a kernel as ``emit((arguments...))``.

    Arrays reach it as `Array`, also within a named tuple. Any other tuple reaches it as its length,
    which is known at compile time.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def fields(kinds: Any, packed: Any) -> Iterator[Any]:
            for kind, value in zip(kinds, cgutils.unpack_tuple(builder, packed), strict=True):
                if isinstance(kind, types.Array):
                    yield Array(context, builder, kind, value)
                elif isinstance(kind, types.NamedTuple | types.NamedUniTuple):
                    yield kind.instance_class(*fields(kind, value))
                else:
                    yield len(kind) if isinstance(kind, types.UniTuple) else value

        emit(Code(builder), *fields(signature.args[0], values[0]))

    return intrinsic(lambda _, arguments: (types.void(arguments), generate))
