"""Pack the live objects of a study in Python, so that every process runs a copy of the same."""

import uuid
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from simstudy.config.python import without_number
from simstudy.contract.calling.pickling import dumps
from simstudy.contract.calling.workspace import Workspace
from simstudy.contract.identity.fingerprints import CodeReader, Fingerprint
from simstudy.contract.identity.objects import ObjectReader, Unidentified, mark_of
from simstudy.errors import InputError


class Packed(NamedTuple):
    """``mark`` joins the name of a lambda, a closure, a partial or an object in seeds and keys."""

    pickled: bytes
    code: Fingerprint
    mark: str


def pack(objects: Mapping[str, Any]) -> dict[str, Packed]:
    files = CodeReader(Workspace(()))
    return {name: _pack(value, without_number(name), files) for name, value in objects.items()}


def _pack(value: Any, name: str, files: CodeReader) -> Packed:
    reader, mark = ObjectReader(files), ""
    try:
        mark = mark_of(value, files)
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
            return Packed(pickled, code, mark)
    raise InputError(f"{name} cannot be copied to workers: {problem}")
