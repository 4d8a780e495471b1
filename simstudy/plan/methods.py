"""Settle what a study's method entries mean, which depends on their functions' signatures."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from simstudy.config.grid import RESERVED
from simstudy.config.study import Call, Study
from simstudy.contract.calling.entries import variants
from simstudy.contract.calling.names import Function
from simstudy.errors import InputError


def settle_methods(
    study: Study, load: Callable[[str], Function]
) -> tuple[Study, dict[str, dict[str, Any]]]:
    """Give each value of a ``vary`` its own method, and each method its ``returns`` and ``score``.

    Returns
    -------
    study, varied
        ``varied`` has the entry's label and the varied options of each method that has any.
    """
    methods: dict[str, Call] = {}
    varied = {}
    taken = {*RESERVED, "method", *(n for axis in study.axes for n in (axis.name, *axis.names))}
    for entry, call in study.methods.items():
        for label, own, options in variants(entry, call, load(call.name), study.score):
            if label in methods:
                raise InputError(f"two methods have the label {label!r}; rename one")
            methods[label] = own
            if clash := taken.intersection(options):
                raise InputError(
                    f"the method {entry} cannot vary {clash.pop()!r}, as the grid or the results "
                    "use that name; list it under several labels instead"
                )
            if options:
                varied[label] = {"method": entry, "options": options}
    return replace(study, methods=methods, score=None), varied
