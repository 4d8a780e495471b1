"""Validate a cluster's settings. The packaged file of each kind lists its keys and defaults."""

import re
from typing import Any

from simstudy.config.settings import Key, Settings
from simstudy.config.sources import PACKAGED, configs_in
from simstudy.config.suggest import unknown
from simstudy.config.yaml_file import read_yaml

COUNTS = ("workers", "jobs", "cores", "threads")
LISTS = ("directives", "prologue")
_AMOUNT = r"(?i)(?=.*[1-9])\d+(\.\d+)? ?[MGT](i?B)?"


def read_cluster(settings: Settings) -> dict[str, Any]:
    given = settings.values.get("cluster")
    if not isinstance(given, dict):
        raise settings.wrong(("cluster",), "a name such as serial, or a mapping with a kind")
    kind, kinds = given.get("kind"), configs_in(PACKAGED / "cluster")
    if kind not in kinds:
        raise settings.error(("cluster", "kind"), unknown("kind of cluster", kind, kinds))
    defaults = _defaults(kind)
    for name in given:
        if name not in defaults:
            message = unknown("key", name, defaults, f"for cluster={kind}")
            raise settings.error(("cluster", name), message)
    settings.values["cluster"] = defaults | given
    cluster = {name: _setting(settings, ("cluster", name), defaults[name]) for name in defaults}
    if kind == "external" and not cluster["address"] and not cluster["scheduler_file"]:
        raise settings.error(
            (), "cluster=external needs cluster.address=tcp://HOST:PORT or cluster.scheduler_file"
        )
    return cluster


def _defaults(name: str) -> dict[str, Any]:
    values = read_yaml(PACKAGED / "cluster" / f"{name}.yaml", name)[0].values
    for parent in values.pop("defaults", []):
        values = values | {k: v for k, v in _defaults(parent).items() if k not in values}
    return values


def _setting(settings: Settings, key: Key, default: Any) -> Any:
    name, value = key[-1], settings.get(key)
    if value is None and default is None:
        return None
    if name in COUNTS:
        return settings.whole_number(key, 1)
    if name == "dashboard":
        if type(value) is not int or not 0 < value < 2**16:
            raise settings.wrong(key, "a port, such as 8787")
        return value
    if name == "worker_timeout":
        return settings.seconds(key)
    if name in LISTS:
        lines = value if isinstance(value, list) else [value]
        if not all(isinstance(line, str) for line in lines):
            raise settings.wrong(key, "a list of lines of text")
        return lines
    if name == "options":
        if not isinstance(value, dict):
            raise settings.wrong(key, "a mapping of dask-jobqueue's arguments")
        return value
    if name == "walltime" and not re.fullmatch(r"(?=.*[1-9])(\d+-)?\d+(:[0-5]\d){2}", str(value)):
        raise settings.wrong(key, "a positive time as HH:MM:SS or D-HH:MM:SS")
    if name == "memory" and not re.fullmatch(_AMOUNT, str(value)):
        raise settings.wrong(key, "an amount with its unit, like 4GB")
    if value is None or isinstance(value, dict | list | bool):
        raise settings.wrong(key, "text")
    return str(value)
