"""``simstudy report``: tables, plots and a page from stored results."""

import argparse
import sys
from pathlib import Path
from typing import Any

from simstudy.errors import InputError
from simstudy.platforms import print_file
from simstudy.wording import say

SUMMARY = "Write a study's tables, plots or report page, with no new simulation."
EXAMPLE = """\
simstudy report out/study
simstudy report out/study --format tex percent=true alpha=0.01 > power.tex
simstudy report out/study --format html --plots figures"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="the output of `run` or `tables`")
    add_changes(parser)
    add_format(
        parser,
        ["text", "md", "tex", "csv", "tidy", "html"],
        "html is saved as DIR/report.html, and printed unless the output is a terminal",
    )
    parser.add_argument(
        "--plots", metavar="FOLDER", type=Path, help="also save each plot here, as PDF and PNG"
    )


def add_changes(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "changes",
        metavar="key=value",
        nargs="*",
        default=[],
        help="changes to the study's report block, such as rows=[n,test] or null_cell.delta=0",
    )


def add_format(parser: argparse.ArgumentParser, choices: list[str], text: str) -> None:
    parser.add_argument("--format", choices=choices, default="text", help=text)


def execute(args: argparse.Namespace) -> None:
    from simstudy.paper.regeneration import Regeneration, numbers_in
    from simstudy.report import Results
    from simstudy.report.view import View

    if numbers := numbers_in(args.folder):
        if args.changes or args.plots:
            raise InputError(
                "the paper's tables have a fixed layout; for other layouts and plots, report on "
                f"one of their studies, such as {args.folder / f'table{numbers[0]}'}"
            )
        text = Regeneration(args.folder, numbers).report(
            "csv" if args.format == "tidy" else args.format
        )
    else:
        results = Results(args.folder)
        options = block_with(results, args.changes)
        # A stray key such as format=tex would collide with an argument of the calls below.
        View(results, options)
        is_page = args.format == "html"
        text = results.page(**options) if is_page else results.table(args.format, **options)
        if args.plots:
            for path in results.save_plots(args.plots, **options):
                say(f"Wrote {path}")
    if args.format == "html":
        _save_page(text, args.folder / "report.html")
    show(text, args.format)


def block_with(results: Any, changes: list[str]) -> dict[str, Any]:
    from simstudy.config.overrides import parse_override

    options = dict(results.config.get("report") or {})
    for text in changes:
        change = parse_override(text)
        key, _, inner = ".".join(change.key).removeprefix("report.").partition(".")
        value = None if change.parsed.is_delete() else change.value
        if inner:
            # What follows the first dot is one name: a test's label may have dots of its own.
            before = options.get(key)
            merged = {**(before if isinstance(before, dict) else {}), inner: value}
            value = {name: item for name, item in merged.items() if item is not None} or None
        options[key] = value
    return options


def _save_page(text: str, path: Path) -> None:
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        if sys.stdout.isatty():
            raise InputError(
                f"cannot write {path}: {error.strerror}; add `> report.html` to save it elsewhere"
            ) from error
    else:
        say(f"Wrote {path}")


def show(text: str, format: str) -> None:
    """A format meant for a file is UTF-8 whatever the terminal's encoding."""
    if format == "text":
        sys.stdout.write(text)
    elif format != "html" or not sys.stdout.isatty():
        print_file(text)
