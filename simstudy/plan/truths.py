"""Describe the computing of a truth as a small study of its own.

Its cells are the distinct sets of the parameters that the truth names, its one method is the
truth's function, and its replicates are the repeats. So it is keyed, seeded, shared out, stored and
verified as any study is.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from simstudy.config.study import Axis, Call, Cell, Study
from simstudy.config.values import normalise, to_text
from simstudy.contract.calling import parameters
from simstudy.contract.calling.arguments import Signature
from simstudy.contract.calling.names import resolve, roots_of
from simstudy.contract.calling.workspace import Workspace
from simstudy.contract.identity.datafiles import texts_in
from simstudy.errors import InputError
from simstudy.plan.job import Functions
from simstudy.store.truths import TRUTH_LABEL

_USUAL_REPEATS = 10
_AXIS = "parameters"


def truth_study(
    study: Study, cells: Sequence[Cell], functions: Functions
) -> tuple[Study, list[int]]:
    """Give the study of a truth, and the position in it of each of these cells, or -1."""
    assert study.truth
    name, options = study.truth.name, dict(study.truth.options)
    folder = study.folder.absolute()
    workspace = Workspace(roots_of([name], folder), seed=study.seed)
    function = study.objects.get(name) or resolve(name, "method", folder, workspace)[0]
    signature, who = Signature(function), f"the truth {name}"
    repeats = _repeats(options, signature, who)
    signature.refuse_unknown(options, ["rng"], who)

    points: dict[str, dict[str, Any]] = {}
    places: dict[str, int] = {}
    positions = []
    for cell in cells:
        if cell.is_excluded:
            positions.append(-1)
            continue
        point = _parameters(
            cell, signature, functions.generators[cell.generator].signature, options
        )
        if missing := signature.required([*point, *options, "rng"]):
            raise InputError(
                f"{who} needs {', '.join(map(repr, missing))}, which is no parameter of the "
                f"generator {cell.generator}; it may name {', '.join(['rng', *cell])}"
            )
        points.setdefault(text := to_text(point), point)
        positions.append(places.setdefault(text, len(places)))

    used = {name, *texts_in([options, [*points.values()]])}
    axes = (Axis(_AXIS, list(points), list(points.values())),) if any(points.values()) else ()
    own = Study(
        name=f"{study.name}, its truth",
        folder=study.folder,
        seed=study.seed,
        replicates=repeats,
        alpha=study.alpha,
        generator=Call(parameters.NAME),
        axes=axes,
        methods={TRUTH_LABEL: Call(name, options, returns="estimate")},
        objects={text: value for text, value in study.objects.items() if text in used},
        config={"replicates": repeats},
    )
    return replace(own, cluster=study.cluster, verify=study.verify, floats=study.floats), positions


def _repeats(options: dict[str, Any], signature: Signature, who: str) -> int:
    """Take ``repeats`` out of the options, unless it is the function's own."""
    given = None if "repeats" in signature.keywords else options.pop("repeats", None)
    if "rng" not in signature.keywords:
        if given is not None:
            raise InputError(f"{who} does not name rng, so repeats has no effect; remove it")
        return 1
    if given is not None and (type(given) is not int or given < 2):
        raise InputError(
            f"{who}: repeats must be a whole number of at least 2, so that its error can be "
            f"told, not {to_text(given)}"
        )
    return given or _USUAL_REPEATS


def _parameters(
    cell: Cell, truth: Signature, generator: Signature, options: dict[str, Any]
) -> dict[str, Any]:
    """Give what the truth names of a cell, or failing that of the generator's own defaults."""
    selected = truth.select(cell, generator) | (
        dict(cell) if "cell" in truth.aliases.values() else {}
    )
    plain = (bool, int, float, str, list, type(None))
    return {
        name: selected[name] if name in cell else normalise(selected[name])
        for name in sorted(selected)
        if name not in options and name != "rng" and (name in cell or type(selected[name]) in plain)
    }
