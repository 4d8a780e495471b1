"""An R function as a Python callable."""

import copy
import inspect
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from simstudy.config.suggest import unknown
from simstudy.contract.calling.foreign import Batch, ForeignFunction, Parameter, Role
from simstudy.contract.calling.mistakes import StudyMistake
from simstudy.contract.calling.workspace import Workspace
from simstudy.contract.identity.mentions import Places
from simstudy.contract.identity.values import Fingerprint
from simstudy.contract.outputs.result import TRUTH
from simstudy.contract.r import wire
from simstudy.contract.r.identity import fingerprint, may_write_files, versions_in
from simstudy.contract.r.process import RCrash, RError
from simstudy.contract.r.programs import Call, Program
from simstudy.contract.r.reading import as_output, as_plain, as_result
from simstudy.contract.r.replies import RBatch, RReply
from simstudy.contract.r.values import RValue, StandIn
from simstudy.contract.r.writing import encode, generator_states, seed_words, start
from simstudy.errors import InputError

_ALIASES = {"condition": "cell", "dat": "data"}
_NEVER_REQUIRED = {*_ALIASES, "fixed_objects"}
"""SimDesign's functions name these, and need not use them."""
_LEFT_TO_R = object()
"""The default of a parameter, where that is code or may be missing."""
_KINDS = inspect.Parameter


def find_function(
    source: Path | str, name: str, who: str, folder: Path, workspace: Workspace
) -> "RFunction":
    """Load an R file, or a package by its name, and give one of its functions."""
    if source not in workspace.programs:
        workspace.programs[source] = Program(source, folder.absolute(), workspace)
    program = workspace.programs[source]
    try:
        description = program.request("describe", name)
        if "known" not in description:
            program.reach(name)
    except (InputError, RError) as error:
        raise InputError(f"{who} cannot be loaded: {error}") from None
    if description.get("class"):
        raise InputError(f"{who} is a {description['class']}, not a function")
    if "known" in description:
        raise InputError(unknown("function", name, description["known"], f"in {program.name}"))
    if missing := program.reach(name)["missing"]:
        raise InputError(f"{who} needs the R package {missing[0]}, which is not installed")
    if any(parameter["name"] == "rng" for parameter in description["parameters"]):
        raise InputError(f"{who} names rng; remove it, as R's generator is seeded before each call")
    if "vectorized" in description["attributes"]:
        raise InputError(f"{who} cannot be vectorized: an R function gets one data set in a call")
    return RFunction(program, name, description)


class RFunction(ForeignFunction):
    """A function in R, or with ``hook`` the function that is its attribute of that name."""

    def __init__(
        self, program: Program, name: str, description: Any, hook: str | None = None
    ) -> None:
        self._program, self._name, self._hook = program, name, hook
        formals = {parameter["name"]: parameter for parameter in description["parameters"]}
        more = [key for key in description["of_methods"] if key not in formals]
        self._is_open = "..." in formals and not more
        self._named = {*formals, *more} - {"..."}
        self._own = list(_parameters(formals, more))
        self.aliases = {key: _ALIASES[key] for key in _ALIASES if key in formals}
        self.versions = versions_in(program, program.reach(name))
        self.keeps_state, self.used_rng = program.reach(name)["keeps_state"], True
        self._held: list[tuple[Call, bytes]] | None = None
        self._latest: tuple[Any, Any] = None, None
        self._take_role("step")
        for key, values in dict(description.get("attributes", ())).items():
            setattr(self, key, values[0] if len(values) == 1 else values)
        if "prepare" in description:
            self.prepare = RFunction(program, name, description["prepare"], "prepare")

    def _take_role(self, role: Role) -> None:
        self._role = role
        self._convert = as_result if role in ("method", "score") else as_output
        if role == "generator":
            self.parameters = [Parameter("rng", _KINDS.POSITIONAL_ONLY), *self._own]
        else:
            self.parameters = [*self._own, Parameter("rng", _KINDS.KEYWORD_ONLY, None)]
        self._collects_condition = "condition" in self.aliases and role == "generator"
        if self._is_open or self._collects_condition:
            self.parameters.append(Parameter("...", _KINDS.VAR_KEYWORD))

    def in_role(self, role: Role) -> "RFunction":
        function = copy.copy(self)
        function._take_role(role)
        return function

    def arrange(
        self,
        args: tuple[Any, ...],
        kwargs: Mapping[str, Any],
        cell: Mapping[str, Any],
        aliases: Collection[str],
    ) -> tuple[tuple[Any, ...], Mapping[str, Any]]:
        if "dat" in aliases and "dat" not in kwargs:
            whole = args[0] if len(args) == 1 else kwargs or args
            whole = args if isinstance(whole, RValue) and whole.is_sole else whole
            if any(type(part) is StandIn for part in (*args, *kwargs.values())):
                whole = StandIn(0)
            named = {key: part for key, part in kwargs.items() if key in self._named}
            args, kwargs = (), named | {"dat": whole}
        if "condition" in aliases and "condition" not in kwargs:
            # A truth gets the cell's parameters as its data.
            kwargs = {k: part for k, part in kwargs.items() if k in self._named or k not in cell}
            kwargs["condition"] = cell
        return args, kwargs

    def identify(self, texts: Iterable[str]) -> tuple[Fingerprint, dict[str, Fingerprint], bool]:
        program, reached = self._program, self._program.reach(self._name)
        code, named, has_values = fingerprint(program, reached), {}, reached["has_values"]
        for text in texts:
            found = program.request("reach", self._name, text)
            has_values |= found["has_values"]
            found["texts"] = [other for other in found["texts"] if other != text]
            parts = dict(fingerprint(program, found).items() - code.items())
            if not hasattr(self, "files") and not may_write_files(reached):
                parts |= Places([program.folder]).folder_named(text)
            if parts:
                named[text] = dict(sorted(parts.items()))
        return code, named, has_values

    def __call__(self, /, *args: Any, **keywords: Any) -> Any:
        if self._role == "generator":
            rng, args = args[0], args[1:]
        else:
            rng = keywords.pop("rng")
        if self._collects_condition or self._hook or not self._named.issuperset(keywords):
            keywords = self._accepted(keywords)
        form = self._name, self._hook, len(args), tuple(keywords), self._role
        parts = [start(wire.LIST, len(args) + len(keywords)), *map(encode, args)]
        parts += map(encode, keywords.values())
        call, seed = (form, b"".join(parts)), seed_words(rng)
        if self._held is not None:
            return self._held.append((call, seed))
        states = generator_states([seed])
        values, notes, ending = self._program.call([call], states)
        self._note_draws(states[0, 1:].tolist(), ending.tolist())
        return RReply(values[0], as_plain(notes), self._convert).deliver()

    def _accepted(self, keywords: dict[str, Any]) -> dict[str, Any]:
        """Refuse a name that R would match to a longer one, or lose in the dots of a generic."""
        keywords = {key: value for key, value in keywords.items() if value is not _LEFT_TO_R}
        if self._collects_condition:
            cell = {
                k: v
                for k, v in keywords.items()
                if k not in ("prepared", "replicate", "fixed_objects")
            }
            return {"condition": cell} | {k: v for k, v in keywords.items() if k in self._named}
        if not isinstance(self._program.source, Path) and TRUTH not in self._named:
            keywords.pop(TRUTH, None)
        unset = [
            p.name for p in self._own if p.kind != _KINDS.KEYWORD_ONLY and p.name not in keywords
        ]
        for key in sorted(keywords.keys() - self._named):
            if not self._is_open:
                raise StudyMistake(
                    f"{self._name} has no parameter for the part {key!r} of the data; give it one, "
                    "or a parameter dat, which gets the data whole"
                )
            if longer := [name for name in unset if name.startswith(key)]:
                raise StudyMistake(
                    f"R would take {key!r} for the parameter {longer[0]!r} of {self._name}; "
                    "write that name in full, or choose another"
                )
        return keywords

    def _note_draws(self, beginning: list[int], ending: list[float]) -> None:
        """A call that sets its own seed leaves the generator the same, however it found it."""
        is_reseeded = beginning != self._latest[0] and ending == self._latest[1]
        self.used_rng, self._latest = ending != beginning and not is_reseeded, (beginning, ending)

    @contextmanager
    def batch(self, streams: Sequence[bytes] = (), data: Batch | None = None) -> Iterator[Batch]:
        batch = RBatch(self._convert)
        held = self._held = []
        try:
            yield batch
        finally:
            self._held = None
        calls, seeds = zip(*held, strict=True)
        states = generator_states(streams or seeds)
        content = data.content if isinstance(data, RBatch) else None
        # Only single calls can show which of them ends R.
        with suppress(RCrash):
            batch.fill(*self._program.call(calls, states, content, may_pack=True)[:2])


def _parameters(formals: Mapping[str, Any], more: Sequence[str]) -> Iterator[Parameter]:
    kind: Any = _KINDS.POSITIONAL_OR_KEYWORD
    for name, formal in formals.items():
        if name == "...":
            kind = _KINDS.KEYWORD_ONLY
        elif formal["required"] and name not in _NEVER_REQUIRED:
            yield Parameter(name, kind)
        elif default := formal["default"]:
            yield Parameter(name, kind, default[0] if len(default) == 1 else default)
        else:
            yield Parameter(name, kind, _LEFT_TO_R)
    yield from (Parameter(name, _KINDS.KEYWORD_ONLY, _LEFT_TO_R) for name in more if name != "...")
