"""The ``template`` command."""

import argparse
from pathlib import Path

from simstudy.platforms import print_file

SUMMARY = "Print a batch script: for one SLURM job, or for an array on SLURM or Grid Engine."
EXAMPLE = """\
simstudy template job > job.sbatch
simstudy template array > array.sbatch"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", choices=["job", "array"])


def execute(args: argparse.Namespace) -> None:
    templates = Path(__file__).parents[1] / "clusters" / "templates"
    print_file((templates / f"{args.kind}.sbatch").read_text(encoding="utf-8"))
