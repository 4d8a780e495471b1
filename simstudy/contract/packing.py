"""Pack the live objects of a study in Python, so that every process runs a copy of the same."""

import uuid
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from simstudy.config.python import without_number
from simstudy.contract.fingerprints import CodeReader, Fingerprint
from simstudy.contract.objects import ObjectReader, Unidentified
from simstudy.contract.pickling import dumps
from simstudy.contract.workspace import Workspace
from simstudy.errors import InputError


class Packed(NamedTuple):
    pickled: bytes
    code: Fingerprint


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
        caution = ""
        if reader.holds_stream:
            stream = f"the random generator `{reader.streams[0]}`" if reader.streams else ""
            caution = (
                f"{name} uses {stream or 'a random generator'} from outside, whose draws each "
                "worker would repeat; draw from the argument rng"
            )
    # By value, since the file of a module may differ from what this session has loaded of it.
    for by_value in ([*reader.modules.values()], []):
        try:
            pickled = dumps(value, by_value)
        except Exception as error:
            problem = error
        else:
            if caution:
                warnings.warn(caution, stacklevel=2)
            return Packed(pickled, code)
    raise InputError(f"{name} cannot be copied to workers: {problem}")
