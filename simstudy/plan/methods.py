"""Settle what the entries of methods and steps mean, which depends on their signatures."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from simstudy.config.grid import RESERVED
from simstudy.config.study import Call, Study
from simstudy.config.suggest import nearest
from simstudy.config.values import to_text
from simstudy.contract.calling.arguments import Signature
from simstudy.contract.calling.entries import MOST_VARIANTS, method_variants, step_variants
from simstudy.contract.calling.names import Function
from simstudy.errors import InputError


class Variant(NamedTuple):
    """A method or a step with one value of each option that it or its steps vary.

    ``varied`` gives for each such option the entry that varies it, and the value.
    """

    label: str
    call: Call
    varied: dict[str, tuple[str, Any]]

    @property
    def options(self) -> dict[str, Any]:
        return {name: value for name, (_, value) in self.varied.items()}


def settle_methods(study: Study, load: Callable[[str], Function]) -> Study:
    """Give each value of a ``vary`` its own method or step, and link each to the steps it names.

    Steps that nothing needs are dropped, and the others come before those that need them. In
    ``varied``, a step is under ``"step LABEL"``.
    """
    if study.is_settled:
        return study
    linker = _Linker(study.steps, load)
    methods: dict[str, Call] = {}
    varied = {}
    taken = {*RESERVED, "method", *(n for axis in study.axes for n in (axis.name, *axis.names))}
    for entry, call in study.methods.items():
        own = method_variants(entry, call, load(call.name), study.score)
        for variant in linker.linked(f"the method {entry}", entry, own, ()):
            if variant.label in methods:
                raise InputError(f"two methods have the label {variant.label!r}; rename one")
            methods[variant.label] = variant.call
            if clash := min(taken.intersection(variant.varied), default=None):
                raise InputError(
                    f"{variant.varied[clash][0]} cannot vary {clash!r}, as the grid or the results "
                    "use that name; list it under several labels instead"
                )
            if variant.varied:
                varied[variant.label] = {"method": entry, "options": variant.options}
    linker.refuse_near_misses()
    steps = {v.label: (name, v) for name, variants in linker.settled.items() for v in variants}
    varied |= {f"step {k}": {"method": n, "options": v.options} for k, (n, v) in steps.items()}
    calls = {label: variant.call for label, (_, variant) in steps.items()}
    return replace(study, methods=methods, steps=calls, score=None, is_settled=True, varied=varied)


class _Linker:
    """Finds the steps that functions name. ``settled`` has the variants of those found so far."""

    def __init__(self, steps: Mapping[str, Call], load: Callable[[str], Function]) -> None:
        self.settled: dict[str, list[Variant]] = {}
        self._steps, self._load = steps, load
        self._other_parameters: dict[str, str] = {}

    def linked(
        self,
        who: str,
        entry: str,
        own: Iterator[tuple[Call, dict[str, Any]]],
        users: tuple[str, ...],
    ) -> Iterator[Variant]:
        """Multiply an entry's own variants by those of its steps. ``users`` are waiting for it."""
        count = 0
        for call, options in own:
            names = self._named_by(who, call, skips_first=False)
            in_score = self._named_by(who, call.score, skips_first=True) if call.score else []
            wanted = list(dict.fromkeys([*names, *in_score]))
            for steps in itertools.product(*(self._variants(name, users) for name in wanted)):
                varied = _joined(who, {k: (who, v) for k, v in options.items()}, steps)
                if varied is None:
                    continue
                if (count := count + 1) > MOST_VARIANTS:
                    raise InputError(f"{who}: vary makes over {MOST_VARIANTS:,} methods")
                labels = {name: step.label for name, step in zip(wanted, steps, strict=True)}
                score = call.score and replace(call.score, inputs={n: labels[n] for n in in_score})
                linked = replace(call, inputs={name: labels[name] for name in names}, score=score)
                suffix = ",".join(f"{name}={to_text(value)}" for name, (_, value) in varied.items())
                yield Variant(f"{entry}[{suffix}]" if varied else entry, linked, varied)

    def _named_by(self, who: str, call: Call, *, skips_first: bool) -> list[str]:
        if not self._steps:
            return []
        parameters = [*Signature(self._load(call.name)).keywords][skips_first:]
        parameters = [name for name in parameters if name not in call.options]
        self._other_parameters |= {name: who for name in parameters if name not in self._steps}
        return [name for name in parameters if name in self._steps]

    def _variants(self, name: str, users: tuple[str, ...]) -> list[Variant]:
        if name in users:
            cycle = " needs ".join([*users[users.index(name) :], name])
            raise InputError(f"the steps form a cycle: {cycle}")
        if name not in self.settled:
            call = self._steps[name]
            own = step_variants(name, call, self._load(call.name))
            self.settled[name] = list(self.linked(f"the step {name}", name, own, (*users, name)))
        return self.settled[name]

    def refuse_near_misses(self) -> None:
        """A parameter that is almost the name of an unused step would get the data instead."""
        unused = [name for name in self._steps if name not in self.settled]
        for parameter, who in list(self._other_parameters.items()):
            if match := nearest(parameter, unused):
                raise InputError(
                    f"{who} names {parameter!r}, which is no step, and nothing names the step "
                    f"{match!r}; give them one name, or remove the step"
                )


def _joined(
    who: str, varied: dict[str, tuple[str, Any]], steps: tuple[Variant, ...]
) -> dict[str, tuple[str, Any]] | None:
    """Add the steps' varied options, or give None if they take two variants of one step."""
    for step in steps:
        for name, (owner, value) in step.varied.items():
            other, other_value = varied.setdefault(name, (owner, value))
            if other != owner:
                raise InputError(
                    f"{who}: both {other} and {owner} vary {name!r}; rename one option"
                )
            if to_text(other_value) != to_text(value):
                return None
    return varied
