"""Arguments that several commands share."""

import argparse


def add_study(parser: argparse.ArgumentParser) -> None:
    """Add ``STUDY [key=value ...]``, as ``args.study`` and ``args.overrides``."""
    parser.add_argument(
        "study", metavar="STUDY", help="a YAML file, a folder with study.yaml, or a packaged name"
    )
    parser.add_argument(
        "overrides",
        metavar="key=value",
        nargs="*",
        default=[],
        help="changes to the study, such as replicates=200, grid.p=[50,100] or cluster=serial",
    )
