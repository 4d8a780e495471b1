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
    from simstudy.store.folder import Store
    from simstudy.summarise.status import describe_status

    def results_in(folder: Path, depth: int) -> list[Path]:
        store = Store(folder)
        if store.manifest_path.exists() or store.cube_path.exists() or store.shards():
            return [folder]
        inner = sorted(folder.glob("*/")) if depth else []
        return [found for path in inner for found in results_in(path, depth - 1)]

    folders = results_in(args.folder, 2) or [args.folder]
    print("\n\n".join(map(describe_status, folders)))
