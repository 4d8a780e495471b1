"""The arguments of commands that regenerate the paper's numbered tables or figures."""

import argparse
from pathlib import Path

from simstudy.errors import InputError


def add_numbered(parser: argparse.ArgumentParser, noun: str, last: int, exported: str) -> None:
    """Add ``[N ...] [key=value ...]`` as ``args.words``, with ``--out`` and ``--export``."""
    parser.add_argument(
        "words",
        metavar="N | key=value",
        nargs="*",
        help=f"{noun} numbers from 1 to {last} (all by default), and changes to their studies",
    )
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        default=Path(f"out/{noun}s"),
        help="where results go, and where a run resumes from (default: %(default)s)",
    )
    parser.add_argument(
        "--export",
        metavar="DIR",
        type=Path,
        help=f"also write {exported} here, without the replicates",
    )


def split_words(words: list[str], noun: str, last: int) -> tuple[list[int], list[str]]:
    """The numbers asked for, in order (all, if there are none), and the overrides."""
    overrides = [word for word in words if "=" in word or word.startswith("~")]
    numbers = set()
    for word in (word for word in words if word not in overrides):
        if not (word.isascii() and word.isdigit()):
            raise InputError(f"{word!r} is neither a {noun}'s number nor a key=value override")
        if not 1 <= int(word) <= last:
            raise InputError(f"there is no {noun} {int(word)}: choose from 1 to {last}")
        numbers.add(int(word))
    return sorted(numbers or range(1, last + 1)), overrides
