"""The ``run`` command."""

import argparse
from typing import TYPE_CHECKING

from simstudy.cli.arguments import add_study
from simstudy.errors import InputError
from simstudy.wording import say

if TYPE_CHECKING:
    from simstudy.report import Results

SUMMARY = "Run a study, or continue it, and print its table."
EXAMPLE = """\
simstudy run study.yaml
simstudy run study.yaml replicates=5000 'grid.n=[20,50]' --out out/large
simstudy run study.yaml --shard 3/40
simstudy run table5 cluster=slurm --dry-run"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study(parser)
    parser.add_argument("--out", metavar="DIR", help="the results folder (default: out/NAME)")
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="estimate the time and the disk from a short pilot, and store nothing",
    )
    parser.add_argument(
        "--retry-failed", action="store_true", help="compute failed replicates again"
    )
    parser.add_argument(
        "--reuse",
        action="store_true",
        help="keep stored replicates across a change of code or packages that leaves them alone",
    )
    parser.add_argument(
        "--shard",
        metavar="K/N",
        help="compute share K of N, for `simstudy merge`; in a job array, K may be auto",
    )


def execute(args: argparse.Namespace) -> None:
    import simstudy

    if args.reuse and (args.shard or args.dry_run):
        other = "--shard" if args.shard else "--dry-run"
        raise InputError(f"--reuse cannot go with {other}; first run with --reuse alone")
    if args.shard is not None or args.dry_run:
        _in_part(args)
    else:
        options = {"retry_failed": args.retry_failed, "reuse": args.reuse}
        show(simstudy.run(args.study, args.overrides, args.out, **options))


def show(results: "Results") -> None:
    from simstudy.report import terminal_table

    print(terminal_table(results), flush=True)
    say(f"The results are in {results.path}")


def _in_part(args: argparse.Namespace) -> None:
    """Compute a shard or a pilot, neither of which has a table."""
    from simstudy.config import load_study
    from simstudy.diagnose.pilot import run_pilot
    from simstudy.execute import run_shard
    from simstudy.plan import make_plan
    from simstudy.plan.shards import read_shard
    from simstudy.report import check_report
    from simstudy.store.folder import Store
    from simstudy.store.naming import folder_for

    shard = None if args.shard is None else read_shard(args.shard)
    study = load_study(args.study, args.overrides)
    check_report(study)
    out = folder_for(study, args.out)
    if shard and not args.dry_run:
        run_shard(study, out, shard, retry_failed=args.retry_failed)
    else:
        print(run_pilot(make_plan(study), Store(out), retry_failed=args.retry_failed, shard=shard))
