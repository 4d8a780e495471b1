"""The unit of storage: consecutive replicates of one method in one cell, with a checksum."""

import json
import mmap
import os
import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, TypedDict

import numpy as np
from numpy.typing import NDArray

from simstudy.contract.outputs.result import Column

_MAGIC = b"\x89SIMREC\n"
_FRAME = struct.Struct("<8sIQI")
_DECIMAL = re.compile(r"-?\d+\.\d+(e[-+]?\d+)?|-?\d+e[-+]\d+|0x[0-9a-f]+")


class Note(TypedDict):
    """An error or a warning, and the replicates that raised it."""

    kind: str
    text: str
    traceback: str
    replicates: list[int]


@dataclass
class Record:
    """Replicates ``start`` to ``stop`` of a method. The fields of a failed result are NaN.

    ``seconds`` has the time that it took: ``method``, and any share of ``generator``, ``steps`` and
    ``preparation``. ``calls`` has the number of calls that were timed, and the sum and the sum of
    squares of their seconds, with those of the steps that they needed. It leaves out a process's
    first call in a cell, which may compile. ``traits`` is None in format 1, and ``calls`` before 3.
    """

    method: str
    start: int
    stop: int
    columns: list[Column]
    values: NDArray[np.float64]
    notes: list[Note]
    seconds: dict[str, float]
    traits: list[tuple[str, str]] | None = None
    calls: list[float] | None = None

    def encode(self) -> bytes:
        header = json.dumps({k: v for k, v in vars(self).items() if k != "values"}).encode()
        values = self.values.astype("<f8", copy=False).tobytes()
        checksum = zlib.crc32(values, zlib.crc32(header))
        return _FRAME.pack(_MAGIC, len(header), len(values), checksum) + header + values


def read_record(file: BinaryIO, offset: int, size: int) -> Record | None:
    """Read the record at an offset of a file of this size, or None if no sound one is there."""
    file.seek(offset)
    frame = file.read(_FRAME.size)
    if len(frame) < _FRAME.size:
        return None
    magic, header_size, values_size, checksum = _FRAME.unpack(frame)
    if magic != _MAGIC or not 0 < header_size <= size - file.tell() - values_size:
        return None
    body = file.read(header_size + values_size)
    if zlib.crc32(body) != checksum:
        return None
    header = json.loads(body[:header_size])
    header["columns"] = [tuple(column) for column in header["columns"]]
    if header.get("traits"):
        header["traits"] = [tuple(trait) for trait in header["traits"]]
    shape = len(header["columns"]), header["stop"] - header["start"]
    return Record(values=np.frombuffer(body[header_size:], "<f8").reshape(shape), **header)


def scan(file: BinaryIO) -> Iterator[tuple[int, Record]]:
    """Yield the sound records of a file with their offsets, passing over any damage."""
    size = os.fstat(file.fileno()).st_size
    offset = 0
    while 0 <= offset < size:
        if record := read_record(file, offset, size):
            end = file.tell()
            yield offset, record
            offset = end
        else:
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as view:
                offset = view.find(_MAGIC, offset + 1)


def message_group(text: str) -> str:
    """Give the text that messages share if they differ only in a measured number."""
    return _DECIMAL.sub("#", text)
