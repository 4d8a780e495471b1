"""Compute one shard of a study, in a folder of its own."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy.config.study import Study
from simstudy.execute.computing import compute_and_check, compute_truths, warn_if_unreproducible
from simstudy.execute.driver import Driver
from simstudy.execute.ledger import Ledger
from simstudy.execute.opening import open_ledgers
from simstudy.execute.studies import refuse_total_failure, resumable
from simstudy.execute.verification.checks import check_other_shard
from simstudy.plan import make_plan
from simstudy.plan.shards import Shard
from simstudy.platforms import command_line
from simstudy.store.folder import Store
from simstudy.store.history import with_history
from simstudy.summarise.messages import describe_messages
from simstudy.summarise.summary import summarise
from simstudy.wording import counted, say

if TYPE_CHECKING:
    from distributed import Client


def run_shard(
    study: Study,
    out: str | os.PathLike[str],
    shard: Shard,
    client: "Client | None" = None,
    *,
    retry_failed: bool = False,
) -> Path:
    """Compute what the shard lacks of its share, and give its folder. It only reads ``out``."""
    plan, whole = make_plan(study), Store(out)
    store = whole.shard(shard.folder_name)
    # A job of an array has one core, unless the study says otherwise, and submits no jobs.
    is_wide = study.cluster["kind"] == "local" and (study.cluster.get("workers") or 1) > 1
    cluster, name = study.cluster if is_wide else {"kind": "serial"}, f"{study.name}, shard {shard}"
    others = [other for other in whole.shards() if other.path != store.path]
    others = sorted(others, key=Store.written_at)[-1:]
    manifest = with_history(plan.manifest, *(other.previous_manifest() for other in others))
    plan = plan.with_manifest(replace(manifest, shard=list(shard)))
    with store.locked(), resumable():
        with Driver(cluster, client) as driver:
            options = {"retry_failed": retry_failed, "says_resuming": False}
            ledger, truth = open_ledgers(plan, store, [whole], driver, **options)
            say(f"{name}: {counted(ledger.stored, 'replicate')} done, {ledger.remaining:,} to go")
            if not shard.share(manifest):
                say(f"{name}: the study has too little to share out among so many")
            for other in others if ledger.remaining else ():
                ledger.plan = check_other_shard(ledger.plan, Ledger(ledger.plan, other), driver)
                store.begin(ledger.plan.manifest)
            compute_truths([truth] if truth else [], driver)
            (ledger,) = compute_and_check([ledger], driver)
        if messages := summarise(store, ledger.plan.manifest).messages:
            say(f"{name}:\n{describe_messages(messages, store.path)}")
        if ledger.remaining:
            refuse_total_failure(ledger)
        with store.writing():
            store.finished_path.touch()
    warn_if_unreproducible(ledger)
    say(f"{name} is finished; `simstudy merge {command_line(out)}` joins the shards")
    return store.path
