"""The roles that a user's function can have, and the arguments that each role gives it."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from simstudy.config.study import Call
from simstudy.config.suggest import unknown
from simstudy.contract.calling.arguments import UserFunction, attribute
from simstudy.contract.calling.data import Data, fresh_keywords
from simstudy.contract.calling.floats import Arguments
from simstudy.contract.calling.foreign import Role, native
from simstudy.contract.calling.mistakes import StudyMistake
from simstudy.contract.calling.names import Function
from simstudy.contract.calling.scoring import Score
from simstudy.contract.calling.stacking import stackable_rows
from simstudy.contract.outputs.reader import Reader
from simstudy.contract.outputs.result import TRUTH
from simstudy.errors import InputError

DEFAULT_BLOCK = 1000


class Generator(UserFunction):
    """A generator function. A vectorised one makes ``block`` data sets in a call."""

    def __init__(self, function: Function, given: Collection[str] = ()) -> None:
        """``given`` has the parameters that the study sets."""
        super().__init__(function, "generator")
        self.is_numbered = "replicate" in self.signature.keywords and "replicate" not in given

    @property
    def block(self) -> int:
        return DEFAULT_BLOCK if self.vectorized is True else self.vectorized or 1

    def check_arguments(self, given: Sequence[str], who: str) -> None:
        supplied = self._supplied(who) + ["replicate"] * self.is_numbered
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
        arguments.call(lambda: self._call_hook("check", arguments.given["options"]))

    def prepare(self, parameters: Mapping[str, Any], rng: np.random.Generator) -> Any:
        return self._call_hook("prepare", parameters, rng=rng) if self.prepares else None

    def __call__(
        self, rng: np.random.Generator, parameters: Mapping[str, Any], prepared: Any, index: int
    ) -> Any:
        """Make the data of the replicate with this index, or of that block if it is vectorised."""
        keywords = fresh_keywords(parameters)
        if self.is_numbered:
            numbers = np.arange(self.block) + index * self.block if self.vectorized else index
            keywords["replicate"] = numbers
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

    def one(
        self, rng: np.random.Generator, parameters: Mapping[str, Any], prepared: Any, index: int
    ) -> Any:
        """Make a single data set, in the generator's own form, even if it is vectorised."""
        generated = self(rng, parameters, prepared, index)
        if self.foreign:
            args, kwargs = Data.of(generated).for_python()
            return args if isinstance(generated, tuple) else kwargs or args[0]
        if not self.vectorized:
            return generated
        args, kwargs = Data.of(generated).take(0)
        return args if isinstance(generated, tuple) else kwargs or args[0]


class Step(UserFunction):
    """A function of a data set, and of the outputs of any steps that it names.

    ``steps`` has the names of all the study's steps, for messages.
    """

    def __init__(
        self, function: Function, call: Call, steps: Collection[str] = (), role: Role = "step"
    ) -> None:
        super().__init__(function, role)
        options = self.options = dict(call.options)
        self.inputs, self._steps = call.inputs, steps
        if "vectorized" in options and "vectorized" not in self.signature.keywords:
            # A library's function, on which a study cannot set the attribute.
            self.vectorized = options.pop("vectorized")
        if call.deterministic is not None:
            self.is_deterministic = call.deterministic
        self.is_random = "rng" in self.signature.keywords
        self._takes_truth = TRUTH in self.signature.keywords or self.signature.is_open
        takes_cell = "cell" in self.signature.keywords and "cell" not in options
        self._cell_position = self.signature.position("cell") if takes_cell else -1
        self._aliases = self.signature.aliases.keys() - {*options, *self.inputs}
        self._for_data = self.signature.required(
            [*options, *self.inputs, "rng", "prepared", "cell"]
        )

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
        outputs: Mapping[str, Any] | None = None,
    ) -> Any:
        """``outputs`` has those of steps, by their labels."""
        keywords = fresh_keywords(options) if options else {}
        if self.is_random:
            keywords["rng"] = rng
        if self.prepares:
            keywords["prepared"] = prepared
        if (foreign := self.foreign) and self._aliases:
            data = Data(*foreign.arrange(*data, cell, self._aliases))
        if TRUTH in data.kwargs and not self._takes_truth:
            data = Data(data.args, {k: v for k, v in data.kwargs.items() if k != TRUTH})
        if self._steps:
            inputs = {name: (outputs or {})[label] for name, label in self.inputs.items()}
            keywords |= inputs if foreign else {k: native(v) for k, v in inputs.items()}
            data = self._data_beside_steps(data, cell)
        args, kwargs = data if foreign else data.for_python()
        # Data that fill a parameter of this name come first.
        if self._cell_position >= len(args) and "cell" not in kwargs:
            keywords["cell"] = fresh_keywords(cell)
        return self.function(*args, **kwargs, **keywords)

    def _data_beside_steps(self, data: Data, cell: Collection[str]) -> Data:
        """Give a step, or a function that names one, only the data that it has parameters for.

        Data without names fill, in their order, its other parameters that have no default.
        """
        signature, wanted = self.signature, self._for_data
        if unfilled := [name for name in wanted if name not in data.kwargs][len(data.args) :]:
            known = [*self._steps, *data.kwargs]
            _refuse_as_data(unfilled, cell)
            raise StudyMistake(unknown("step or part of the data", unfilled[0], known))
        is_choosy = self.inputs or not isinstance(self, Method)
        if not is_choosy or signature.has_nameless:
            return data
        if data.args and not self.inputs and (wanted or signature.position("rng") != 0):
            return data
        if data.args:
            _refuse_as_data(wanted, cell)
        if 0 < len(wanted) < len(data.args):
            raise StudyMistake(
                f"it takes {len(wanted)} of the {len(data.args)} parts of the generator's tuple "
                f"({', '.join(wanted)}), and nothing says which; give it a parameter for each "
                "part, or let the generator return a dict"
            )
        kwargs = {
            k: v for k, v in data.kwargs.items() if signature.is_open or k in signature.keywords
        }
        return Data((), kwargs | dict(zip(wanted, data.args, strict=False)))


class Method(Step):
    """A step whose output is read as results: as its entry says, or by its score."""

    def __init__(
        self,
        function: Function,
        call: Call,
        score: Score | None = None,
        steps: Collection[str] = (),
    ) -> None:
        super().__init__(function, call, steps, "step" if score else "method")
        self.returns, self.score = call.returns or attribute(function, "returns"), score
        self.is_deterministic &= score is None or score.is_deterministic
        is_free = not (score or call.returns or self.inputs or "vectorized" in call.options)
        has_axis = "axis" in self.signature.keywords
        self.stackable = stackable_rows(function, self.options) if is_free and has_axis else None

    def reader(self) -> Reader:
        return Reader(is_score=True) if self.score else Reader(self.returns)


def _refuse_as_data(parameters: Sequence[str], cell: Collection[str]) -> None:
    """Refuse a parameter that would get data, although its name asks for something else."""
    for name in parameters:
        if name in cell:
            raise StudyMistake(
                f"{name!r} is a parameter of the generator, which only the generator gets by "
                f"name; name cell and use cell[{name!r}], or if it means the data, rename it"
            )
        if name in (TRUTH, "replicate"):
            raise StudyMistake(
                f"it names {name!r}, which it gets only from a generator that returns a dict "
                "with that key"
            )


def _has_length(value: Any, size: int) -> bool:
    """Tell whether a value, or one that it maps to, has an entry for each of ``size`` data sets."""
    if isinstance(value, Mapping):
        return any(_has_length(part, size) for part in value.values())
    if isinstance(value, list | tuple):
        return len(value) == size
    shape = getattr(value, "shape", None)
    return isinstance(shape, tuple) and shape[:1] == (size,)
