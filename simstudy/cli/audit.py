"""``simstudy audit``: compare results with a published table."""

import argparse
from pathlib import Path

from simstudy.cli.file_options import FILE_OPTIONS, add_file_options
from simstudy.cli.report import add_changes, add_format, block_with, show
from simstudy.wording import say

SUMMARY = "Compare a study's results with a published table, cell by cell."
EXAMPLE = """\
simstudy audit out/study published.csv
simstudy audit out/study table2.xlsx --measure coverage --percent --replicates 500
simstudy audit out/study table3.tex labels.mae=Bias 'labels.n=Sample size'"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="the output of `run`")
    parser.add_argument(
        "published",
        metavar="FILE",
        type=Path,
        help="the table as it was printed: CSV, xlsx, Markdown or LaTeX, in any layout",
    )
    add_changes(parser)
    add_format(
        parser,
        ["text", "md", "tex", "csv", "html"],
        "DIR/audit.csv and DIR/audit.html are always saved",
    )
    parser.add_argument(
        "--measure",
        help="that of numbers which name none (default: rejection_rate), or the one to compare",
    )
    parser.add_argument(
        "--replicates",
        type=int,
        metavar="N",
        help="the paper's, where it gives none (default: 1000)",
    )
    parser.add_argument(
        "--digits",
        type=int,
        metavar="N",
        help="the paper's decimals (default: as they are written)",
    )
    parser.add_argument(
        "--percent", action="store_true", help="its rates and shares are in percent"
    )
    parser.add_argument("--plots", metavar="FOLDER", type=Path, help="also save the picture here")
    add_file_options(parser.add_argument_group("the file (inferred where possible)").add_argument)


def execute(args: argparse.Namespace) -> None:
    from simstudy.report import Results, formats, style
    from simstudy.report.audit import audit_of
    from simstudy.report.audit.page import agreement, study_audit_page
    from simstudy.report.view import View

    results = Results(args.folder)
    view = View(results, block_with(results, args.changes))
    defaults = {key: getattr(args, key) for key in ("measure", "replicates", "digits")}
    layout = {key: getattr(args, key) for key in FILE_OPTIONS}
    audit = audit_of(view, args.published, defaults, args.percent, layout)
    files = {"csv": formats.tidy_csv(audit.cells), "html": study_audit_page(audit, view)}
    show(
        files.get(args.format) or "\n".join(map(formats.WRITERS[args.format], audit.brief())),
        args.format,
    )
    try:
        for suffix, text in files.items():
            (results.path / f"audit.{suffix}").write_text(text, encoding="utf-8")
        say(f"audit.csv and audit.html are in {results.path}")
    except OSError as error:
        say(f"warning: cannot save the audit in {results.path}: {error.strerror}")
    for path in style.save(agreement(audit), args.plots / "audit") if args.plots else ():
        say(f"Wrote {path}")
