"""Run studies from plan to cube."""

import os
import shlex
from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING

from simstudy.config.study import Study
from simstudy.errors import RunError
from simstudy.execute.backlog import Backlog
from simstudy.execute.ledger import Ledger
from simstudy.execute.progress import show_progress
from simstudy.execute.serial import run_serially
from simstudy.execute.session import open_cluster
from simstudy.execute.signals import Interrupts
from simstudy.execute.stalls import Stalls
from simstudy.execute.timing import describe_timing
from simstudy.plan import Plan, make_plan
from simstudy.plan.changes import differences
from simstudy.store.folder import Store
from simstudy.store.misread import retire_misread
from simstudy.summarise.messages import describe_messages
from simstudy.summarise.results import publish
from simstudy.wording import listed, say

if TYPE_CHECKING:
    from distributed import Client

_WORKER_TIMEOUT = 600
_RESUME = "what was computed is stored: run the same command again to resume"


def run_studies(
    studies: Sequence[tuple[Study | Plan, str | os.PathLike[str]]],
    client: "Client | None" = None,
    *,
    retry_failed: bool = False,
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
    plans = [(s if isinstance(s, Plan) else make_plan(s), Store(out)) for s, out in studies]
    with ExitStack() as locks:
        ledgers = []
        for plan, store in plans:
            locks.enter_context(store.locked())
            previous = store.previous_manifest()
            _retire(plan, store)
            ledgers.append(Ledger(plan, store, retry_failed=retry_failed))
            reasons = differences(previous, plan.manifest) if previous else []
            if previous and ledgers[-1].remaining and (reasons or not is_interim):
                _announce(ledgers[-1], reasons)
            store.begin(plan.manifest)

        backlog = Backlog(ledgers)
        had_work = bool(backlog.remaining)
        try:
            if backlog.remaining:
                _compute(backlog, client)
                # Only a new result can show that the old ones lack something.
                again = [Ledger(plan, store) for plan, store in plans if _retire(plan, store)]
                if again:
                    _compute(Backlog(again), client)
            if is_interim and not any(ledger.unproven for ledger in ledgers):
                return
            summaries = [publish(ledger.store, ledger.plan.manifest) for ledger in ledgers]
        except KeyboardInterrupt:
            raise KeyboardInterrupt(f"interrupted; {_RESUME}") from None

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
        _refuse_total_failure(ledger)


def _compute(backlog: Backlog, client: "Client | None") -> None:
    cluster = backlog.ledgers[0].plan.study.cluster
    with Interrupts() as interrupts, ExitStack() as stack:
        report = stack.enter_context(show_progress(backlog.ledgers))
        stalls = Stalls()
        stack.callback(stalls.clear)
        with interrupts.at_once():
            client = stack.enter_context(open_cluster(cluster, client))
        if client is None:
            run_serially(backlog, interrupts, report, stalls)
        else:
            from simstudy.execute.dispatch import Dispatcher

            timeout = cluster.get("worker_timeout") or _WORKER_TIMEOUT
            try:
                Dispatcher(client, backlog, timeout).run(interrupts, report, stalls)
            except RunError as error:
                if interrupts.received():
                    raise KeyboardInterrupt from error
                raise
    if interrupts.received():
        raise KeyboardInterrupt


def _retire(plan: Plan, store: Store) -> bool:
    if labels := retire_misread(store, plan.manifest):
        say(
            f"{plan.study.name}: recomputing {listed(labels)}: an earlier simstudy misread the "
            "outputs, or did not seed the global random state"
        )
    return bool(labels)


def _announce(ledger: Ledger, reasons: list[tuple[str, str]]) -> None:
    name, out = ledger.plan.study.name, shlex.quote(str(ledger.store.path))
    for what, why in reasons:
        say(f"{name}: recomputing {what}: {why}")
    if reasons:
        say(f"{name}: the old replicates stay until `simstudy prune {out}`")
    elif ledger.stored:
        say(f"{name}: resuming: {ledger.stored:,} replicates done, {ledger.remaining:,} to go")


def _refuse_total_failure(ledger: Ledger) -> None:
    manifest = ledger.plan.manifest
    if labels := [label for label, key in manifest.methods.items() if key in ledger.unproven]:
        raise RunError(
            f"{manifest.name} stopped: {', '.join(labels)} failed on all of the first replicates "
            "in every cell; mend the code and run again, or add --retry-failed if the cause lay "
            "outside it, such as too short a timeout"
        )
