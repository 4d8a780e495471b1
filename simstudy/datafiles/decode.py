"""From a path to bytes, and from bytes to text."""

import bz2
import codecs
import gzip
import lzma
import re
import unicodedata
import zlib
from pathlib import Path

from simstudy.errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_bytes(path: Path) -> bytes:
    """The contents of a file, decompressed if they are gzip, bzip2 or xz."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    try:
        if data.startswith(b"\x1f\x8b"):
            data = gzip.decompress(data)
        elif re.match(rb"BZh[1-9]1AY&SY", data):
            data = bz2.decompress(data)
        elif data.startswith(b"\xfd7zXZ\x00"):
            data = lzma.decompress(data)
    except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{path} is compressed, and damaged or cut short: {error}.") from error
    if not data:
        raise InputError(f"{path} is empty.")
    return data


def decode(data: bytes, path: Path, encoding: str | None, notes: list[str]) -> str:
    """The text of a file, with composed accents and with newlines for line ends."""
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    encoding = next(marked, encoding) or _unmarked_utf16(data)
    try:
        text = data.decode(encoding) if encoding else _utf8_or_cp1252(data, path, notes)
    except LookupError as error:
        raise InputError(f"Unknown text encoding {encoding!r}.") from error
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: this is not {encoding or 'UTF-8 or cp1252'} text. "
            "Name its encoding with --encoding, or save it as UTF-8, xlsx or Parquet."
        ) from error
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{path}, line {line}: a NUL character, so this is not plain text. "
            "Save it as UTF-8 text, xlsx or Parquet."
        )
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:2000]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return None


def _utf8_or_cp1252(data: bytes, path: Path, notes: list[str]) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Digits and delimiters are the same in every code page, so only names are at stake.
        notes.append(f"{path} is not UTF-8: read as cp1252. If names look wrong, use --encoding.")
        return data.decode("cp1252")
