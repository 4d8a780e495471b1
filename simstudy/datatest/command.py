"""``simstudy test`` from its checked arguments to its output."""

import os
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from simstudy.datafiles import Layout, read_gmt
from simstudy.datatest import output
from simstudy.datatest.dataset import Dataset, load_dataset
from simstudy.datatest.selection import Selection
from simstudy.datatest.sets import run_sets
from simstudy.datatest.single import run_test
from simstudy.errors import InputError
from simstudy.escaping import printable

_WARNING = "Warning: "
_CONTRIBUTORS = 10
_SETS_BESIDE_A_FILE = 20
_SECONDS_BEFORE_A_BAR = 1.0


def run(args: Namespace) -> None:
    """Print the results, and on stderr the notes, which matter most when a step has failed."""
    _check_writable(args, "--out", args.out, ".csv")
    _check_writable(args, "--plot", args.plot, ".pdf", ".png", ".svg")
    notes: list[str] = []
    try:
        layout, selection = Layout(**_given(args, Layout)), Selection(**_given(args, Selection))
        dataset = load_dataset(args.data, layout, selection, notes)
        text = (_sets if args.sets else _single)(args, dataset, notes)
    finally:
        # Warnings come last, where they are seen.
        for note in sorted(dict.fromkeys(notes), key=lambda note: note.startswith(_WARNING)):
            line = f"w{note[1:]}" if note.startswith(_WARNING) else f"note: {note}"
            print(printable(line, keep=""), file=sys.stderr)
    print(text)


def _single(args: Namespace, dataset: Dataset, notes: list[str]) -> str:
    with _progress("resamples") as progress:
        result = run_test(dataset, notes, rng=args.seed, progress=progress, **_options(args))
    top = _CONTRIBUTORS if args.top is None else args.top
    if args.out:
        args.out.write_text(output.contributions_csv(dataset, result, notes), encoding="utf-8")
        notes.append(f"Wrote the contributions to {args.out}.")
    if args.plot:
        from simstudy.datatest.plot import plot_result

        plot_result(args.plot, dataset, result, top, notes)
    if args.json:
        return output.result_json(dataset, result, top, args.seed, notes)
    return output.result_text(dataset, result, top)


def _sets(args: Namespace, dataset: Dataset, notes: list[str]) -> str:
    from dask.system import CPU_COUNT

    sets, gmt_notes = read_gmt(args.sets, encoding=args.encoding, known=dataset.names)
    notes += gmt_notes
    with _progress("sets") as progress:
        results = run_sets(
            dataset,
            sets,
            notes,
            seed=args.seed,
            workers=args.workers or CPU_COUNT,
            min_size=args.min_size or 2,
            progress=progress,
            **_options(args),
        )
    if args.out:
        args.out.write_text(output.sets_csv(results), encoding="utf-8")
        notes.append(f"Wrote all {len(results):,} sets to {args.out}.")
    if args.plot:
        from simstudy.datatest.plot import plot_sets

        plot_sets(args.plot, dataset, results, args.top or _SETS_BESIDE_A_FILE, notes)
    if args.json:
        return output.sets_json(dataset, results, args.seed, notes)
    top = _SETS_BESIDE_A_FILE if args.out else len(results)
    return output.sets_text(dataset, results, top if args.top is None else args.top)


def _given(args: Namespace, options: type[Layout | Selection]) -> dict[str, Any]:
    values = {field.name: getattr(args, field.name) for field in fields(options)}
    return {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in values.items()
        if value is not None
    }


def _options(args: Namespace) -> dict[str, Any]:
    """The test's keywords. Those not given are left to the test's own defaults."""
    names = ("orders", "combine", "calibration", "alternative", "estimator", "maximum")
    options = {name: getattr(args, name) for name in names} | {
        "n_resamples": args.resamples,
        "omnibus": args.omnibus or None,
        "equal_var": args.equal_var or None,
        "residualize": False if args.no_residualize else None,
    }
    return {name: value for name, value in options.items() if value is not None}


def _check_writable(args: Namespace, flag: str, out: Path | None, *suffixes: str) -> None:
    """Find out before the work, not after it, that a file cannot be written."""
    if out is None:
        return
    if out.suffix.lower() not in suffixes or out.is_dir():
        raise InputError(f"{flag} {out}: name a file that ends in {' or '.join(suffixes)}.")
    inputs = filter(None, (args.data, args.sets, args.samples, args.popmean))
    if out.exists() and any(Path(path).exists() and out.samefile(path) for path in inputs):
        raise InputError(f"{flag} {out} is one of the inputs, and would be overwritten.")
    if not os.access(out if out.exists() else out.parent, os.W_OK):
        raise InputError(f"{flag} {out}: the folder does not exist, or cannot be written to.")


@contextmanager
def _progress(unit: str) -> Iterator[Callable[[int, int], None]]:
    """A callback that draws a bar on a terminal, once the work has proved to be long."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=console, transient=True)
    task = bar.add_task(unit, total=None)
    start = time.monotonic()

    def update(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        if console.is_terminal and time.monotonic() - start > _SECONDS_BEFORE_A_BAR:
            bar.start()

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()
