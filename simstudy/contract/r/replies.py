"""What became of calls in R, single or in a batch."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

from simstudy.contract.r.process import RError
from simstudy.contract.r.reading import Node, as_plain, parse
from simstudy.contract.r.values import StandIn

Convert = Callable[[Any], Any]


class RWarning(UserWarning):
    """A warning from R."""


class RReply:
    """A call's parsed value, and its notes.

    A note is the number of its call, its kind, its text, and R's calls that led to it.
    """

    __slots__ = ("convert", "notes", "tree")

    def __init__(self, tree: Any, notes: Sequence[Any], convert: Convert) -> None:
        self.tree, self.notes, self.convert = tree, notes, convert

    def deliver(self) -> Any:
        for _, kind, text, stack in self.notes:
            if kind == "warning":
                place = f"R: {stack[0]}" if stack else "R"
                warnings.warn_explicit(text.strip(), RWarning, place, 0)
            else:
                error = RError(text.strip())
                if stack:
                    error.add_note("\n  ".join(["R's calls, the latest last:", *stack]))
                raise error
        return self.convert(self.tree)


class RBatch:
    """The outcome of calls that were made together.

    Attributes
    ----------
    content
        The list of a generator's data sets, as R serialised it, if they have a ``stand_in``.
    """

    def __init__(self, convert: Convert) -> None:
        self.content: bytes | None = None
        self.stand_in: Any = None
        self.stack: Any = None
        self._convert = convert
        self._trees: list[Any] = []
        self._notes: dict[int, list[Any]] = {}

    def fill(self, values: list[Any] | Node, notes: Any) -> None:
        """Take R's reply, in which values that are alike have been packed into one."""
        for note in as_plain(notes):
            self._notes.setdefault(note[0], []).append(note)
        if not isinstance(values, Node):
            self._trees = values
        elif "parts" in values.attributes:
            self.content = values.content
            self.stand_in = _stand_in(as_plain(values.attributes["parts"]))
        elif fields := as_plain(values.attributes["columns"]):
            self.stack = dict(zip(fields, values.content.reshape(-1, len(fields)).T, strict=True))
        else:
            self.stack = values.content

    def replies(self) -> list[RReply]:
        trees = parse(self.content) if self.content else self._trees
        if isinstance(stack := self.stack, dict):
            rows = zip(*(column.tolist() for column in stack.values()), strict=True)
            trees = [dict(zip(stack, row, strict=True)) for row in rows]
        elif stack is not None:
            trees = stack.tolist()
        notes, convert = self._notes, self._convert
        return [RReply(tree, notes.get(n, ()), convert) for n, tree in enumerate(trees, 1)]


def _stand_in(parts: Sequence[str]) -> Any:
    """Make a data set from the names of its parts, which are empty for a tuple's."""
    if not parts:
        return StandIn(0)
    if parts[0]:
        return {name: StandIn(position) for position, name in enumerate(parts, 1)}
    return tuple(map(StandIn, range(1, len(parts) + 1)))
