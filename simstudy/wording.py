"""Messages, counts, lists and amounts, as people read them."""

import sys
from collections.abc import Sequence

from simstudy.escaping import printable


def say(text: str) -> None:
    """Tell the user something on standard error, which leaves standard output to results."""
    print(printable(text), file=sys.stderr, flush=True)


def counted(count: int, noun: str) -> str:
    """'1 row', '2 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], limit: int = 5) -> str:
    """The first few items, and how many follow."""
    rest = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + rest


def quoted(names: Sequence[str], limit: int = 5) -> str:
    """Like `listed` for users' text, which is shortened and has control characters escaped."""
    return listed([repr(name if len(name) <= 60 else name[:57] + "...") for name in names], limit)


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.1f} seconds"


def amount(size: float) -> str:
    """A number of bytes."""
    unit, length = next(((u, n) for u, n in (("GB", 1e9), ("MB", 1e6)) if size >= n), ("kB", 1e3))
    return f"{size / length:,.1f} {unit}"
