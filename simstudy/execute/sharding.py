"""Compute one shard of a study, in a folder of its own."""

import os
import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy.config.study import Study
from simstudy.execute.driver import Driver
from simstudy.execute.ledger import Ledger
from simstudy.execute.studies import refuse_total_failure, resumable
from simstudy.plan import make_plan
from simstudy.plan.earlier import with_history
from simstudy.plan.shards import Shard
from simstudy.store.folder import Store
from simstudy.store.merging import absorb
from simstudy.store.misread import retire_misread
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
    with store.locked(), resumable():
        manifest = with_history(plan.manifest, store.previous_manifest(), whole.previous_manifest())
        plan = replace(plan, manifest=replace(manifest, shard=list(shard)))
        share = shard.share(manifest)
        store.begin(plan.manifest)
        absorb(store, [whole], manifest, share)
        retire_misread(store, manifest)
        ledger = Ledger(plan, store, retry_failed=retry_failed, only=share)
        name = f"{study.name}, shard {shard}"
        say(f"{name}: {counted(ledger.stored, 'replicate')} done, {ledger.remaining:,} to go")
        if not share:
            say(f"{name}: the study has too little to share out among so many")
        with Driver(study.cluster if is_wide else {"kind": "serial"}, client) as driver:
            driver.compute([ledger])
        if messages := summarise(store, manifest).messages:
            say(f"{name}:\n{describe_messages(messages, store.path)}")
        if ledger.remaining:
            refuse_total_failure(ledger)
        with store.writing():
            store.finished_path.touch()
    say(f"{name} is finished; `simstudy merge {shlex.quote(str(out))}` joins the shards")
    return store.path
