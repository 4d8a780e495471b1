"""Pack the live objects of a study in Python, so that every process runs a copy of the same."""

import io
import uuid
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import cloudpickle

from simstudy.config.python import without_number
from simstudy.contract.fingerprints import CodeReader, Fingerprint
from simstudy.contract.global_state import STATES, state_named
from simstudy.contract.objects import ObjectReader, Unidentified
from simstudy.contract.workspace import Workspace
from simstudy.errors import InputError


class Packed(NamedTuple):
    pickled: bytes
    code: Fingerprint


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # A frozen distribution of SciPy's holds the global state, and a copy would not be seeded.
        name = next((name for name, state in STATES.items() if value is state), None)
        return (state_named, (name,)) if name else super().reducer_override(value)


def pack(objects: Mapping[str, Any]) -> dict[str, Packed]:
    files = CodeReader(Workspace(()))
    return {name: _pack(value, without_number(name), files) for name, value in objects.items()}


def _pack(value: Any, name: str, files: CodeReader) -> Packed:
    reader = ObjectReader(files)
    try:
        code = reader.fingerprint(value, name)
    except Unidentified as reason:
        code = {f"python:{name}": uuid.uuid4().hex}
        caution = f"{name} cannot be identified ({reason}), so its results are never reused"
    else:
        caution = "".join(
            f"{name} uses the random generator `{stream}` from outside, whose draws each worker "
            "would repeat; draw from the argument rng"
            for stream in reader.streams[:1]
        )
    # By value, since the file of a module may differ from what this session has loaded of it.
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [module for key, module in reader.modules.items() if key not in registered]
    for by_value in (modules, []):
        try:
            pickled = _pickled(value, by_value)
        except Exception as error:
            problem = error
        else:
            if caution:
                warnings.warn(caution, stacklevel=2)
            return Packed(pickled, code)
    raise InputError(f"{name} cannot be copied to workers: {problem}")


def _pickled(value: Any, modules: list[Any]) -> bytes:
    file = io.BytesIO()
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(file).dump(value)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()
