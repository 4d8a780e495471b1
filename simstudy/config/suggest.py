"""The message for a name that does not exist."""

import difflib
import unicodedata
from collections.abc import Iterable

MOST_LISTED = 30


def nearest(name: str, valid: Iterable[str]) -> str | None:
    """The valid name that ``name`` most resembles, if any does."""
    spellings = {_spelled_out(candidate): candidate for candidate in valid}
    matches = difflib.get_close_matches(_spelled_out(name), spellings, n=1)
    return spellings[matches[0]] if matches else None


def unknown(what: str, name: object, valid: Iterable[object], where: str = "") -> str:
    """Say that ``name`` is unknown, with the nearest valid name or else all of them.

    Examples
    --------
    >>> unknown("argument", "ρ", ["n", "rho"], "of one_factor")
    "unknown argument 'ρ' of one_factor; did you mean 'rho'?"
    """
    names = [str(candidate) for candidate in valid]
    message = f"unknown {what} {str(name)!r} {where}".rstrip()
    if match := nearest(str(name), names):
        return f"{message}; did you mean {match!r}?"
    if not names:
        return f"{message}; there are none"
    more = ", ..." if len(names) > MOST_LISTED else ""
    return f"{message}; choose from {', '.join(names[:MOST_LISTED])}{more}"


def _spelled_out(name: str) -> str:
    letters = (unicodedata.name(letter, "") for letter in name)
    return "".join(
        full.split()[-1].replace("LAMDA", "LAMBDA") if full.startswith("GREEK") else letter
        for letter, full in zip(name, letters, strict=True)
    ).lower()
