"""The ``replay`` command."""

import argparse
import sys
import traceback
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy.errors import InputError
from simstudy.escaping import printable
from simstudy.wording import say

if TYPE_CHECKING:
    from simstudy.contract.calling.data import Data
    from simstudy.diagnose.replay import Replay

SUMMARY = "Compute one replicate again, to debug it or save its data."
EXAMPLE = """\
simstudy replay out/study --cell p=200,rho=0.1 --replicate 17
simstudy replay out/study --cell p=200,rho=0.1 --replicate 17 --method mine --pdb
simstudy replay out/study --cell p=200,rho=0.1 --replicate 17 --save data.npz"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a results folder")
    parser.add_argument("--cell", default="", help="the cell's parameters: p=200,rho=0.1")
    parser.add_argument("--replicate", type=int, required=True, metavar="N", help="counted from 0")
    parser.add_argument(
        "--method", action="append", metavar="LABEL", help="apply only this method (repeatable)"
    )
    parser.add_argument("--pdb", action="store_true", help="debug an exception where it is raised")
    parser.add_argument(
        "--save", type=Path, metavar="FILE", help="write the data to a .npz, .pkl or .rds file"
    )
    parser.add_argument(
        "--code", type=Path, metavar="FOLDER", help="the study file's folder, if it has moved"
    )


def execute(args: argparse.Namespace) -> int:
    from simstudy.config.suggest import unknown
    from simstudy.contract.calling.mistakes import StudyMistake
    from simstudy.diagnose.replay import replay
    from simstudy.diagnose.verify import plan_of
    from simstudy.store.folder import Store
    from simstudy.store.places import find_cell, read_cell

    manifest = Store(args.folder).manifest()
    index = find_cell(manifest, read_cell(args.cell))
    if not 0 <= args.replicate < manifest.replicates:
        raise InputError(f"--replicate must be between 0 and {manifest.replicates - 1}")
    for label in args.method or ():
        if label not in manifest.methods:
            raise InputError(unknown("method", label, manifest.methods))
    if args.save and args.save.suffix not in (".npz", ".pkl", ".rds"):
        raise InputError(f"--save takes the name of a .npz, .pkl or .rds file, not {args.save}")
    if args.save and not args.save.parent.is_dir():
        raise InputError(f"cannot save the data: there is no folder {args.save.parent}")

    plan = plan_of(Store(args.folder), args.code)
    try:
        result = replay(
            plan,
            plan.cells[index],
            args.replicate,
            labels=args.method or list(manifest.methods_in(manifest.cells[index])),
            on_data=lambda data: _save(data, args.save) if args.save else None,
        )
    except StudyMistake as mistake:
        raise InputError(f"cannot save the data to a {args.save.suffix} file: {mistake}") from None
    return _show(result, debug=args.pdb)


def _save(data: "Data", path: Path) -> None:
    import cloudpickle
    import numpy as np

    if path.suffix == ".rds":
        from simstudy.contract.r.programs import save_rds

        save_rds(data.own_form, path)
    elif path.suffix == ".npz":
        args, kwargs = data.for_python()
        np.savez(path, *args, **kwargs)
    else:
        path.write_bytes(cloudpickle.dumps(data.for_python().own_form))
    say(f"The data are in {path}")


def _show(result: "Replay", *, debug: bool) -> int:
    import pdb

    from simstudy.worker.failures import users_frames

    failed = bool(result.errors)
    width = max(map(len, result.outputs), default=0)
    for test, fields in result.outputs.items():
        invalid = not 0 <= fields.get("pvalue", 0) <= 1
        failed |= invalid
        text = "  ".join(f"{name}={value!r}" for name, value in fields.items())
        print(printable(f"{test:{width}}  {text}{'  (failed: not a p-value)' * invalid}"))
    sys.stdout.flush()
    for name, texts in result.warnings.items():
        for text in dict.fromkeys(texts):
            say(f"{name} warned: {text}")
    for name, error in result.errors.items():
        frames = users_frames(error)
        say(f"{name} failed:\n{''.join(traceback.format_exception(None, error, frames))}".rstrip())
        if debug:
            pdb.post_mortem(frames or error.__traceback__)
    return int(failed)
