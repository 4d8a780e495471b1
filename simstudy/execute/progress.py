"""Show progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta

from simstudy.execute.ledger import Ledger

_LOG_SECONDS = 30


@contextmanager
def show_progress(ledgers: Sequence[Ledger]) -> Iterator[Callable[[int], None]]:
    """Give a function to call with the number of workers whenever something may have changed."""
    began, before = time.monotonic(), sum(ledger.stored for ledger in ledgers)

    def state(n_workers: int) -> tuple[int, int, str]:
        done = sum(ledger.stored for ledger in ledgers)
        left = sum(ledger.remaining for ledger in ledgers)
        parts = [f"{done:,} of {done + left:,} replicates"]
        if done > before:
            seconds = (time.monotonic() - began) * left / (done - before)
            parts.append(f"{timedelta(seconds=round(seconds))} left")
        if n_workers != 1:
            parts.append(f"{n_workers} workers" if n_workers else "waiting for workers")
        return done, done + left, ", ".join(parts)

    if not sys.stderr.isatty():
        due = began + _LOG_SECONDS

        def log(n_workers: int) -> None:
            nonlocal due
            if time.monotonic() > due:
                due = time.monotonic() + _LOG_SECONDS
                print(state(n_workers)[2], file=sys.stderr, flush=True)

        yield log
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    with Progress(
        *(BarColumn(24), TaskProgressColumn(), TimeElapsedColumn(), "{task.description}"),
        console=Console(stderr=True),
        refresh_per_second=2,
        redirect_stdout=False,
        transient=True,
    ) as bar:
        task = bar.add_task("starting", total=None)

        def draw(n_workers: int) -> None:
            done, total, text = state(n_workers)
            bar.update(task, completed=done, total=total, description=text)

        yield draw
