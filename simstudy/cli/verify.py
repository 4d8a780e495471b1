"""The ``verify`` command."""

import argparse
from pathlib import Path

from simstudy.errors import InputError
from simstudy.escaping import printable

SUMMARY = "Compute stored replicates again, and say whether they are the same."
EXAMPLE = """\
simstudy verify out/study
simstudy verify out/study --replicates 20 --code supplement/"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a results folder")
    parser.add_argument(
        "--replicates", type=int, default=3, metavar="N", help="how many in each cell (default: 3)"
    )
    parser.add_argument(
        "--code", type=Path, metavar="FOLDER", help="the study file's folder, if it has moved"
    )


def execute(args: argparse.Namespace) -> int:
    from simstudy.diagnose.verify import verify
    from simstudy.store.folder import Store

    if args.replicates < 1:
        raise InputError(f"--replicates must be at least 1, not {args.replicates}")
    lines, is_same = verify(Store(args.folder), args.replicates, args.code)
    print(printable("\n".join(lines)))
    return 0 if is_same else 1
