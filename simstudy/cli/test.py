"""``simstudy test``: one of the adaptive tests on a user's file."""

import argparse
import csv
import math
from collections.abc import Callable
from pathlib import Path

from simstudy.cli.file_options import add_file_options, at_least
from simstudy.errors import InputError

SUMMARY = "Test a hypothesis on your own data file, or on each gene set in it."
EXAMPLE = """\
simstudy test mean_2samp expression.csv --group class
simstudy test mean_ksamp taxa.csv --group site --covariates age --transform clr --omnibus
simstudy test cov_1samp expression.xlsx --group class --levels ALL --json
simstudy test glm_score cohort.tsv --response case --family binomial --covariates age,sex
simstudy test mean_2samp genes.tsv.gz --transpose --samples samples.csv --group class
simstudy test mean_2samp expression.csv --group class --sets go.gmt --out sets.csv
simstudy test mean_2samp counts.csv --group time --paired mouse --transform log-cpm
simstudy test mean_2samp GSE1_series_matrix.txt.gz --transpose --group tissue --plot test.pdf"""

_ONE_SAMPLE = ("cov_1samp", "mean_1samp")
_TWO_SAMPLE = ("cov_2samp", "mean_2samp")
_COMPARISONS = (*_TWO_SAMPLE, "mean_ksamp")
_WITH_VARIABLES = (*_ONE_SAMPLE, *_COMPARISONS, "glm_score")
PROBLEMS = (*sorted(_WITH_VARIABLES), "proportions_ksamp")

_MISSING = ("refuse", "drop-rows", "drop-columns", "fill")
_TRANSFORMS = ("log", "log-cpm", "clr")

# The options that only some problems take.
_TAKEN_BY = {
    "group": (*_ONE_SAMPLE, *_COMPARISONS),
    "popmean": ("mean_1samp",),
    "paired": ("mean_2samp",),
    "equal_var": ("mean_2samp", "mean_ksamp"),
    "covariates": ("glm_score", "mean_ksamp"),
    "omnibus": ("glm_score", "mean_1samp", "mean_2samp", "mean_ksamp"),
    "maximum": ("cov_1samp",),
    "estimator": ("cov_1samp", "cov_2samp"),
    **dict.fromkeys(("response", "family", "no_residualize"), ("glm_score",)),
    **dict.fromkeys(("successes", "trials"), ("proportions_ksamp",)),
    **dict.fromkeys(("levels", "sets", "transform", "drop_text", "drop_constant"), _WITH_VARIABLES),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "simstudy test PROBLEM DATA [options]"
    add = parser.add_argument
    add("problem", metavar="PROBLEM", choices=PROBLEMS, help=", ".join(PROBLEMS))
    add("data", metavar="DATA", type=Path, help="CSV, TSV, GEO, GCT, xlsx, Parquet, Stata, .npy")
    _add_columns(
        parser.add_argument_group("the columns' parts (all others are tested)").add_argument
    )
    _add_cleaning(
        parser.add_argument_group("what to leave out (patterns take * and ?)").add_argument
    )
    _add_test(parser.add_argument_group("the test").add_argument)
    _add_output(parser.add_argument_group("sets and output").add_argument)
    _add_layout(parser.add_argument_group("the file (inferred where possible)").add_argument)


def _add_columns(add: Callable[..., object]) -> None:
    add("--group", metavar="COL", help="the labels of the groups")
    add("--levels", metavar="A,B,...", type=_names, help="the groups to use, in this order")
    add("--paired", metavar="COL", help="the subjects, each of which is in both groups")
    add("--response", metavar="COL", help="the response of glm_score")
    add("--covariates", metavar="COL,...", type=_names, action="extend", help="to adjust for")
    add("--successes", metavar="COL", help="for proportions_ksamp (default: successes)")
    add("--trials", metavar="COL", help="for proportions_ksamp (default: trials)")
    add("--transpose", action="store_true", help="variables are in rows, observations in columns")
    add("--samples", metavar="FILE", type=Path, help="a table or CLS file with the columns above")
    add("--join", metavar="HOW", help="match --samples by COL, DATACOL=COL, index or order")


def _add_cleaning(add: Callable[..., object]) -> None:
    add("--columns", metavar="PATTERN,...", type=_names, action="extend", help="all but these")
    add("--drop", metavar="PATTERN,...", type=_names, action="extend", help="columns or named rows")
    add("--drop-text", action="store_true", help="variables that have text")
    add("--drop-constant", action="store_true", help="variables that do not vary")
    add("--missing", choices=_MISSING, help="fill: with the value under H0 (default: refuse)")
    add("--na", metavar="TEXT,...", type=_names, action="extend", help="more marks of missingness")


def _add_test(add: Callable[..., object]) -> None:
    add("--transform", choices=_TRANSFORMS, help="log2, counts per million, or centred log-ratios")
    add("--omnibus", action="store_true", help="also try scaled and decorrelated variables")
    add("--orders", metavar="A,...", type=_orders, help="(default: 1,2,3,4,5,6,inf)")
    add("--combine", choices=("min", "fisher"), help="how to combine the orders (default: min)")
    add("--calibration", metavar="HOW", help="auto (the default), asymptotic, permutation, ...")
    add("--alternative", choices=("auto", "two-sided", "greater"), help="the finite orders' tails")
    add("--resamples", metavar="N", type=at_least(1), help="the most resamples to draw")
    add("--seed", metavar="N", type=at_least(0), default=0, help="for resampling (default: 0)")
    add("--estimator", choices=("auto", "centered", "exact"), help="of the covariance tests")
    add("--maximum", choices=("correlation", "studentized"), help="U(inf) of cov_1samp")
    add("--equal-var", action="store_true", help="of groups' means: assume equal covariances")
    add("--popmean", metavar="MEAN", help="a number, or a file of one per variable (default: 0)")
    add("--family", choices=("gaussian", "binomial", "poisson"), help="(default: gaussian)")
    add("--no-residualize", action="store_true", help="score the tested columns as they are")


def _add_output(add: Callable[..., object]) -> None:
    add("--sets", metavar="GMT", type=Path, help="test each set of this GMT or GMX file")
    add("--min-size", metavar="N", type=at_least(1), help="skip smaller sets (default: 2)")
    add("--workers", metavar="N", type=at_least(1), help="processes (default: one per core)")
    add("--out", metavar="CSV", type=Path, help="write every contribution, or every set")
    add("--plot", metavar="FILE", type=Path, help="draw the result as PDF, PNG or SVG")
    add("--top", metavar="N", type=at_least(0), help="show this many contributors or sets")
    add("--json", action="store_true", help="print one JSON object")


def _add_layout(add: Callable[..., object]) -> None:
    add("--header", action=argparse.BooleanOptionalAction, help="the first row has names")
    add("--id", dest="id_column", metavar="COL", help="the column that names the rows")
    add("--no-id", dest="id_column", action="store_const", const=False, help="no column does")
    add_file_options(add)


def execute(args: argparse.Namespace) -> None:
    _check(args)
    from simstudy.datatest.command import run

    run(args)


def _check(args: argparse.Namespace) -> None:
    """Refuse an option that would have no effect, and ask for one that is lacking."""
    for name, problems in _TAKEN_BY.items():
        if getattr(args, name) not in (None, False) and args.problem not in problems:
            raise InputError(f"{_flag(name)} is for {', '.join(problems)}, not {args.problem}.")
    for name in ("min_size", "workers"):
        if getattr(args, name) is not None and args.sets is None:
            raise InputError(f"{_flag(name)} goes with --sets.")
    if args.join and not args.samples:
        raise InputError("--join goes with --samples.")
    if args.paired and args.equal_var:
        raise InputError("--equal-var has no meaning with --paired, which tests differences.")
    if args.problem in _COMPARISONS and not args.group:
        raise InputError(f"{args.problem} needs --group COL, the column that labels the samples.")
    if args.problem == "glm_score" and not args.response:
        raise InputError("glm_score needs --response COL.")
    if args.levels and not (args.group or args.family == "binomial"):
        raise InputError("--levels goes with --group, or with --family binomial.")
    given, count = len(args.levels or ()), 1 if args.problem in _ONE_SAMPLE else 2
    if args.problem == "mean_ksamp":
        if given == 1:
            raise InputError("--levels takes 2 or more for mean_ksamp, not 1.")
    elif given not in (0, count):
        more = " mean_ksamp takes any number." if args.problem == "mean_2samp" and given > 2 else ""
        raise InputError(f"--levels takes {count} for {args.problem}, not {given}.{more}")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _names(text: str) -> list[str]:
    """Names between commas. As in a CSV file, one that has a comma goes in quotation marks."""
    fields = next(csv.reader([text.replace("\n", " ")], skipinitialspace=True), [])
    return [name.strip() for name in fields if name.strip()]


def _orders(text: str) -> tuple[float, ...]:
    names = [name.lower() for name in _names(text.strip("[]()"))]
    if not names or not all(name == "inf" or (name.isdecimal() and int(name)) for name in names):
        raise argparse.ArgumentTypeError(f"expected orders such as 1,2,inf, not {text!r}")
    return tuple(math.inf if name == "inf" else int(name) for name in names)
