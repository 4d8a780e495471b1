"""``simstudy tables``: regenerate the paper's tables and audit them."""

import argparse

from simstudy.cli.numbered import add_numbered, split_words
from simstudy.errors import InputError
from simstudy.wording import say

LAST = 14
SUMMARY = "Regenerate the paper's tables, and audit them against the published rates."
EXAMPLE = """\
simstudy tables 5
simstudy tables 1 2 replicates=200 --out quick
simstudy tables 5 vars.reference=per_replicate
simstudy tables --export results/tables"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_numbered(parser, "table", LAST, "the tables, audit, page and cubes")


def execute(args: argparse.Namespace) -> None:
    from simstudy.execute import run_studies
    from simstudy.paper.regeneration import Regeneration, check_export, numbers_in, table_study

    numbers, overrides = split_words(args.words, "table", LAST)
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
    say(f"The tables, audit.csv and report.html are in {args.out}")
    if args.export:
        asked.export(args.export)
        say(f"Exported to {args.export}")
