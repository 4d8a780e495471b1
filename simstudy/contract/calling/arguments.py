"""What a user's function declares: the arguments that it takes, and its attributes."""

import inspect
import math
from collections.abc import Collection, Mapping
from functools import cached_property, partial
from typing import Any

from simstudy.config.python import is_library
from simstudy.config.suggest import unknown
from simstudy.contract.calling.data import fresh_keywords
from simstudy.contract.calling.foreign import ForeignFunction, Role
from simstudy.contract.calling.names import Function
from simstudy.errors import InputError

_Parameter = inspect.Parameter


def attribute(function: Function, name: str) -> Any:
    """Read an optional attribute, such as ``prepare``. A partial has those of its function."""
    while isinstance(function, partial) and not hasattr(function, name):
        function = function.func
    return getattr(function, name, None)


class Signature:
    """What a function accepts. One that hides its signature is taken to accept anything.

    ``aliases`` has the parameters of a foreign function that get the whole data or cell.
    """

    def __init__(self, function: Function) -> None:
        self._parameters: list[Any]
        self.aliases: Mapping[str, str] = {}
        if isinstance(function, ForeignFunction):
            self._parameters, self.aliases = function.parameters, function.aliases
            return
        try:
            self._parameters = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):
            self._parameters = [
                _Parameter("args", _Parameter.VAR_POSITIONAL),
                _Parameter("kwargs", _Parameter.VAR_KEYWORD),
            ]

    def _of_kind(self, *kinds: Any) -> list[inspect.Parameter]:
        return [parameter for parameter in self._parameters if parameter.kind in kinds]

    @cached_property
    def keywords(self) -> dict[str, Any]:
        """The arguments that can be passed by name, with their defaults."""
        named = self._of_kind(_Parameter.POSITIONAL_OR_KEYWORD, _Parameter.KEYWORD_ONLY)
        return {parameter.name: parameter.default for parameter in named}

    @cached_property
    def is_open(self) -> bool:
        return bool(self._of_kind(_Parameter.VAR_KEYWORD))

    @cached_property
    def has_nameless(self) -> bool:
        """Whether it takes any argument by position only."""
        return bool(self._of_kind(_Parameter.POSITIONAL_ONLY, _Parameter.VAR_POSITIONAL))

    def position(self, name: str) -> float:
        """The number of positional arguments that leave this one free."""
        positional = self._of_kind(_Parameter.POSITIONAL_ONLY, _Parameter.POSITIONAL_OR_KEYWORD)
        names = [parameter.name for parameter in positional]
        return names.index(name) if name in names else math.inf

    def required(self, given: Collection[str]) -> list[str]:
        """List the arguments that have no default, and are not among these."""
        names = [name for name, default in self.keywords.items() if default is _Parameter.empty]
        return [name for name in names if name not in given]

    def missing(self, given: Collection[str]) -> list[str]:
        """List the required arguments, after the first, that are not among these."""
        return [name for name in self.required(given) if self.position(name) != 0]

    def select(self, given: Mapping[str, Any], owner: "Signature") -> dict[str, Any]:
        """Pick the arguments of a hook from those given to its owner, and the owner's defaults."""
        defaults = {
            name: default
            for name, default in owner.keywords.items()
            if name in self.keywords and default is not _Parameter.empty
        }
        return defaults | {k: v for k, v in given.items() if self.is_open or k in self.keywords}

    def refuse_unknown(self, given: Collection[str], supplied: Collection[str], who: str) -> None:
        for name in given:
            if name in supplied:
                raise InputError(f"{who}: {name!r} comes from the engine and cannot be set")
            if name not in self.keywords and not self.is_open:
                known = [keyword for keyword in self.keywords if keyword not in supplied]
                raise InputError(unknown("argument", name, known, f"of {who}"))

    def check_generator(self, given: Collection[str], supplied: Collection[str], who: str) -> None:
        positional = self._of_kind(
            _Parameter.POSITIONAL_ONLY, _Parameter.POSITIONAL_OR_KEYWORD, _Parameter.VAR_POSITIONAL
        )
        if not positional or positional[0].name in given:
            raise InputError(f"{who} must take the random generator first: f(rng, ...)")
        supplied = [positional[0].name, *supplied]
        self.refuse_unknown(given, supplied, who)
        if missing := self.missing([*given, *supplied]):
            raise InputError(
                f"{who} needs {', '.join(map(repr, missing))}: set it under generator or grid"
            )


class UserFunction:
    """A function that a study names. A subclass for each role says what the function is given.

    Attributes
    ----------
    foreign
        The function, if it is in another language.
    prepares
        Whether it has a ``prepare`` function, whose result it takes as ``prepared``.
    vectorized
        Its attribute of that name: whether it handles a stack of data sets in one call.
    is_deterministic
        False if the user says that a seed does not repeat its results.
    is_from_library
        Whether it is Python's, an installed package's or simstudy's.
    takes_floats
        Whether it gets a whole number as the float that was written. A library's function gets an
        integer.
    """

    def __init__(self, function: Function, role: Role) -> None:
        self.foreign = function.in_role(role) if isinstance(function, ForeignFunction) else None
        self.function = function = self.foreign or function
        self.signature = Signature(function)
        self.prepares = callable(attribute(function, "prepare"))
        self.vectorized = attribute(function, "vectorized") or False
        self.is_deterministic = attribute(function, "deterministic") is not False
        takes_floats = attribute(function, "takes_floats")
        self._bound: dict[str, Any] = {}
        while isinstance(function, partial):
            self._bound = function.keywords | self._bound
            function = function.func
        self.is_from_library = is_library(getattr(function, "__module__", None))
        self.takes_floats = takes_floats or not self.is_from_library

    def _call_hook(self, name: str, given: Mapping[str, Any], **offered: Any) -> Any:
        """Call an attribute such as ``prepare`` with those of these arguments that it names."""
        hook = attribute(self.function, name)
        signature = Signature(hook)
        arguments = fresh_keywords(signature.select({**self._bound, **given}, self.signature))
        return hook(**arguments | {k: v for k, v in offered.items() if k in signature.keywords})

    def _supplied(self, who: str) -> list[str]:
        """List the arguments that come from the engine in any role."""
        if self.prepares and not ("prepared" in self.signature.keywords or self.signature.is_open):
            raise InputError(f"{who} has a prepare function, so it must take 'prepared'")
        return ["prepared"] if self.prepares else []
