"""Decide which results of a call a condition of ``keep`` leaves out.

A result is judged by its own value of the name. One that has none is judged by the nearest result
that holds it and has one, or else by all the call's results that have one.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from simstudy.measures.outputs import Output

Mask = NDArray[np.bool_]


def judges(output: Output, name: str) -> str | None:
    """Give the metric or field by which an output answers to a name in ``keep``, if it does.

    In ``{"a": ..., "b": ..., "converged": True}``, the flag is read as an output of its own.
    """
    if output.gives(name):
        return name
    is_flag = output.name[output.starts[-1] :] == name and len(output.columns) == 1
    is_flag &= not output.label_metrics
    return output.columns[0] if is_flag else None


class Verdicts:
    """Gathers what one condition says of a method's calls, for the outputs that are ``wanted``."""

    def __init__(self, wanted: Iterable[Output], size: int) -> None:
        self._scopes = {name for output in wanted for name in (output.name, *output.parents)}
        self._own: dict[str, tuple[Mask, Mask]] = {}
        self._all_hold = np.ones(size, dtype=bool)

    def add(self, output: Output, name: str, is_given: Mask, holds: Mask) -> None:
        """Take in the replicates on which an output has the name, and those that it would keep."""
        self._all_hold &= holds | ~is_given
        scope = output.name if output.gives(name) else output.parents[0]
        if scope in self._scopes:
            self._own[scope] = is_given, holds

    def of(self, output: Output) -> Mask:
        """Mark the replicates of an output that are kept."""
        kept = self._all_hold
        for scope in (*output.parents[::-1], output.name):
            if scope in self._own:
                kept = np.where(*self._own[scope], kept)
        return kept
