"""Resolve ``${...}`` references with OmegaConf."""

import functools
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, cast

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from simstudy.config.settings import Key, Settings
from simstudy.config.values import normalise, whole_floats, with_literals_as
from simstudy.config.yaml_file import MAX_VALUES
from simstudy.errors import InputError

REFERENCE = re.compile(r"(?<!\\)\$\{\s*(\.*)([^${}:]+?)\s*\}")
PROLOGUE = ("cluster", "prologue")


def resolve(settings: Settings) -> None:
    """Replace every reference by its value, in place."""
    pending = []
    # Shell lines have ${...} of their own.
    if shell := settings.get(PROLOGUE):
        settings.remove(PROLOGUE)
    for key, text in settings.texts():
        if text == "???":
            raise settings.error(key, f"{dotted(key)} needs a value: add {dotted(key)}=VALUE")
        if re.search(r"\$\{\s*(oc\.)?env\s*:", text):
            raise settings.error(
                key,
                "environment variables are not read, because the config is saved with the "
                f"results; pass the value as an override: {dotted(key)}=$NAME",
            )
        if "${" in text:
            pending.append(key)
            settings.references[key] = text
    if pending:
        _refuse_explosion(settings, pending)
        _refuse_axes(settings, pending)
    written = values = settings.values
    if pending:
        # Inside a text, a reference to 100.0 is spelled 100.
        values = _resolved(settings, with_literals_as(int, values))
        if any(True for _ in whole_floats(written)):
            with suppress(InputError):
                written = _resolved(settings, with_literals_as(float, written))
    settings.floats = list(whole_floats(written))
    settings.values = normalise(values)
    if shell:
        settings.values["cluster"]["prologue"] = shell


def _resolved(settings: Settings, values: dict[str, Any]) -> Any:
    try:
        return OmegaConf.to_container(OmegaConf.create(values), resolve=True)
    except OmegaConfBaseException as error:
        key = tuple(re.findall(r"[^.\[\]]+", str(error.full_key)))
        problem = str(error).splitlines()[0]
        raise settings.error(
            key, f"cannot resolve {error.full_key}: {problem} (write \\${{ for a literal ${{)"
        ) from None


def resolved_by_its_owner(study: Mapping[str, Any]) -> Mapping[str, Any]:
    """Resolve a DictConfig where it stands, since it may refer to the config around it."""
    if not isinstance(study, DictConfig):
        return study
    settings = Settings("the study", cast(dict[str, Any], OmegaConf.to_container(study)))
    try:
        values = OmegaConf.to_container(study, resolve=True)
    except OmegaConfBaseException as error:
        raise InputError(f"cannot resolve {error.full_key}: {str(error).splitlines()[0]}") from None
    _refuse_axes(settings, [key for key, _ in settings.texts()])
    resolved = Settings("the study", cast(dict[str, Any], values))
    _restore_inner_references(settings, resolved, study._get_full_key(""))
    return resolved.values


def _restore_inner_references(written: Settings, resolved: Settings, place: str) -> None:
    """Leave references to the generator's arguments open, for an axis or an override to move."""
    prefix = rf"(?<=\$\{{){re.escape(place)}\." if place else ""
    for key, text in written.texts():
        inner = re.sub(prefix, "", text)
        targets = references_in(key, inner)
        is_inside = not place or all(
            dots or path.startswith(f"{place}.") for dots, path in REFERENCE.findall(text)
        )
        are_arguments = all(
            t[0] in ("generator", "vars") and resolved.get(t) is not None for t in targets
        )
        if targets and is_inside and are_arguments and len(targets) == text.count("${"):
            resolved.get(key[:-1])[key[-1]] = inner


def references_in(key: Key, text: str) -> list[Key]:
    """List the keys that the text at ``key`` refers to."""
    return [
        (*(key[: -len(dots)] if dots else ()), *re.findall(r"[^.\[\]]+", path))
        for dots, path in REFERENCE.findall(text)
    ]


def _refuse_axes(settings: Settings, keys: list[Key]) -> None:
    """``${grid.n}`` is the list of all values, where a function's user means the cell's."""
    for key in keys:
        reached = (
            [key]
            if key[0] in ("generator", "methods", "steps", "score", "derive", "exclude")
            else []
        )
        for place in reached if "vary" not in key else ():
            value = settings.get(place)
            if place[0] == "grid" and len(place) == 2:
                way = "give the function a parameter `cell`, and read it from there"
                if key[0] != "methods":
                    way = f'name it in an expression, as in derive: {{p: "2 * {place[1]}"}}'
                raise settings.error(
                    key,
                    f"${{{dotted(place)}}} is the whole axis, not the value in one cell; {way} "
                    "(methods use `cell`, and generators `derive`)",
                )
            if isinstance(value, str):
                reached += [other for other in references_in(place, value) if other not in reached]


def _refuse_explosion(settings: Settings, keys: list[Key]) -> None:
    """A few lines that each refer to the last ten times would expand without end."""

    @functools.cache
    def size(key: Key) -> int:
        value = settings.get(key)
        if isinstance(value, dict | list):
            names = value if isinstance(value, dict) else range(len(value))
            return 1 + sum(size((*key, name)) for name in names)
        return 1 + sum(map(size, references_in(key, str(value))))

    total = 0
    for key in keys:
        try:
            total += size(key)
        except RecursionError:
            raise settings.error(key, f"{dotted(key)} refers back to itself") from None
        if total > MAX_VALUES:
            raise settings.error(key, f"too large: references expand to over {MAX_VALUES:,} values")


def dotted(key: Key) -> str:
    return ".".join(map(str, key))
