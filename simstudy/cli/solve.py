"""The ``solve`` command."""

import argparse
import sys

from simstudy.cli.arguments import add_study
from simstudy.platforms import print_file
from simstudy.wording import say

SUMMARY = "Find the sample size, or other parameter, at which a measure reaches a target."
EXAMPLE = """\
simstudy solve study.yaml n 10 200 --power 0.8
simstudy solve study.yaml n 10 200 --measure interval_length --target 0.6
simstudy solve study.yaml delta 0.0 2.0 --power 0.9 'grid.n=[20,50]' --json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def add_question() -> None:
        parser.add_argument("parameter", metavar="PARAMETER", help="an argument of the generator")
        parser.add_argument("low", metavar="LOW", type=number, help="the range to search")
        parser.add_argument("high", metavar="HIGH", type=number)

    add_study(parser, add_question)
    parser.add_argument("--power", type=float, help="the rejection rate to reach (default: 0.8)")
    parser.add_argument("--measure", help="another measure to solve for, such as coverage")
    parser.add_argument("--target", type=float, help="the value that the measure must reach")
    parser.add_argument(
        "--precision",
        type=float,
        default=0.02,
        help="the interval's half-width, as a share of the answer (default: %(default)s)",
    )
    parser.add_argument(
        "--whole",
        action=argparse.BooleanOptionalAction,
        help="only whole values count (default: if LOW and HIGH are whole, and 5 or more apart)",
    )
    parser.add_argument(
        "--out", metavar="DIR", help="the results folder (default: out/NAME-solve-PARAMETER)"
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")


def number(text: str) -> float:
    return int(text) if text.lstrip("+-").isdecimal() else float(text)


def execute(args: argparse.Namespace) -> None:
    from simstudy.report import Results, formats
    from simstudy.report.view import View
    from simstudy.solving import display, solve

    solution = solve(
        *(args.study, args.parameter, (args.low, args.high), args.power, args.overrides, args.out),
        measure=args.measure,
        target=args.target,
        precision=args.precision,
        whole=args.whole,
    )
    view = View(Results(solution.attrs["path"]))
    if args.json:
        print_file(display.to_json(solution))
    else:
        print(formats.to_text(display.table(view, solution)), end="")
    sys.stdout.flush()
    say(f"The curves are in {view.results.path / 'solve.png'}, beside the replicates")
