"""Show progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta

from simstudy.execute.ledger import Ledger
from simstudy.execute.notebook import is_notebook, notebook_bar

_LOG_SECONDS = 30


@contextmanager
def show_progress(ledgers: Sequence[Ledger]) -> Iterator[Callable[[int], None]]:
    """Give a function to call with the number of workers whenever something may have changed."""
    resumed = sum(ledger.stored for ledger in ledgers)
    # The pace is measured from the first result, which has paid for start-up and compilation.
    first: tuple[float, int] | None = None

    def state(n_workers: int) -> tuple[int, int, str]:
        nonlocal first
        now, done = time.monotonic(), sum(ledger.stored for ledger in ledgers)
        left = sum(ledger.remaining for ledger in ledgers)
        parts = [f"{done:,} of {done + left:,} replicates"]
        if first is None:
            first = (now, done) if done > resumed else None
        elif done > first[1] and now > first[0] + 1:
            seconds = (now - first[0]) * left / (done - first[1])
            parts.append(f"{timedelta(seconds=round(seconds))} left")
        if n_workers != 1:
            parts.append(f"{n_workers} workers" if n_workers else "waiting for workers")
        return done, done + left, ", ".join(parts)

    if is_notebook():
        with notebook_bar(ledgers[0].plan.job.key, state) as draw_in_notebook:
            yield draw_in_notebook
        return

    if not sys.stderr.isatty():
        due = time.monotonic() + _LOG_SECONDS

        def log(n_workers: int) -> None:
            nonlocal due
            *_, text = state(n_workers)
            if time.monotonic() > due:
                due = time.monotonic() + _LOG_SECONDS
                print(text, file=sys.stderr, flush=True)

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
