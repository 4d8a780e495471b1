"""Pickle the user's objects for other processes."""

import functools
import io
from collections.abc import Callable, Sequence
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import cloudpickle

from simstudy.config.python import is_library
from simstudy.contract.seeding.global_state import STATES, state_named

CACHED = type(functools.cache(len))


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        for name, state in STATES.items():
            # A frozen distribution of SciPy's holds the global state. A copy would not be seeded.
            if value is state:
                return state_named, (name,)
        if isinstance(value, ModuleSpec | Loader):
            # How a module was imported, as by pytest's hook, is of no use to a copy of it.
            return type(None), ()
        if type(value) is CACHED and not is_library(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def dumps(value: Any, by_value: Sequence[ModuleType] = ()) -> bytes:
    """Pickle a value, with the very code of whatever it has from these modules."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules, file = [m for m in by_value if m.__name__ not in registered], io.BytesIO()
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(file).dump(value)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()
