"""The names of outputs. Dots join the keys that lead to one, but a key may have dots of its own.

So a name goes with its *starts*, the positions at which its keys begin: ``fit.log.x`` has the
starts 0 and 4 if it is the term ``log.x`` of the entry ``fit``.
"""

import re
from collections.abc import Collection, Iterable, Sequence

STARTS = "starts:"
"""Begins the trait that lists the starts of a name with a dot in it."""

_DOT = re.compile(r"(?<![^.])-?[0-9]+\.[0-9]+(?![^.])|\.")
_WHOLE = re.compile(r"-?[0-9]+(\.0)?")


def starts_trait(starts: Sequence[int]) -> str:
    return STARTS + ",".join(map(str, starts))


def starts_in(name: str, traits: Iterable[str]) -> list[int]:
    """Read a name's starts from its traits.

    Earlier releases stored none, and then every dot but a decimal point is taken to end a key.
    """
    for trait in traits:
        if trait.startswith(STARTS):
            return [int(start) for start in trait.removeprefix(STARTS).split(",")]
    return [0, *(dot.end() for dot in _DOT.finditer(name) if dot[0] == ".")]


def whole_number(key: str) -> int | None:
    """Give the whole number that a key spells, as ``2`` and ``2.0`` both spell 2."""
    return int(key.removesuffix(".0")) if _WHOLE.fullmatch(key) else None


def spellings(name: str, starts: Sequence[int]) -> list[str]:
    """List a name and, if its last key is a whole number, that name with or without ``.0``."""
    if whole_number(name[starts[-1] :]) is None:
        return [name]
    return [name, name[:-2] if name[starts[-1] :].endswith(".0") else f"{name}.0"]


def match_term(name: str, starts: Sequence[int], keys: Collection[str]) -> str | None:
    """Find the longest of ``keys`` that is this name, or its last few whole keys."""
    endings = (text[start:] for start in starts for text in spellings(name, starts))
    return next((ending for ending in endings if ending in keys), None)
