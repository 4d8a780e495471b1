"""A file's bytes, unpacked as they are read, so that a large file is never held whole."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from simstudy.datafiles import limits
from simstudy.errors import InputError

_CHUNK = 1 << 18
_PACKINGS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh[1-9]1AY&SY": bz2, rb"\xfd7zXZ\x00": lzma}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


class Source:
    """An open file: plain, gzip, bzip2, xz, or alone in a zip archive.

    Attributes
    ----------
    path : Path
    size : int
        Its bytes as it is saved.
    start : bytes
        Its first bytes when unpacked, which tell its format.
    """

    def __init__(self, path: Path, stream: IO[bytes], size: int) -> None:
        self.path, self.size, self._stream = path, size, stream
        self.start = next(self.chunks(), b"")
        if not self.start:
            raise InputError(f"{path} is empty.")

    def chunks(self) -> Iterator[bytes]:
        """The contents from their start. One pass ends before the next begins."""
        total = 0
        try:
            self._stream.seek(0)
            while chunk := self._stream.read(_CHUNK):
                total += len(chunk)
                limits.check_size(self.path, total, self.size)
                yield chunk
        except _DAMAGE as error:
            raise InputError(f"{self.path} is damaged or cut short: {error}.") from error

    def whole(self) -> io.BytesIO:
        """The contents in memory, once they are known to be within the limits."""
        for _ in self.chunks():
            pass
        self._stream.seek(0)
        return io.BytesIO(self._stream.read())

    def survey_text(self) -> None:
        """Refuse text beyond the limits now, which is many times faster than by reading it."""
        lines = cells = length = 0
        for chunk in self.chunks():
            codes = np.frombuffer(chunk, np.uint8)
            counts = [int(np.count_nonzero(codes == c)) if c in chunk else 0 for c in b"\n\r\t;,|"]
            ends, gaps = max(counts[:2]), max(counts[2:])
            if 100 * gaps < len(codes) and b" " in chunk:
                blank = codes == ord(" ")
                gaps = max(gaps, int(np.count_nonzero(blank[1:] > blank[:-1])))
            lines, cells, length = (
                lines + ends,
                cells + ends + gaps,
                0 if ends else length + len(chunk),
            )
            limits.check_shape(self.path, rows=lines, cells=cells)
            limits.check_line(self.path, lines + 1, length)


@contextmanager
def open_source(path: Path) -> Iterator[Source]:
    """Open a file, or a pipe."""
    with ExitStack() as stack:
        try:
            stream: IO[bytes] = stack.enter_context(path.open("rb"))
            if not stream.seekable():
                stream = io.BytesIO(stream.read(limits.BYTES + 1))
            size = stream.seek(0, io.SEEK_END)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from error
        limits.check_size(path, size, size)
        stream.seek(0)
        start = stream.read(10)
        stream.seek(0)
        for signature, module in _PACKINGS.items():
            if re.match(signature, start):
                stream = stack.enter_context(module.open(stream))
        if start.startswith(b"PK\x03\x04"):
            stream = stack.enter_context(_lone_member(stream, path))
        yield Source(path, stream, size)


def _lone_member(stream: IO[bytes], path: Path) -> IO[bytes]:
    """The one file in a zip archive. An archive of more may be a workbook, and stays as it is."""
    try:
        archive = zipfile.ZipFile(stream)
        names = [name for name in archive.namelist() if not re.search("^__MACOSX/|/$", name)]
        return archive.open(names[0]) if len(names) == 1 else stream
    except (*_DAMAGE, RuntimeError) as error:
        raise InputError(f"{path} is not a readable xlsx workbook or zip archive.") from error
