"""Check composed settings, and freeze them into a study."""

import keyword
import math
import unicodedata
from pathlib import Path

from simstudy.config.cluster import read_cluster
from simstudy.config.design import read_design
from simstudy.config.grid import read_axes
from simstudy.config.references import follow_references
from simstudy.config.settings import Key, Settings
from simstudy.config.study import Call, Study
from simstudy.config.suggest import nearest, unknown
from simstudy.errors import InputError

KEYS = (
    *("timeout", "verify", "steps", "truth"),
    *("title", "description", "seed", "replicates", "alpha", "target_mcse", "min_replicates"),
    *("generator", "grid", "methods", "vars", "report", "cluster"),
    *("score", "derive", "exclude", "common_random_numbers"),
)
_NOT_STEPS = ("rng", "prepared", "cell", "truth", "data")
MAX_CELLS = 10**6
MAX_REPLICATES = 10**9
MAX_RESULTS = 2 * 10**10


def freeze(settings: Settings, name: str, folder: Path) -> Study:
    values = settings.values
    values["cluster"] = read_cluster(settings)
    _check_keys(settings)
    if not isinstance(values.setdefault("generator", {}), dict):
        _call(settings, ("generator",))
    axes = read_axes(settings)
    follow_references(settings, axes)
    design = read_design(settings, axes)
    several = any(axis.names_generators for axis in axes)
    if not several and not values["generator"]:
        raise settings.error((), "the study has no generator; `simstudy new DIR` writes a model")
    values["seed"] = settings.whole_number(("seed",), 0)
    values["replicates"] = settings.whole_number(("replicates",), 1)
    values["min_replicates"] = _min_replicates(settings)
    values["alpha"] = _levels(settings)
    if values.get("target_mcse") is not None:
        values["target_mcse"] = _proportion(settings, ("target_mcse",))
    study = Study(
        name=name,
        folder=folder,
        seed=values["seed"],
        replicates=values["replicates"],
        alpha=tuple(values["alpha"]),
        generator=_call(settings, ("generator",), is_named=not several),
        axes=axes,
        methods=_methods(settings),
        target_mcse=values.get("target_mcse"),
        min_replicates=values["min_replicates"],
        timeout=_timeout(settings),
        verify=_verify(settings),
        cluster=values["cluster"],
        config=values,
        score=None if values.get("score") is None else _call(settings, ("score",)),
        steps=_steps(settings),
        truth=_truth(settings),
        **design,
    )
    _check_size(settings, study)
    _check_cells(settings, study)
    return study


def _check_keys(settings: Settings) -> None:
    values = settings.values
    for name in values:
        if name in KEYS:
            continue
        for section in ("grid", "generator", "vars", "cluster"):
            inner = values.get(section)
            if isinstance(inner, dict) and not nearest(name, KEYS) and (m := nearest(name, inner)):
                raise settings.error(
                    (name,), f"unknown key {name!r}; did you mean '{section}.{m}'?"
                )
        raise settings.error((name,), unknown("key", name, KEYS))
    if "methods" not in values:
        absent = "methods" if "generator" in values else "generator"
        raise settings.error((), f"the study has no {absent}; `simstudy new DIR` writes a model")
    for name in ("title", "description"):
        if isinstance(values.get(name), dict | list):
            raise settings.wrong((name,), "text")
        if values.get(name) is not None:
            values[name] = str(values[name])
    for name in ("vars", "report"):
        if not isinstance(values.get(name) or {}, dict):
            raise settings.wrong((name,), "a mapping")


def _call(settings: Settings, key: Key, is_named: bool = True) -> Call:
    call = settings.get(key)
    if not isinstance(call, dict):
        raise settings.wrong(key, 'a function, like {name: "model.py:my_function"}')
    if is_named and "name" not in call:
        others = [label for label in settings.get(key[:-1]) if label != key[-1]]
        match = nearest(str(key[-1]), others) if key[0] in ("methods", "steps") else None
        hint = f"did you mean {match!r}?" if match else 'add name: "file.py:function"'
        raise settings.error(key, f"{'.'.join(map(str, key))} has no name; {hint}")
    if is_named and not (isinstance(call["name"], str) and call["name"].strip()):
        raise settings.wrong((*key, "name"), "a built-in name, file.py:function or module:function")
    for name in ("rng", "prepared"):
        if name in call:
            raise settings.error((*key, name), f"{name} is passed by simstudy and cannot be set")
    # Python reads a parameter typed with the micro sign as one with the letter mu.
    options = {unicodedata.normalize("NFKC", k): v for k, v in call.items() if k != "name"}
    return Call(call.get("name", "").strip(), options)


def _methods(settings: Settings) -> dict[str, Call]:
    methods = settings.values["methods"]
    if not isinstance(methods, dict) or not methods:
        raise settings.wrong(("methods",), "one or more lines of 'label: {name: ...}'")
    for label in methods:
        if not label.strip() or not label.isprintable():
            raise settings.error(("methods", label), f"{label!r} cannot be a method's label")
        for dot in (position for position, letter in enumerate(label) if letter == "."):
            if label[:dot] in methods:
                raise settings.error(
                    ("methods", label),
                    f"the label {label!r} could be an output of {label[:dot]!r}; rename one",
                )
    return {label: _call(settings, ("methods", label)) for label in methods}


def _steps(settings: Settings) -> dict[str, Call]:
    steps = settings.values.get("steps") or {}
    if not isinstance(steps, dict):
        raise settings.wrong(("steps",), "one or more lines of 'name: {name: ...}'")
    for name in steps:
        if not name.isidentifier() or keyword.iskeyword(name) or name in _NOT_STEPS:
            raise settings.error(
                ("steps", name),
                f"{name!r} cannot be the name of a step: it must be a Python name, and none of "
                f"{', '.join(_NOT_STEPS)}",
            )
    return {unicodedata.normalize("NFKC", name): _call(settings, ("steps", name)) for name in steps}


def _truth(settings: Settings) -> Call | None:
    truth = settings.values.get("truth")
    if truth is None:
        return None
    if not isinstance(truth, dict) or ":" not in str(truth.get("name")):
        raise settings.error(
            ("truth",),
            'truth must be a function, like "model.py:oracle"; a number or an expression goes '
            "under report.truth",
        )
    return _call(settings, ("truth",))


def _proportion(settings: Settings, key: Key) -> float:
    expected = "a number between 0 and 1 (exclusive)"
    value = settings.number(key, expected)
    if not 0 < value < 1:
        raise settings.wrong(key, expected)
    return value


def _timeout(settings: Settings) -> float | None:
    if settings.values.get("timeout") is None:
        return None
    seconds = settings.seconds(("timeout",))
    return seconds if seconds < math.inf else None


def _verify(settings: Settings) -> bool:
    verify = settings.values.get("verify", True)
    if not isinstance(verify, bool):
        raise settings.wrong(("verify",), "true or false")
    return verify


def _levels(settings: Settings) -> list[float]:
    alpha = settings.values.get("alpha")
    if not isinstance(alpha, list) or not alpha:
        return [_proportion(settings, ("alpha",))]
    levels = [_proportion(settings, ("alpha", position)) for position in range(len(alpha))]
    if len(set(levels)) < len(levels):
        raise settings.wrong(("alpha",), "a list of different levels")
    return levels


def _min_replicates(settings: Settings) -> int:
    # Capped, so that replicates=20 is a quick trial of any study.
    return min(settings.whole_number(("min_replicates",), 1), settings.values["replicates"])


def _check_size(settings: Settings, study: Study) -> None:
    if study.n_cells > MAX_CELLS:
        shape = " × ".join(map(str, study.shape))
        raise settings.error(
            ("grid",),
            f"the grid is too large: {shape} is {_amount(study.n_cells)} cells, and the limit is "
            f"{MAX_CELLS:,}; split the study, or link axes",
        )
    n_results = study.n_cells * len(study.methods) * study.replicates
    for size, limit, what in [
        (study.replicates, MAX_REPLICATES, "replicates in a cell"),
        (n_results, MAX_RESULTS, "results (cells × methods × replicates)"),
    ]:
        if size > limit:
            raise settings.error(
                ("replicates",),
                f"the study is too large: {_amount(size)} {what}, and the limit is {limit:,}",
            )


def _check_cells(settings: Settings, study: Study) -> None:
    if not study.derive and not study.exclude:
        return
    try:
        kept = sum(not cell.is_excluded for cell in study.cells())
    except InputError as error:
        key = ("derive",) if str(error).startswith("derive") else ("exclude",)
        raise settings.error(key, str(error)) from None
    if not kept:
        raise settings.error(("exclude",), "exclude leaves no cell")


def _amount(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"about 1e{math.log10(count):.0f}"
