"""The ``merge`` command."""

import argparse
from pathlib import Path

from simstudy.wording import say

SUMMARY = "Join shards, or other folders of one study, and say what is missing."
EXAMPLE = """\
simstudy merge out/study
simstudy merge out/study from-laptop from-cluster"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("out", metavar="OUT", type=Path, help="the folder that gets the results")
    parser.add_argument(
        "folders",
        metavar="DIR",
        type=Path,
        nargs="*",
        default=[],
        help="results folders, which are only read (default: the shards in OUT)",
    )
    parser.add_argument(
        "--if-finished",
        action="store_true",
        help="do nothing unless every shard has finished: for the end of each job of an array",
    )


def execute(args: argparse.Namespace) -> None:
    import simstudy
    from simstudy.store.lock import Busy
    from simstudy.summarise.merge import is_finished, merge

    if args.if_finished and not is_finished(args.folders or [args.out]):
        say("Not every shard has finished, so nothing is merged yet")
        return
    try:
        complete = merge(args.out, args.folders)
    except Busy as error:
        if not args.if_finished:
            raise
        # Two jobs may both be the last.
        say(f"Nothing is merged: {error}")
        return
    if complete:
        from simstudy.cli.run import show

        results = simstudy.open_results(args.out)
        results.say_how_read()
        show(results)
