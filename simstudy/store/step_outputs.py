"""The pickled outputs of a cell's stored steps, appended to one file. Nothing is unpickled here."""

import mmap
import os
import struct
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO, NamedTuple

from simstudy.store import spans
from simstudy.store.spans import Span

_MAGIC = b"\x89SIMOUT\n"
_HEADER = struct.Struct("<8s32sQQI")
"""The magic, the step's key, the replicate, and the size and the checksum of the output."""
_CHECKSUM = struct.Struct("<I")
_FRAME_SIZE = _HEADER.size + _CHECKSUM.size


class _Place(NamedTuple):
    offset: int
    size: int
    checksum: int


def frames(outputs: Iterable[tuple[str, int, bytes]]) -> Iterator[bytes]:
    """Encode outputs, each given with its step's key and its replicate, for appending."""
    for key, replicate, output in outputs:
        header = _HEADER.pack(_MAGIC, key.encode(), replicate, len(output), zlib.crc32(output))
        yield header + _CHECKSUM.pack(zlib.crc32(header))
        yield output


class StepOutputs:
    """An index of the file as it was when opened. Only headers are read to make it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.places: Mapping[str, dict[int, _Place]] = defaultdict(dict)
        if path.exists():
            with path.open("rb") as file:
                for key, replicate, place in _scan(file):
                    self.places[key][replicate] = place

    def held(self, key: str) -> list[Span]:
        return spans.union((replicate, replicate + 1) for replicate in self.places[key])

    def largest(self, key: str) -> int:
        """Give the bytes of a step's largest output, or 0 if it has none."""
        return max((place.size for place in self.places[key].values()), default=0)

    def read(self, key: str, replicates: Iterable[int]) -> Iterator[tuple[int, bytes]]:
        """Yield those of these outputs that are stored and undamaged."""
        places = self.places[key]
        if wanted := [replicate for replicate in replicates if replicate in places]:
            with self._path.open("rb") as file:
                for replicate in wanted:
                    file.seek(places[replicate].offset)
                    output = file.read(places[replicate].size)
                    if zlib.crc32(output) == places[replicate].checksum:
                        yield replicate, output

    def all_of(self, keys: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        for key in keys:
            yield from ((key, *found) for found in self.read(key, sorted(self.places[key])))

    def size_without(self, keys: Collection[str]) -> int:
        """Give the bytes that the outputs of all other steps take."""
        others = (places for key, places in self.places.items() if key not in keys)
        return sum(_FRAME_SIZE + place.size for places in others for place in places.values())


def _scan(file: BinaryIO) -> Iterator[tuple[str, int, _Place]]:
    """Yield each output that is whole. After one that was cut short, search for the next."""
    end, offset = os.fstat(file.fileno()).st_size, 0
    while 0 <= offset <= end - _FRAME_SIZE:
        file.seek(offset)
        header, (check,) = file.read(_HEADER.size), _CHECKSUM.unpack(file.read(_CHECKSUM.size))
        magic, key, replicate, size, checksum = _HEADER.unpack(header)
        place = _Place(offset + _FRAME_SIZE, size, checksum)
        is_sound = magic == _MAGIC and zlib.crc32(header) == check and place.offset + size <= end
        if is_sound and _is_whole(file, place):
            yield key.decode(), replicate, place
            offset = place.offset + size
        else:
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as view:
                offset = view.find(_MAGIC, offset + 1)


def _is_whole(file: BinaryIO, place: _Place) -> bool:
    """Trust an output that another follows, and read any other."""
    file.seek(place.offset + place.size)
    if file.read(len(_MAGIC)) == _MAGIC:
        return True
    file.seek(place.offset)
    return zlib.crc32(file.read(place.size)) == place.checksum
