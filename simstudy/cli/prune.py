"""The ``prune`` command."""

import argparse
from pathlib import Path

from simstudy.wording import amount

SUMMARY = "Delete the stored replicates that the latest run does not use."
EXAMPLE = """\
simstudy prune out/study --dry-run
simstudy prune out/study"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a results folder")
    parser.add_argument("--dry-run", action="store_true", help="only say how much would go")


def execute(args: argparse.Namespace) -> None:
    from simstudy.store.folder import Store
    from simstudy.store.pruning import prune

    store = Store(args.folder)
    # Taking the lock would make a folder where there is none.
    store.manifest()
    with store.locked():
        results, size = prune(store, dry_run=args.dry_run)
    verb = "Would delete" if args.dry_run else "Deleted"
    print(f"{verb} {results:,} replicate results ({amount(size)}) of other cells, methods or code")
