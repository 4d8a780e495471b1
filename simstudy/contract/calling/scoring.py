"""Turn what a method returned into metrics, with the user's ``score``."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from simstudy.config.study import Call
from simstudy.contract.calling.arguments import UserFunction
from simstudy.contract.calling.data import Data, fresh
from simstudy.contract.calling.names import Function
from simstudy.contract.outputs.reader import Reader
from simstudy.contract.outputs.result import TRUTH, Column
from simstudy.errors import InputError

_OFFERED = (TRUTH, "data", "cell")


class Score(UserFunction):
    """``score(output, **options)``, which may name ``truth``, ``data``, ``cell`` and steps too."""

    def __init__(self, function: Function, call: Call) -> None:
        super().__init__(function)
        self.options, self.inputs = dict(call.options), call.inputs
        named = [name for name in self.signature.keywords if self.signature.position(name) != 0]
        self._wanted = [name for name in _OFFERED if name in named and name not in call.options]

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
        """Score one data set, or each of a stack of ``size``. Steps' outputs are in ``options``."""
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
        offered = {"data": data.own_form, "cell": dict(cell)}
        if TRUTH in data.kwargs:
            offered[TRUTH] = data.truth
        elif TRUTH in self._wanted and TRUTH in self.signature.missing(()):
            raise TypeError("the score needs a truth, and the generator returns no key truth")
        keywords = {name: fresh(offered[name]) for name in self._wanted if name in offered}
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
