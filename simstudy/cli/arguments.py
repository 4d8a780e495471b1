"""Arguments that several commands share."""

import argparse
from collections.abc import Callable

from simstudy.platforms import print_file


def add_study(parser: argparse.ArgumentParser, between: Callable[[], None] = lambda: None) -> None:
    """Add ``STUDY [key=value ...]``, as ``args.study`` and ``args.overrides``."""
    parser.add_argument(
        "study", metavar="STUDY", help="a YAML file, a folder with study.yaml, or a packaged name"
    )
    between()
    parser.add_argument(
        "overrides",
        metavar="key=value",
        nargs="*",
        default=[],
        help="changes to the study, such as replicates=200, grid.p=[50,100] or cluster=serial",
    )
    parser.add_argument(
        "-m",
        "--multirun",
        action="store_true",
        help="as in Hydra: generator.n=10,20 becomes an axis, and methods.t.k=1,2 a vary",
    )
    parser.add_argument("--cfg", action="store_true", help="print the composed study, and stop")


def settle_study(args: argparse.Namespace) -> bool:
    """Act on Hydra's flags, and tell whether that was all there is to do."""
    from simstudy.config import load_study
    from simstudy.config.habits import as_sweeps

    if args.multirun:
        args.overrides = as_sweeps(args.overrides)
    if args.cfg:
        import yaml

        config = dict(load_study(args.study, args.overrides).config)
        print_file(
            yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None)
        )
    return bool(args.cfg)
