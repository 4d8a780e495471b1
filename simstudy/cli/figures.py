"""``simstudy figures``: regenerate the paper's figures."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy.cli.numbered import add_numbered, split_words
from simstudy.errors import InputError
from simstudy.wording import say

if TYPE_CHECKING:
    from simstudy.config.study import Study

SUMMARY = "Regenerate the paper's figures."
EXAMPLE = """\
simstudy figures 1
simstudy figures 4 replicates=100 --out quick
simstudy figures 3 --expression genes.csv --sets pathways.gmt generator.n=50
simstudy figures --export results/figures"""

THEORY, GENE_SETS, LAST = 1, 3, 10
# Figure 8 shows more tests of the study behind Figure 2.
SIMULATED_AS = {8: 2}
NEEDS_DATA = (
    "Figure 3 needs an expression matrix and gene sets, as the paper's ADNI data are "
    "access-restricted: give --expression FILE and --sets GMT"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_numbered(parser, "figure", LAST, "the pictures, captions and numbers")
    data = parser.add_argument_group("data for Figure 3")
    data.add_argument("--expression", metavar="FILE", type=Path, help="a table with named genes")
    data.add_argument("--sets", metavar="GMT", type=Path, help="sets of those genes")
    data.add_argument("--credit", metavar="TEXT", default="", help="their source, for the caption")


def execute(args: argparse.Namespace) -> None:
    from simstudy.execute import run_studies
    from simstudy.generators.real_data import gene_sets
    from simstudy.paper import figures
    from simstudy.summarise.results import Results

    numbers, overrides = split_words(args.words, "figure", LAST)
    if bool(args.expression) != bool(args.sets):
        raise InputError("--expression and --sets go together")
    if GENE_SETS in numbers and not args.expression:
        say(f"Skipped: {NEEDS_DATA}.")
        numbers.remove(GENE_SETS)
    source = {number: SIMULATED_AS.get(number, number) for number in numbers if number != THEORY}
    studies = {number: _study(number, overrides, args) for number in {*source, *source.values()}}
    folders = [folder for folder in (args.out, args.export) if folder]
    for folder in folders:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, not a folder")

    simulated = sorted(set(source.values()))
    paths = {number: args.out / studies[number].name for number in simulated}
    run_studies([(studies[number], path) for number, path in paths.items()])
    results = {number: Results(path) for number, path in paths.items()}

    for number in numbers:
        if number == THEORY:
            drawing = figures.signal_curves()
        elif number == GENE_SETS:
            options = studies[number].generator.options
            _, sets = gene_sets(options["file"], options["sets"], options["min_size"])
            drawing = figures.gene_set_counts(
                studies[number], results[number], len(sets), args.credit
            )
        else:
            drawing = figures.power_curves(number, studies[number], results[source[number]])
        for folder in folders:
            print(*drawing.save(folder), sep="\n")


def _study(number: int, overrides: list[str], args: argparse.Namespace) -> "Study":
    from hydra.core.override_parser.types import Quote, QuotedString

    from simstudy.config import load_study
    from simstudy.report import check_report

    files = {"file": args.expression, "sets": args.sets} if number == GENE_SETS else {}
    given = [
        f"generator.{name}={QuotedString(str(path), Quote.single).with_quotes()}"
        for name, path in files.items()
    ]
    study = load_study(f"figure{number}", [*given, *overrides])
    if study.n_cells < 2:
        raise InputError(f"Figure {number} needs a grid of several cells to draw its curves")
    check_report(study)
    return study
