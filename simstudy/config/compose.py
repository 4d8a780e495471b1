"""Merge our defaults, a study with its defaults list, and the overrides, in that order."""

import re
from collections.abc import Sequence
from typing import Any

from simstudy.config.defaults_list import Repository
from simstudy.config.habits import note_hydra_settings, with_name
from simstudy.config.overrides import Override, parse_override
from simstudy.config.python import FIRST
from simstudy.config.settings import Layer, Settings
from simstudy.config.sources import PACKAGED, Location
from simstudy.config.suggest import unknown
from simstudy.config.yaml_file import read_yaml
from simstudy.errors import InputError


def compose(location: Location, texts: Sequence[str]) -> Settings:
    """The settings of a study, with references not yet resolved and nothing validated."""
    repository = Repository(location)
    overrides = []
    for text in texts:
        if re.match(r"[+~]*hydra[./]", text):
            note_hydra_settings(f"override {text!r}")
        else:
            overrides.append(parse_override(text))
    layers, groups = repository.layers(repository.primary)
    choices = [o for o in overrides if _is_choice(o, repository)]
    listed = [o for o in choices if o.key[0] in groups - {"cluster"} and not o.adds]
    for override in overrides:
        if override.parsed.package is not None and override not in listed:
            raise override.error("the study's defaults list has no such group to override")
    if listed:
        layers, _ = repository.layers(repository.primary, [o.parsed for o in listed])

    settings = Settings(location.name if location.packaged else str(location.file or "the study"))
    for layer in [read_yaml(PACKAGED / "config.yaml", "packaged config.yaml")[0], *layers]:
        _merge(settings, layer, repository)
    # As in Hydra, a choice of group comes before changes to values, wherever it was typed.
    for choice in choices:
        if choice not in listed:
            if choice.key[0] != "cluster" and not choice.adds:
                settings.values.pop(choice.key[0], None)
            for option in choice.value if isinstance(choice.value, list) else [choice.value]:
                for layer in repository.layers(f"{choice.key[0]}/{option}")[0]:
                    _merge(settings, layer, repository)
    for override in overrides:
        if override.parsed.is_delete():
            override.delete_from(settings)
        elif override not in choices:
            _merge(settings, override.layer(settings), repository)
    return settings


def _is_choice(override: Override, repository: Repository) -> bool:
    """Whether an override picks a file of a config group, as ``cluster=slurm`` does."""
    if len(override.key) > 1 or override.key == ("study",) or override.parsed.is_delete():
        return False
    (group,), option = override.key, override.value
    if isinstance(option, list) and option:
        return all(repository.config_exists(f"{group}/{item}") for item in option)
    if not isinstance(option, str):
        return False
    if repository.config_exists(f"{group}/{option}"):
        return True
    if group in ("generator", "methods") or not repository.group_exists(group):
        return False
    raise override.error(unknown(group, option, repository.get_group_options(group)))


def _merge(settings: Settings, layer: Layer, repository: Repository) -> None:
    values = dict(layer.values)
    cluster = values.get("cluster")
    if isinstance(cluster, str):
        if not repository.config_exists(f"cluster/{cluster}"):
            message = unknown("cluster", cluster, repository.get_group_options("cluster"))
            raise InputError(f"{layer.place(('cluster',))}: {message}")
        for preset in repository.layers(f"cluster/{values.pop('cluster')}")[0]:
            _merge(settings, preset, repository)
    elif isinstance(cluster, dict) and cluster.get("kind") not in (
        None,
        settings.get(("cluster", "kind")),
    ):
        # One kind's settings mean nothing to another.
        settings.values.pop("cluster", None)
    for name in ("generator", "score", "truth"):
        if name in values:
            values[name] = _long_form(values[name], layer.place((name,)))
    if isinstance(values.get("grid"), dict):
        place = layer.place(("grid",))
        values["grid"] = {
            name: [with_name(point, place) for point in axis] if isinstance(axis, list) else axis
            for name, axis in values["grid"].items()
        }
    if isinstance(values.get("steps"), dict):
        place = layer.place(("steps",))
        values["steps"] = {name: _long_form(call, place) for name, call in values["steps"].items()}
    if "methods" in values:
        values["methods"] = _labelled(layer, settings)
    settings.merge(Layer(layer.source, values, layer.lines))


def _long_form(call: Any, place: str) -> Any:
    is_name = isinstance(call, str) and not call.startswith("${")
    return {"name": call} if is_name else with_name(call, place)


def _labelled(layer: Layer, settings: Settings) -> Any:
    """Methods as a mapping. A list replaces the earlier methods, and may pick some by label."""
    methods, place = layer.values["methods"], layer.place(("methods",))
    if isinstance(methods, dict):
        return {label: _long_form(call, place) for label, call in methods.items()}
    earlier = settings.values.pop("methods", None)
    labelled = {}
    for item in methods if isinstance(methods, list) else [methods]:
        call = _long_form(item, place)
        if not isinstance(call, dict) or "name" not in call:
            return methods
        label = str(call["name"]).removesuffix(FIRST).rpartition(":")[2].rpartition("<locals>.")[2]
        if label in labelled:
            raise InputError(
                f"{place}: two methods have the same name; "
                "give each a label, as 'label: {name: ...}'"
            )
        is_earlier = isinstance(earlier, dict) and item == label and label in earlier
        labelled[label] = earlier[label] if is_earlier else call
    return labelled
