"""Call generators and methods: their hooks, their streams and their own copy of the data."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from simstudy.contract.arguments import Signature
from simstudy.contract.names import Function
from simstudy.errors import InputError

DEFAULT_BLOCK = 1000
_IMMUTABLE = (int, float, str, type(None), np.generic)


class Data(NamedTuple):
    """A data set, as the arguments of a method."""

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
        """Join data sets along a new first axis. Text is taken from the first."""

        def join(values: Sequence[Any]) -> Any:
            return values[0] if isinstance(values[0], str | None) else np.stack(values)

        args = tuple(map(join, zip(*(row.args for row in rows), strict=True)))
        return cls(args, {k: join([row.kwargs[k] for row in rows]) for k in rows[0].kwargs})

    def copy(self) -> "Data":
        kwargs = _fresh_keywords(self.kwargs) if self.kwargs else self.kwargs
        return Data(tuple(map(_fresh, self.args)), kwargs)

    def take(self, index: int | slice) -> "Data":
        """Index the first axis of every array."""

        def pick(value: Any) -> Any:
            return value[index] if isinstance(value, np.ndarray) else value

        return Data(tuple(map(pick, self.args)), {k: pick(v) for k, v in self.kwargs.items()})


def _fresh(value: Any) -> Any:
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return value.copy("K")
    return value if isinstance(value, _IMMUTABLE) else copy.deepcopy(value)


def _fresh_keywords(keywords: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _fresh(value) for name, value in keywords.items()}


class _Step:
    def __init__(self, function: Function) -> None:
        self.function = function
        self.signature = Signature(function)
        self.prepares = callable(getattr(function, "prepare", None))
        self.vectorized = getattr(function, "vectorized", False)

    def _call_hook(self, name: str, given: Mapping[str, Any], **offered: Any) -> Any:
        hook = getattr(self.function, name)
        signature = Signature(hook)
        arguments = _fresh_keywords(signature.select(given, self.signature))
        return hook(**arguments | {k: v for k, v in offered.items() if k in signature.keywords})

    def _supplied(self, who: str) -> list[str]:
        if self.prepares and not ("prepared" in self.signature.keywords or self.signature.is_open):
            raise InputError(f"{who} has a prepare function, so it must take 'prepared'")
        return ["prepared"] if self.prepares else []


class Generator(_Step):
    """A generator function. A vectorised one makes ``block`` data sets in a call."""

    @property
    def block(self) -> int:
        return DEFAULT_BLOCK if self.vectorized is True else self.vectorized or 1

    def check_arguments(self, given: Sequence[str], who: str) -> None:
        supplied = self._supplied(who)
        if self.vectorized:
            if not isinstance(self.vectorized, int) or self.vectorized < 1:
                raise InputError(f"{who}: 'vectorized' must be True or a positive block size")
            if "size" not in self.signature.keywords and not self.signature.is_open:
                raise InputError(f"{who} is vectorized, so it must take 'size'")
            supplied.append("size")
        self.signature.check_generator(given, supplied, who)

    def check(self, parameters: Mapping[str, Any]) -> None:
        if callable(getattr(self.function, "check", None)):
            self._call_hook("check", parameters)

    def prepare(self, parameters: Mapping[str, Any], rng: np.random.Generator) -> Any:
        return self._call_hook("prepare", parameters, rng=rng)

    def __call__(
        self, rng: np.random.Generator, parameters: Mapping[str, Any], prepared: Any
    ) -> Any:
        keywords = _fresh_keywords(parameters)
        if self.prepares:
            keywords["prepared"] = prepared
        if not self.vectorized:
            return self.function(rng, **keywords)
        generated = self.function(rng, size=self.block, **keywords)
        data = Data.of(generated)
        for value in (*data.args, *data.kwargs.values()):
            if isinstance(value, np.ndarray) and value.shape[:1] != (self.block,):
                raise ValueError(
                    f"a vectorized generator returns arrays whose first axis has length "
                    f"size={self.block}, not of shape {value.shape}"
                )
        return generated

    def one(self, rng: np.random.Generator, parameters: Mapping[str, Any], prepared: Any) -> Any:
        """Make a single data set, in the generator's own form, even if it is vectorised."""
        generated = self(rng, parameters, prepared)
        if not self.vectorized:
            return generated
        args, kwargs = Data.of(generated).take(0)
        return args if isinstance(generated, tuple) else kwargs or args[0]


class Method(_Step):
    """A method function with its options."""

    def __init__(self, function: Function, options: Mapping[str, Any]) -> None:
        super().__init__(function)
        self.options = dict(options)
        if "vectorized" in options and "vectorized" not in self.signature.keywords:
            # A library's function, on which a study cannot set the attribute.
            self.vectorized = self.options.pop("vectorized")
        self.is_random = "rng" in self.signature.keywords

    def check_arguments(self, who: str) -> None:
        self.signature.refuse_unknown(self.options, ["rng", *self._supplied(who)], who)

    def prepare(self, rng: np.random.Generator, generate: Function) -> Any:
        return self._call_hook("prepare", self.options, rng=rng, generate=generate)

    def __call__(self, data: Data, rng: np.random.Generator | None, prepared: Any) -> Any:
        keywords = _fresh_keywords(self.options) if self.options else {}
        if self.is_random:
            keywords["rng"] = rng
        if self.prepares:
            keywords["prepared"] = prepared
        args, kwargs = data.copy()
        return self.function(*args, **kwargs, **keywords)
