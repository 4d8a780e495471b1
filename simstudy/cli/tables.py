"""``simstudy tables``: regenerate the paper's tables and audit them."""

import argparse
import sys
from pathlib import Path

from simstudy.errors import InputError

SUMMARY = "Regenerate the paper's tables, and audit them against the published rates."
EXAMPLE = """\
simstudy tables 5
simstudy tables 1 2 replicates=200 --out quick
simstudy tables 5 vars.reference=per_replicate
simstudy tables --export results/tables"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "words",
        metavar="N | key=value",
        nargs="*",
        help="table numbers from 1 to 14 (all by default), and changes to their studies",
    )
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        default=Path("out/tables"),
        help="where results go, and where a run resumes from (default: out/tables)",
    )
    parser.add_argument(
        "--export",
        metavar="DIR",
        type=Path,
        help="also write the tables, audit, page and cubes here, without the replicates",
    )


def execute(args: argparse.Namespace) -> None:
    from simstudy.execute import run_studies
    from simstudy.paper.layouts import layouts
    from simstudy.paper.regeneration import Regeneration, check_export, numbers_in, table_study

    overrides = [word for word in args.words if "=" in word or word.startswith("~")]
    numbers = sorted({_number(word) for word in args.words if word not in overrides} or layouts())
    studies = [table_study(number, overrides) for number in numbers]
    if args.export:
        if args.export.resolve() == args.out.resolve():
            raise InputError("--export and --out must be different folders")
        check_export(args.export)

    run_studies([(study, args.out / study.name) for study in studies])

    asked = Regeneration(args.out, numbers)
    print(asked.report("text"), end="")
    # The folder's audit and page keep the tables that earlier commands made there.
    present = numbers_in(args.out)
    (asked if present == numbers else Regeneration(args.out, present)).write(args.out)
    print(f"The tables, audit.csv and report.html are in {args.out}", file=sys.stderr)
    if args.export:
        asked.export(args.export)
        print(f"Exported to {args.export}", file=sys.stderr)


def _number(word: str) -> int:
    if not (word.isascii() and word.isdigit()):
        raise InputError(f"{word!r} is neither a table's number nor a key=value override")
    return int(word)
