"""The ``check`` command."""

import argparse
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

from simstudy import processes
from simstudy.cli.arguments import add_study
from simstudy.errors import InputError
from simstudy.escaping import printable
from simstudy.limits import outgrew
from simstudy.wording import counted, say

if TYPE_CHECKING:
    from simstudy.diagnose.conformance import Finding

SUMMARY = "Try one replicate of each cell and method, to catch mistakes."
EXAMPLE = """\
simstudy check study.yaml
simstudy check study.yaml 'grid.n=[5]'"""
MOST_SHOWN = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study(parser)


def execute(args: argparse.Namespace) -> None:
    from rich.console import Console
    from rich.progress import Progress

    from simstudy.config import load_study
    from simstudy.diagnose.conformance import try_study
    from simstudy.measures.cells import declared_aims
    from simstudy.measures.targets import TruthResolver
    from simstudy.plan import make_plan
    from simstudy.report import check_report
    from simstudy.summarise.reading import describe_reading, doubts_of_truth

    study = load_study(args.study, args.overrides)
    check_report(study)
    plan = make_plan(study)
    console = Console(stderr=True)
    bar = Progress(console=console, transient=True, disable=not console.is_terminal)
    with bar, _within(plan.job.limits.memory, bar.stop):
        task = bar.add_task("Checking", total=study.n_cells)
        trial = try_study(plan, lambda: bar.advance(task))

    n_cells = sum(not cell.is_excluded for cell in plan.cells)
    mistakes, remarks = (
        [_line(f, cells, n_cells) for f, cells in trial.findings.items() if f.is_mistake == k]
        for k in (True, False)
    )
    if remarks:
        say(_some(remarks))
    if mistakes:
        raise InputError(
            f"{study.name} has {counted(len(mistakes), 'problem')}:\n{_some(mistakes)}"
        )
    for doubt in doubts_of_truth(TruthResolver(declared_aims(plan.manifest), trial.outputs)):
        say(f"warning: {doubt}")
    size = f"{counted(n_cells, 'cell')} and {counted(len(plan.study.methods), 'method')}"
    print(printable(f"{study.name}: no problems in {size}.\n{describe_reading(trial.outputs)}"))


def _within(memory: int | None, tidy: Callable[[], None]) -> AbstractContextManager[None]:
    """End the command if the check outgrows ``cluster.memory``, since no call can be ended."""
    if not memory or not processes.is_command():
        return nullcontext()
    from simstudy.worker.memory import on_growing_by

    def leave() -> None:
        tidy()
        say(f"simstudy: error: the check {outgrew(memory)}; a run fails just the calls that do")
        processes.end_descendants()
        os._exit(1)

    return on_growing_by(memory, leave)


def _line(finding: "Finding", cells: list[str], n_cells: int) -> str:
    line = f"  {finding.who} {finding.text}"
    if len(cells) in (0, n_cells):
        return line
    others = f" and {counted(len(cells) - 1, 'other cell')}" if len(cells) > 1 else ""
    return f"{line}\n    in {cells[0]}{others}"


def _some(lines: list[str]) -> str:
    rest = [f"  ... and {len(lines) - MOST_SHOWN:,} more"] if len(lines) > MOST_SHOWN else []
    return "\n".join(lines[:MOST_SHOWN] + rest)
