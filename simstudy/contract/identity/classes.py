"""Tell what the user wrote of a class from what this version of Python adds to it."""

import dataclasses
import enum
import sys
from types import FunctionType
from typing import Any

from simstudy.config.python import is_library
from simstudy.contract.identity.values import attributes_of


def written_parts(cls: type) -> tuple[Any, ...]:
    """Give a class's bases, its members, and what it declares as a dataclass or an enumeration."""
    members = {k: v for k, v in attributes_of(cls).items() if not _is_generated(cls, k, v)}
    declared: list[Any] = []
    if isinstance(cls, enum.EnumType):
        declared = [(name, member.value) for name, member in vars(cls)["_member_map_"].items()]
    elif dataclasses.is_dataclass(cls):
        settings = vars(cls).get("__dataclass_params__")
        declared = [getattr(settings, name, None) for name in ("eq", "order", "frozen")]
        for field in dataclasses.fields(cls):
            defaults = [field.default, field.default_factory]
            given = [default for default in defaults if default is not dataclasses.MISSING]
            declared.append((field.name, given, field.init, field.compare))
    kind = type(cls).__name__ if is_library(type(cls).__module__) else type(cls)
    return [kind, cls.__bases__], members, declared


def _is_generated(cls: type, name: str, member: Any) -> bool:
    """Tell whether a member of a class comes from Python, as a dataclass's ``__init__`` does."""
    function = getattr(member, "__func__", member)
    if isinstance(function, FunctionType):
        home = str(function.__globals__.get("__name__"))
        is_made = function.__code__.co_qualname.startswith("__create_fn__")
        is_standard = home.partition(".")[0] in sys.stdlib_module_names
        return is_made or home.startswith("namedtuple_") or (is_standard and name.startswith("_"))
    is_special = name.startswith("_") and name.endswith("_")
    is_enumerated = isinstance(member, cls) or type(member).__module__ == "enum"
    return is_special or (isinstance(cls, enum.EnumType) and is_enumerated)
