"""Pack the live objects of a study in Python, so that every process runs a copy of the same."""

import importlib
import pickle
import uuid
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from simstudy.config.python import without_number
from simstudy.contract.calling.pickling import dumps
from simstudy.contract.calling.workspace import Workspace
from simstudy.contract.identity.fingerprints import Identity, identify
from simstudy.contract.identity.values import Fingerprint, Unidentified
from simstudy.contract.seeding.objects import mark_of, seed_parts
from simstudy.errors import InputError


class Packed(NamedTuple):
    """An object as it was when the study began.

    Attributes
    ----------
    pickled
        The object, with the globals that only its strings name and what it uses of ``imports``.
    identity
        What keys have of it.
    seed_parts
        What seeds have of it when it is an argument.
    mark
        What joins its name in seeds, if it is a lambda, a closure, a partial or a callable object.
    imports
        The user's modules that it imports as it runs.
    """

    pickled: bytes
    identity: Identity
    seed_parts: Fingerprint
    mark: str
    imports: list[str]


def pack(value: Any, text: str, arguments: Iterable[Mapping[str, Any]]) -> Packed:
    """Pack the object that ``text`` stands for. If it is a function, it gets these arguments."""
    name = without_number(text)
    try:
        identity, reached = identify(value, name, arguments, Workspace(()))
        modules, imported = [*reached.modules.values()], reached.imported_values
        named, hidden = reached.string_globals, reached.hidden
    except Unidentified as reason:
        modules, imported, named, hidden = [], {}, [], str(reason)
    if hidden:
        identity = Identity({f"python:{name}": uuid.uuid4().hex}, {}, [])
    # By value, since the file of a module may differ from what this session has loaded of it.
    for parts, by_value in (((named, imported), modules), (([], {}), modules), (([], {}), [])):
        try:
            pickled = dumps((value, *parts), by_value)
        except Exception as error:
            problem = error
        else:
            if hidden:
                caution = f"{name} cannot be identified ({hidden}), so its results are never reused"
                warnings.warn(caution, stacklevel=2)
            return Packed(pickled, identity, seed_parts(value, name), mark_of(value), [*imported])
    raise InputError(f"{name} cannot be copied to workers: {problem}")


def unpack(packed: Packed, text: str, workspace: Workspace) -> Any:
    """Give a copy of the object, and give the modules that it imports the session's values."""
    try:
        value, named, imported = pickle.loads(packed.pickled)
    except Exception as error:
        raise InputError(f"{text} cannot be unpickled: {type(error).__name__}: {error}") from error
    for function, names in named:
        function.__globals__.update(names | function.__globals__)
    for module, values in imported.items():
        # Any other module is the session's own, and must not be changed.
        with suppress(Exception):
            if workspace.owns(importlib.import_module(module)):
                vars(importlib.import_module(module)).update(values)
    return value
