"""The roles that a user's function can have, and the arguments that each role gives it."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simstudy.config.study import Call
from simstudy.contract.calling.arguments import UserFunction, attribute
from simstudy.contract.calling.data import Data, fresh_keywords
from simstudy.contract.calling.floats import Arguments
from simstudy.contract.calling.names import Function
from simstudy.contract.calling.scoring import Score
from simstudy.contract.calling.stacking import stackable_rows
from simstudy.contract.outputs.reader import Reader
from simstudy.contract.outputs.result import TRUTH
from simstudy.errors import InputError

DEFAULT_BLOCK = 1000


class Generator(UserFunction):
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

    @property
    def checks(self) -> bool:
        return callable(attribute(self.function, "check"))

    def check(self, arguments: Arguments) -> None:
        """Let the generator's ``check`` function refuse a cell, by raising an error."""

        def call() -> None:
            self._call_hook("check", arguments.given["options"])

        try:
            call()
        except Exception as error:
            arguments.retry(call, error)

    def prepare(self, parameters: Mapping[str, Any], rng: np.random.Generator) -> Any:
        return self._call_hook("prepare", parameters, rng=rng) if self.prepares else None

    def __call__(
        self, rng: np.random.Generator, parameters: Mapping[str, Any], prepared: Any
    ) -> Any:
        keywords = fresh_keywords(parameters)
        if self.prepares:
            keywords["prepared"] = prepared
        if not self.vectorized:
            return self.function(rng, **keywords)
        generated = self.function(rng, size=self.block, **keywords)
        for value in Data.of(generated).parts():
            self._check_part(value)
        return generated

    def _check_part(self, value: Any) -> None:
        if isinstance(value, np.ndarray):
            if value.shape[:1] != (self.block,):
                raise ValueError(
                    f"a vectorized generator returns arrays whose first axis has length "
                    f"size={self.block}, not of shape {value.shape}"
                )
        elif self.block > 1 and _has_length(value, self.block):
            warnings.warn(
                f"a {type(value).__name__} with size={self.block} entries goes whole to every "
                "data set, since only NumPy arrays are split. Return an array, or if it is "
                "meant to be shared, set `vectorized` to another block size",
                stacklevel=1,
            )

    def one(self, rng: np.random.Generator, parameters: Mapping[str, Any], prepared: Any) -> Any:
        """Make a single data set, in the generator's own form, even if it is vectorised."""
        generated = self(rng, parameters, prepared)
        if not self.vectorized:
            return generated
        args, kwargs = Data.of(generated).take(0)
        return args if isinstance(generated, tuple) else kwargs or args[0]


class Method(UserFunction):
    """A method function, and how its entry says to read what it returns."""

    def __init__(self, function: Function, call: Call, score: Score | None = None) -> None:
        super().__init__(function)
        options = self.options = dict(call.options)
        self.returns, self.score = call.returns or attribute(function, "returns"), score
        is_free = score is None and call.returns is None and "vectorized" not in options
        if "vectorized" in options and "vectorized" not in self.signature.keywords:
            # A library's function, on which a study cannot set the attribute.
            self.vectorized = options.pop("vectorized")
        if call.deterministic is not None:
            self.is_deterministic = call.deterministic
        self.is_deterministic &= score is None or score.is_deterministic
        has_axis = "axis" in self.signature.keywords
        self.stackable = stackable_rows(function, options) if is_free and has_axis else None
        self.is_random = "rng" in self.signature.keywords
        self._takes_truth = TRUTH in self.signature.keywords or self.signature.is_open
        takes_cell = "cell" in self.signature.keywords and "cell" not in options
        self._cell_position = self.signature.position("cell") if takes_cell else -1

    def reader(self) -> Reader:
        return Reader(is_score=True) if self.score else Reader(self.returns)

    def check_arguments(self, who: str) -> None:
        self.signature.refuse_unknown(self.options, ["rng", *self._supplied(who)], who)

    def prepare(
        self,
        options: Mapping[str, Any],
        rng: np.random.Generator,
        generate: Function,
        study: Mapping[str, Any],
    ) -> Any:
        """``study`` holds the arguments that an option of the same name takes the place of."""
        offered = fresh_keywords({k: v for k, v in study.items() if k not in options})
        return self._call_hook("prepare", options, rng=rng, generate=generate, **offered)

    def __call__(
        self,
        data: Data,
        options: Mapping[str, Any],
        rng: np.random.Generator | None,
        prepared: Any,
        cell: Mapping[str, Any],
    ) -> Any:
        keywords = fresh_keywords(options) if options else {}
        if self.is_random:
            keywords["rng"] = rng
        if self.prepares:
            keywords["prepared"] = prepared
        if TRUTH in data.kwargs and not self._takes_truth:
            data = Data(data.args, {k: v for k, v in data.kwargs.items() if k != TRUTH})
        args, kwargs = data.copy()
        # Data that fill a parameter of this name come first.
        if self._cell_position >= len(args) and "cell" not in kwargs:
            keywords["cell"] = fresh_keywords(cell)
        return self.function(*args, **kwargs, **keywords)


def _has_length(value: Any, size: int) -> bool:
    """Tell whether a value, or one that it maps to, has an entry for each of ``size`` data sets."""
    if isinstance(value, Mapping):
        return any(_has_length(part, size) for part in value.values())
    if isinstance(value, list | tuple):
        return len(value) == size
    shape = getattr(value, "shape", None)
    return isinstance(shape, tuple) and shape[:1] == (size,)
