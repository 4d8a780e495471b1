"""Turn what a method returned into metrics, with the user's ``score``."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from simstudy.config.study import Call
from simstudy.contract.calling.arguments import UserFunction
from simstudy.contract.calling.data import Data, fresh
from simstudy.contract.calling.foreign import ForeignValue, native
from simstudy.contract.calling.names import Function
from simstudy.contract.outputs.reader import Reader
from simstudy.contract.outputs.result import TRUTH, Column
from simstudy.errors import InputError

_OFFERED = (TRUTH, "data", "cell")


class Score(UserFunction):
    """``score(output, **options)``, which may name ``truth``, ``data``, ``cell`` and steps too."""

    def __init__(self, function: Function, call: Call) -> None:
        super().__init__(function, "score")
        self.options, self.inputs = dict(call.options), call.inputs
        named = [name for name in self.signature.keywords if self.signature.position(name) != 0]
        offered = {name: name for name in _OFFERED} | dict(self.signature.aliases)
        taken = {*call.options, *call.inputs}
        self._wanted = {k: part for k, part in offered.items() if k in named and k not in taken}

    def check_arguments(self, who: str) -> None:
        self.signature.refuse_unknown(self.options, (), who)
        if missing := self.signature.missing([*self.options, *self._wanted, *self.inputs]):
            raise InputError(
                f"{who} needs {', '.join(map(repr, missing))}; a score gets the method's output "
                f"first, and may name {', '.join(_OFFERED)} or a step"
            )

    def read(
        self,
        reader: Reader,
        output: Any,
        data: Data,
        options: Mapping[str, Any],
        cell: Mapping[str, Any],
        size: int | None,
    ) -> dict[Column, Any]:
        """Score one data set, or each of a stack of ``size``.

        Steps' outputs are in ``options``, as is the ``rng`` of a foreign score.
        """
        if size is None:
            return reader.read(self._call(output, data, options, cell))
        rows = [
            reader.read(self._call(row_of(output, index, size), data.take(index), options, cell))
            for index in range(size)
        ]
        columns = dict.fromkeys(column for row in rows for column in row)
        return {c: np.array([row.get(c, math.nan) for row in rows]) for c in columns}

    def _call(
        self, output: Any, data: Data, options: Mapping[str, Any], cell: Mapping[str, Any]
    ) -> Any:
        if not self.foreign:
            output = native(output)
            options = {name: native(value) for name, value in options.items()}
        offered: dict[str, Any] = {"cell": dict(cell)}
        if "data" in self._wanted.values():
            is_mixed = not self.foreign and any(isinstance(p, ForeignValue) for p in data.parts())
            offered["data"] = (data.for_python() if is_mixed else data).own_form
        if TRUTH in data.kwargs:
            offered[TRUTH] = data.truth
        elif TRUTH in self._wanted and TRUTH in self.signature.missing(()):
            raise TypeError("the score needs a truth, and the generator returns no key truth")
        keywords = {name: offered[part] for name, part in self._wanted.items() if part in offered}
        if self.foreign:
            return self.function(output, **options, **keywords)
        keywords = {name: native(fresh(value)) for name, value in keywords.items()}
        own = {name: v if name in self.inputs else fresh(v) for name, v in options.items()}
        return self.function(output, **own, **keywords)


def row_of(output: Any, index: int, size: int) -> Any:
    """Take one data set's part of a vectorised method's output."""
    if isinstance(output, Mapping):
        return {key: row_of(part, index, size) for key, part in output.items()}
    if isinstance(output, tuple):
        parts = [row_of(part, index, size) for part in output]
        return type(output)(*parts) if hasattr(output, "_make") else tuple(parts)
    if isinstance(output, np.ndarray | list) and np.shape(output)[:1] == (size,):
        return output[index]
    raise TypeError(
        "a vectorized method with a score returns arrays with an entry for each data set, alone "
        f"or in a tuple or dict, not {type(output).__name__}"
    )
