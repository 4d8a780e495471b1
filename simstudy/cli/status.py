"""The ``status`` command."""

import argparse
from pathlib import Path

SUMMARY = "Show how far a study has got and what failed, even as it runs."
EXAMPLE = "simstudy status out/study"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="DIR", type=Path, help="a results folder, or a folder of them"
    )


def execute(args: argparse.Namespace) -> None:
    from simstudy.summarise.status import describe_status

    folders = [args.folder]
    if not (args.folder / "manifest.json").exists():
        inner = [*args.folder.glob("*/manifest.json"), *args.folder.glob("*/*/manifest.json")]
        folders = sorted(path.parent for path in inner) or folders
    print("\n\n".join(map(describe_status, folders)))
