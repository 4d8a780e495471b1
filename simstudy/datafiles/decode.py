"""From bytes to numbered lines of text."""

import codecs
import io
import unicodedata
from collections.abc import Iterator
from itertools import chain

from simstudy.datafiles.source import Source
from simstudy.errors import InputError

# A line's number, from 1, and its text without its end.
Line = tuple[int, str]

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_lines(source: Source, encoding: str | None, notes: list[str]) -> Iterator[Line]:
    """The lines that are not blank, with composed accents, whatever their line ends."""
    source.survey_text()
    path, number = source.path, 1
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    pending: list[str] = []
    try:
        for piece in chain(_decoded(source, encoding, notes), ["\n"]):
            text = newlines.decode(piece)
            if "\0" in text:
                line = number + text.count("\n", 0, text.index("\0"))
                raise InputError(
                    f"{path}, line {line}: a NUL character, so this is not plain text. "
                    "Save it as UTF-8 text, xlsx or Parquet."
                )
            *ended, rest = text.split("\n")
            if ended:
                ended[0], pending = "".join([*pending, ended[0]]), []
            pending.append(rest)
            for whole in ended:
                if whole and not whole.isspace():
                    yield number, unicodedata.normalize("NFC", whole)
                number += 1
    except UnicodeError as error:
        before = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
        line = number + before.count(b"\n")
        raise InputError(
            f"{path}, line {line}: this is not {_named(source, encoding) or 'UTF-8 or cp1252'} "
            "text. Name its encoding with --encoding, or save it as UTF-8, xlsx or Parquet."
        ) from error


def _decoded(source: Source, encoding: str | None, notes: list[str]) -> Iterator[str]:
    encoding = _named(source, encoding)
    try:
        "".encode(encoding or "utf-8")
        decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
    except LookupError as error:
        raise InputError(f"Unknown text encoding {encoding!r}.") from error
    for chunk in chain(source.chunks(), [b""]):
        try:
            yield decoder.decode(chunk, final=not chunk)
        except UnicodeDecodeError as error:
            if encoding:
                raise
            # Digits and delimiters are the same in every code page, so only names are at stake.
            encoding, decoder = "cp1252", codecs.getincrementaldecoder("cp1252")()
            yield decoder.decode(error.object)
            notes.append(
                f"{source.path} is not UTF-8: read as cp1252. If names look wrong, use --encoding."
            )


def _named(source: Source, stated: str | None) -> str | None:
    """The encoding that the file or the user names, or that the zeros of UTF-16 betray."""
    start = source.start[:2000]
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if start.startswith(mark))
    halves = {"utf-16-le": start[1::2], "utf-16-be": start[::2]}
    unmarked = (name for name, high in halves.items() if high.count(0) > 0.8 * len(high))
    return next(marked, stated) or next(unmarked, None)
