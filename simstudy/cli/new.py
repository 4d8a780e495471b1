"""The ``new`` command."""

import argparse
import os
import shlex
from pathlib import Path

from simstudy.errors import InputError

SUMMARY = "Write a small study that runs as it is, to start from."
EXAMPLE = """\
simstudy new my-study
simstudy run my-study/study.yaml"""
FILES = ("study.yaml", "model.py")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="DIR", type=Path, help=f"where to write {' and '.join(FILES)}"
    )


def execute(args: argparse.Namespace) -> None:
    folder = args.folder.expanduser()
    for name in FILES:
        if os.path.lexists(folder / name):
            raise InputError(f"{folder / name} exists already; choose another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in FILES:
            (folder / name).write_bytes((Path(__file__).parent / "templates" / name).read_bytes())
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write a study in {folder}: {reason}") from None
    study = shlex.quote(str(folder / "study.yaml"))
    print(f"Wrote {' and '.join(str(folder / name) for name in FILES)}. Next:\n")
    print(f"  simstudy check {study}\n  simstudy run {study}")
