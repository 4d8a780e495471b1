"""The ``new`` command."""

import argparse
import os
from pathlib import Path

from simstudy.errors import InputError
from simstudy.platforms import command_line

SUMMARY = "Write a small study that runs as it is, to start from."
EXAMPLE = """\
simstudy new my-study
simstudy run my-study/study.yaml
simstudy new --example survival"""
TEMPLATES = Path(__file__).parent / "templates"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        metavar="DIR",
        type=Path,
        nargs="?",
        help="where to write study.yaml and its functions (default: the example's name)",
    )
    parser.add_argument(
        "--example",
        metavar="NAME",
        default="power",
        help=f"which study to write: {', '.join(_examples())} (default: %(default)s)",
    )


def _examples() -> list[str]:
    return sorted(file.parent.name for file in TEMPLATES.glob("*/study.yaml"))


def execute(args: argparse.Namespace) -> None:
    if args.example not in _examples():
        from simstudy.config.suggest import unknown

        raise InputError(unknown("example", args.example, _examples()))
    folder = (args.folder or Path(args.example)).expanduser()
    functions = [*(TEMPLATES / args.example).glob("*.py"), *(TEMPLATES / args.example).glob("*.R")]
    files = ["study.yaml", *(file.name for file in functions)]
    for name in files:
        if os.path.lexists(folder / name):
            raise InputError(f"{folder / name} exists already; choose another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in files:
            (folder / name).write_bytes((TEMPLATES / args.example / name).read_bytes())
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write a study in {folder}: {reason}") from None
    study = command_line(folder / "study.yaml")
    print(f"Wrote {' and '.join(str(folder / name) for name in files)}. Next:\n")
    print(f"  simstudy check {study}\n  simstudy run {study}")
