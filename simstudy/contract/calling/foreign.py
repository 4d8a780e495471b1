"""What the engine asks of a function that runs in another process, and of its values.

Such a function is called like any other. It differs in that it declares its own parameters and
identity, and its values are converted only for a Python function that needs them.
"""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple, Protocol

Role = Literal["generator", "step", "method", "score"]
"""A method whose output goes to a score has the role of a step."""


class Parameter(NamedTuple):
    """Like `inspect.Parameter`, but its name need not be one that Python allows."""

    name: str
    kind: Any
    default: Any = inspect.Parameter.empty


class ForeignValue(ABC):
    """A value in another language's own form. It never changes, so its users can share it."""

    __slots__ = ()

    @property
    @abstractmethod
    def has_python_form(self) -> bool: ...

    @abstractmethod
    def to_python(self) -> Any:
        """Give a new Python value, or raise an error that names the class of this one."""

    def __deepcopy__(self, memo: Any) -> "ForeignValue":
        return self


def native(value: Any) -> Any:
    """Give a value as a Python function needs it."""
    return value.to_python() if ForeignValue in type(value).__mro__ else value


def native_if_possible(value: Any) -> Any:
    is_foreign = ForeignValue in type(value).__mro__
    return value.to_python() if is_foreign and value.has_python_form else value


class Reply(Protocol):
    """What became of a call that was made in a batch."""

    def deliver(self) -> Any:
        """Issue the call's warnings, and then raise its error or give its value."""


class Batch(Protocol):
    """The outcome of calls that were made together."""

    def replies(self) -> Sequence[Reply]:
        """Give a reply for each call, or none if the calls must be made singly."""

    @property
    def stand_in(self) -> Any:
        """A data set that stands for each of those that a generator has made, or None.

        There is one if they have the same parts, and no call warned or failed. Functions of the
        same language can then be applied to them all, and Python never looks at them.
        """

    @property
    def stack(self) -> Any:
        """A method's outputs as a vectorised method would give them, or None.

        There is one if all are a number, or the same fields, and no call warned or failed.
        """


class ForeignFunction(ABC):
    """A function of another language. It always takes ``rng``, and never changes its arguments.

    That is a NumPy generator, or the 32 bytes that `Streams` gives in its place.

    Attributes
    ----------
    parameters
        What it accepts in its role.
    aliases
        For each parameter that gets the whole ``"data"`` or ``"cell"``, which of the two.
    versions
        Those of the packages that are loaded for it, by their names in a fingerprint.
    keeps_state
        Whether it may leave something behind for another call, so that their order matters.
    used_rng
        Whether its latest single call drew from its stream.
    """

    takes_floats = True
    parameters: list[Parameter]
    aliases: Mapping[str, str]
    versions: Mapping[str, str]
    keeps_state: bool
    used_rng: bool

    @abstractmethod
    def __call__(self, /, *args: Any, **keywords: Any) -> Any: ...

    @abstractmethod
    def in_role(self, role: Role) -> "ForeignFunction":
        """Give the function with the parameters and the form of output that a role has."""

    @abstractmethod
    def arrange(
        self,
        args: tuple[Any, ...],
        kwargs: Mapping[str, Any],
        cell: Mapping[str, Any],
        aliases: Collection[str],
    ) -> tuple[tuple[Any, ...], Mapping[str, Any]]:
        """Turn a data set and its cell into the arguments that these of its aliases ask for."""

    @abstractmethod
    def identify(
        self, texts: Iterable[str]
    ) -> tuple[dict[str, str], dict[str, dict[str, str]], bool]:
        """Give its fingerprint, that of what each text names, and whether it reaches a value."""

    @abstractmethod
    def batch(
        self, streams: Sequence[bytes] = (), data: Batch | None = None
    ) -> AbstractContextManager[Batch]:
        """Hold back the calls within the context, and make them together at its end.

        With ``streams``, the context has one call, which is made once with each of them. If that
        call has the stand-in of ``data``, it gets each of those data sets in turn.
        """


class Host:
    """What this process offers to the processes that foreign functions run in.

    Attributes
    ----------
    excusing
        Wraps a function whose time is not held against the call that happens to need it.
    scratch
        A folder that is removed even if this process is killed, if there is one.
    closers
        Each ends the processes of one language.
    """

    excusing: ClassVar[Callable[[Callable[..., Any]], Callable[..., Any]]] = lambda call: call
    scratch: ClassVar[Path | None] = None
    closers: ClassVar[list[Callable[[], None]]] = []

    @classmethod
    def end_processes(cls) -> None:
        """End them all. A function that is called again starts its own anew."""
        for close in cls.closers:
            close()
