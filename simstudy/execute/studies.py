"""Run studies from plan to cube."""

import os
import shlex
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from simstudy.config.study import Study
from simstudy.errors import RunError
from simstudy.execute.driver import Driver
from simstudy.execute.ledger import Ledger
from simstudy.execute.reuse import weigh_changes
from simstudy.execute.timing import describe_timing
from simstudy.plan import Plan, make_plan
from simstudy.plan.changes import differences
from simstudy.plan.earlier import with_history
from simstudy.store.folder import Store
from simstudy.store.manifest import Manifest
from simstudy.store.merging import absorb
from simstudy.store.misread import retire_misread
from simstudy.summarise.messages import describe_messages
from simstudy.summarise.results import publish
from simstudy.wording import listed, say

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
    plans = [(s if isinstance(s, Plan) else make_plan(s), Store(out)) for s, out in studies]
    with ExitStack() as locks, resumable():
        begun = []
        for plan, store in plans:
            locks.enter_context(store.locked())
            begun.append((plan, store, store.previous_manifest()))
        with Driver(plans[0][0].study.cluster if plans else {}, client) as driver:
            ledgers = [_begin(*study, driver, retry_failed, reuse, is_interim) for study in begun]
            if had_work := any(ledger.remaining for ledger in ledgers):
                driver.compute(ledgers)
                # Only a new result can show that the old ones lack something.
                driver.compute([Ledger(old.plan, old.store) for old in ledgers if _retire(old)])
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
            messages = describe_messages(
                summary.messages, ledger.store.path, not ledger.plan.job.objects
            )
            say(f"{ledger.plan.study.name}:\n{messages}")
    for ledger in ledgers:
        refuse_total_failure(ledger)


@contextmanager
def resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"interrupted; {_RESUME}") from None


def _begin(
    plan: Plan,
    store: Store,
    previous: Manifest | None,
    driver: Driver,
    retry_failed: bool,
    reuse: bool,
    is_interim: bool,
) -> Ledger:
    """Make the study the folder's, and find what it lacks once all that can serve it is used."""
    plan = replace(plan, manifest=with_history(plan.manifest, previous))
    store.begin(plan.manifest)
    if shards := store.shards():
        absorb(store, shards, plan.manifest)
    kept: set[str] = set()
    if previous:
        plan, kept = weigh_changes(plan, store, previous, driver.compute, reuse=reuse)
    ledger = Ledger(plan, store, retry_failed=retry_failed)
    if _retire(ledger):
        ledger = Ledger(plan, store, retry_failed=retry_failed)
    if ledger.remaining:
        spared = [label for label, key in plan.manifest.methods.items() if key in kept]
        spared += ["every method"] * bool(kept)
        changes = differences(previous, plan.manifest) if previous else []
        if changes or not is_interim:
            _announce(ledger, [(what, why) for what, why in changes if what not in spared])
    return ledger


def _retire(ledger: Ledger) -> bool:
    plan = ledger.plan
    if labels := ledger.has_old_records and retire_misread(ledger.store, plan.manifest):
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


def refuse_total_failure(ledger: Ledger) -> None:
    manifest = ledger.plan.manifest
    if labels := [label for label, key in manifest.methods.items() if key in ledger.unproven]:
        raise RunError(
            f"{manifest.name} stopped: {', '.join(labels)} failed on all of the first replicates "
            "in every cell; mend the code and run again, or add --retry-failed if the cause lay "
            "outside it, such as too short a timeout"
        )
