"""Turn a study written in Python into plain values, with a name for each object in it."""

import functools
import math
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.config.expressions import check_objects
from simstudy.config.settings import Key, Settings
from simstudy.config.study import Study
from simstudy.errors import InputError

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_MOST_DEPTH = 20

FIRST = "#1"
"""Follows the name of the first object so called, until the study is composed."""


def is_installed(path: Path) -> bool:
    """Tell whether a file belongs to Python or to an installed package."""
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return in_packages or path.is_relative_to(_STANDARD_LIBRARY)


def is_library(module: str | None) -> bool:
    """Tell whether a loaded module is Python's, an installed package's or simstudy's."""
    top = (module or "__main__").partition(".")[0]
    if top == "__main__":
        return False
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    places = [file] if file else list(getattr(sys.modules.get(top), "__path__", ()))
    if places:
        return top == "simstudy" or is_installed(Path(places[0]))
    return top in sys.stdlib_module_names


def library_name(function: Any) -> str | None:
    """Give the shortest name under which a library offers a function, as a study file has it."""
    module, name = getattr(function, "__module__", None), getattr(function, "__name__", None)
    if not isinstance(name, str) or not is_library(module):
        return None
    parts = str(module).split(".")
    for home in (".".join(parts[:length]) for length in range(1, len(parts) + 1)):
        if getattr(sys.modules.get(home), name, None) is function:
            is_built_in = home in ("simstudy.methods", "simstudy.generators")
            return name if is_built_in else f"{home}:{name}"
    return None


def without_number(name: str) -> str:
    """Drop what tells apart objects of one name, which depends on their order in the study."""
    return name.partition("#")[0]


class ObjectExtractor:
    """Replaces the objects in a study by names, and keeps them in ``objects``."""

    def __init__(self) -> None:
        self.objects: dict[str, Any] = {}

    def extract(self, study: Mapping[str, Any]) -> dict[str, Any]:
        """Copy a study as plain values, with a name in place of each object."""
        return self._plain(study, ())

    def shorten_names(self, settings: Settings) -> None:
        """Drop `FIRST`, unless the study has the bare name for something else.

        A partial is named as its function, which any file or override may name as well.
        """
        texts = list(settings.texts()) if self.objects else []
        taken = {text for _, text in texts}
        short = {n: bare for n in self.objects if (bare := n.removesuffix(FIRST)) not in taken}
        for key, text in texts:
            if text in short:
                settings.get(key[:-1])[key[-1]] = short[text]
        self.objects = {short.get(name, name): value for name, value in self.objects.items()}

    def check_expressions(self, study: Study) -> None:
        """Refuse an expression that would take the text for an object as its value."""
        if not self.objects:
            return
        values = defaultdict(list)
        for part in (study.generator.options, *(p for a in study.axes for p in a.parameters)):
            for name, value in part.items():
                values[name].append(value)
        held = {
            name: given
            for name, given in values.items()
            if any(isinstance(value, str) and value in self.objects for value in given)
        }
        report = study.config.get("report")
        truth = report.get("truth") if isinstance(report, Mapping) else None
        truth = [*truth.values()] if isinstance(truth, Mapping) else truth
        truths = truth if isinstance(truth, list) else [truth]
        for text in (*study.derive.values(), *study.exclude, *truths) if held else ():
            if isinstance(text, str):
                check_objects(text, held)

    def _plain(self, value: Any, key: Key) -> Any:
        if len(key) > _MOST_DEPTH:
            raise InputError(f"the study is nested more than {_MOST_DEPTH} levels deep")
        if isinstance(value, np.generic | Path):
            value = value.item() if isinstance(value, np.generic) else str(value)
        if value is None or type(value) in (bool, int, float, str):
            return value
        if type(value).__module__.startswith("omegaconf"):
            from omegaconf import OmegaConf

            value = OmegaConf.to_container(value, resolve=True)
        is_argument = _is_argument(key)
        if key == ("report", "truth") and hasattr(value, "to_dict"):
            value = value.to_dict()  # A Series of truths goes by its index.
        if isinstance(value, Mapping) and (not is_argument or _has_text_keys(value)):
            if len({*map(str, value)}) < len(value):
                raise InputError(
                    f"{'.'.join(map(str, key))} has one key both as text and otherwise"
                )
            return {str(name): self._plain(item, (*key, name)) for name, item in value.items()}
        if isinstance(value, list | range) or type(value) is tuple:
            return [self._plain(item, (*key, index)) for index, item in enumerate(value)]
        if not is_argument and hasattr(value, "tolist"):
            return self._plain(_as_meant(np.atleast_1d(value)), key)
        if is_argument:
            return self._named(value, f"<{getattr(value, '__name__', type(value).__name__)}>")
        if not callable(value):
            where = ".".join(map(str, key))
            raise InputError(f"{where} cannot be a {type(value).__name__}")
        return library_name(value) or self._named(value, _own_name(value))

    def _named(self, value: Any, name: str) -> str:
        text, number = name + FIRST, 1
        while self.objects.get(text, value) is not value:
            number += 1
            text = f"{name}#{number}"
        self.objects[text] = value
        return text


def _as_meant(axis: np.ndarray) -> list[Any]:
    """List an axis without rounding errors, or 0.30000000000000004 would not be the cell 0.3."""
    if axis.dtype.kind != "f" or axis.ndim > 1:
        return [float(f"{x:.15g}") if type(x) is float else x for x in axis.tolist()]
    digits = np.finfo(axis.dtype).precision
    items = [float(f"{x:.15g}" if digits >= 15 else str(x)) for x in axis]
    if len(axis) > 2 and np.isfinite(axis).all() and (largest := float(abs(axis).max())):
        # Even steps leave errors on the scale of the largest value, such as 5.6e-17 for 0.
        error = largest * len(axis) * float(np.finfo(axis.dtype).eps)
        if np.ptp(np.diff(axis)) <= 2 * error < abs(axis[1] - axis[0]) / 1000:
            decimals = -math.ceil(math.log10(1000 * error))
            return [near if abs((near := round(x, decimals)) - x) <= error else x for x in items]
    return items


def _has_text_keys(mapping: Mapping[Any, Any]) -> bool:
    return type(mapping) is dict and all(isinstance(name, str) for name in mapping)


def _is_argument(key: Key) -> bool:
    """Tell whether a function gets the value at this key, as against the engine."""
    match key:
        case ("methods", _, "score") | ("methods" | "steps", _, "vary"):
            return False
        case ("methods" | "steps", _, "vary", _):
            return False
        case ("generator" | "score" | "truth", "name") | ("methods" | "steps" | "grid", _, "name"):
            return False
        case ("methods", _, "score", "name") | ("grid", _, int(), "name"):
            return False
        case ("generator" | "score" | "truth", _, *_) | ("methods" | "steps" | "grid", _, _, *_):
            return True
    return False


def _own_name(function: Any) -> str:
    """Name a function as a study file beside its own file would."""
    while isinstance(function, functools.partial):
        function = function.func
    if name := library_name(function):
        return name if ":" in name else f"simstudy:{name}"
    named = function if hasattr(function, "__qualname__") else type(function)
    module = getattr(named, "__module__", None) or "__main__"
    file = getattr(sys.modules.get(module), "__file__", None)
    is_script = file and "." not in module and Path(file).name != "__init__.py"
    return f"{Path(str(file)).name if is_script else module}:{named.__qualname__}"
