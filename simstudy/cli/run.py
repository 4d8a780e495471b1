"""The ``run`` command."""

import argparse

from simstudy.cli.arguments import add_study
from simstudy.wording import say

SUMMARY = "Run a study, or continue it, and print its table."
EXAMPLE = """\
simstudy run study.yaml
simstudy run study.yaml replicates=5000 'grid.n=[20,50]' --out out/large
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


def execute(args: argparse.Namespace) -> None:
    import simstudy

    if args.dry_run:
        _dry_run(args)
        return
    results = simstudy.run(args.study, args.overrides, args.out, retry_failed=args.retry_failed)

    from simstudy.report import terminal_table

    print(terminal_table(results), flush=True)
    say(f"The results are in {results.path}")


def _dry_run(args: argparse.Namespace) -> None:
    from simstudy.config import load_study
    from simstudy.diagnose.pilot import run_pilot
    from simstudy.plan import make_plan
    from simstudy.report import check_report
    from simstudy.store.folder import Store, default_folder

    study = load_study(args.study, args.overrides)
    check_report(study)
    store = Store(args.out or default_folder(study.name))
    print(run_pilot(make_plan(study), store, retry_failed=args.retry_failed))
