"""Run studies from plan to cube."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from simstudy.config.study import Study
from simstudy.contract.calling.foreign import Host
from simstudy.errors import RunError
from simstudy.execute.computing import compute_and_check, compute_truths, warn_if_unreproducible
from simstudy.execute.driver import Driver
from simstudy.execute.ledger import Ledger
from simstudy.execute.opening import open_ledgers
from simstudy.execute.timing import describe_timing
from simstudy.plan import Plan, make_plan
from simstudy.store.folder import Store
from simstudy.summarise.messages import describe_messages
from simstudy.summarise.results import publish
from simstudy.wording import say

if TYPE_CHECKING:
    from distributed import Client

_RESUME = "what was computed is stored: run the same command again to resume"


def run_studies(
    studies: Sequence[tuple[Study | Plan, str | os.PathLike[str]]],
    client: "Client | None" = None,
    *,
    retry_failed: bool = False,
    reuse: bool = False,
    is_interim: bool = False,
) -> None:
    """Compute what each study's folder lacks, and write its cube.

    Parameters
    ----------
    studies
        Studies with their output folders. All are checked before any work starts.
    client
        A Dask client to use and leave open. Otherwise the first study's ``cluster`` is started,
        if there is anything to compute.
    retry_failed
        Whether to compute the stored failures again, on the same data.
    reuse
        Whether to keep the replicates of earlier code, if a few that are replayed are unchanged.
    is_interim
        Whether more rounds will follow, so that no cube is written and no failures are listed yet.

    Raises
    ------
    InputError
        If a study is wrong, or its folder is in use.
    RunError
        If the run could not go on, or a method failed on all of its first replicates.
    KeyboardInterrupt
        On Ctrl-C or SIGTERM, once the finished replicates are stored.
    """
    try:
        plans = [(s if isinstance(s, Plan) else make_plan(s), Store(out)) for s, out in studies]
    except BaseException:
        Host.end_processes()
        raise
    with ExitStack() as locks, resumable():
        if not is_interim:
            locks.callback(Host.end_processes)
        for _, store in plans:
            locks.enter_context(store.locked())
            store.previous_manifest()
        cluster = plans[0][0].study.cluster if plans else {}
        may_fork = not any(plan.functions.foreign_versions() for plan, _ in plans)
        with Driver(cluster, client, may_fork=may_fork) as driver:
            options = {
                "retry_failed": retry_failed,
                "reuse": reuse,
                "says_resuming": not is_interim,
            }
            opened = [open_ledgers(p, s, s.shards(), driver, **options) for p, s in plans]
            ledgers = [ledger for ledger, _ in opened]
            had_work = any(ledger.remaining for ledger in ledgers)
            compute_truths([truth for _, truth in opened if truth], driver)
            ledgers = compute_and_check(ledgers, driver)
        if is_interim and not any(ledger.unproven for ledger in ledgers):
            return
        summaries = [publish(ledger.store, ledger.plan.manifest) for ledger in ledgers]

    for ledger, summary in zip(ledgers, summaries, strict=True):
        if (
            had_work
            and len(ledgers) == 1
            and (text := describe_timing(ledger.plan, summary.timing, int(summary.goals.sum())))
        ):
            say(text)
        if summary.messages:
            messages = describe_messages(summary.messages, ledger.store.path)
            say(f"{ledger.plan.study.name}:\n{messages}")
    for ledger in ledgers:
        warn_if_unreproducible(ledger)
        refuse_total_failure(ledger)


@contextmanager
def resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"interrupted; {_RESUME}") from None


def refuse_total_failure(ledger: Ledger) -> None:
    manifest = ledger.plan.manifest
    if labels := [label for label, key in manifest.methods.items() if key in ledger.unproven]:
        raise RunError(
            f"{manifest.name} stopped: {', '.join(labels)} failed on all of the first replicates "
            "in every cell; mend the code and run again, or add --retry-failed if the cause lay "
            "outside it, such as too short a timeout"
        )
