"""Make a study the folder's, and find what it lacks once all that can serve it has been used."""

import pickle
from collections.abc import Sequence
from dataclasses import replace

from simstudy.clusters.tuning import usable_cores
from simstudy.execute.driver import Driver
from simstudy.execute.ledger import Ledger
from simstudy.execute.reuse import check_reuse
from simstudy.execute.verification.checks import check_stored
from simstudy.plan import Plan
from simstudy.plan.changes import differences
from simstudy.plan.shards import share_of
from simstudy.platforms import command_line
from simstudy.store.folder import Store
from simstudy.store.history import with_history
from simstudy.store.merging import absorb
from simstudy.store.truths import TRUTH_LABEL
from simstudy.wording import say


def open_ledgers(
    plan: Plan, store: Store, others: Sequence[Store], driver: Driver, **options: bool
) -> tuple[Ledger, Ledger | None]:
    """Open the ledger of a study, and that of any truth it computes, as `open_ledger` does."""
    truth = None
    if plan.truth and plan.manifest.truth:
        own = plan.truth.with_manifest(replace(plan.truth.manifest, shard=plan.manifest.shard))
        # A truth that has failed has ended its run, and is tried again in the next.
        for_truth = options | {"retry_failed": True, "says_resuming": False}
        truth = open_ledger(own, store.truth, [s.truth for s in others], driver, **for_truth)
        keys = plan.manifest.truth | {"method": truth.plan.manifest.methods[TRUTH_LABEL]}
        plan = plan.with_manifest(replace(plan.manifest, truth=keys))
    return open_ledger(plan, store, others, driver, **options), truth


def open_ledger(
    plan: Plan,
    store: Store,
    others: Sequence[Store],
    driver: Driver,
    *,
    retry_failed: bool = False,
    reuse: bool = False,
    says_resuming: bool = True,
) -> Ledger:
    """Write the study's manifest, check what the folder holds, and say what will be recomputed.

    Parameters
    ----------
    plan, store
        The study, and its folder, which the caller has locked.
    others
        Folders that may hold some of its replicates too: its shards, or for a shard the whole.
    driver
        Computes the replays.
    retry_failed, reuse
        As in `run_studies`.
    says_resuming
        Whether to say how much is stored, even if nothing has changed.
    """
    if plan.job.limits.are_set:
        plan.job.limits.check(usable_cores())
    before = list(filter(None, (each.previous_manifest() for each in (store, *others))))
    plan = plan.with_manifest(with_history(plan.manifest, plan.manifest, *before))

    def ledger_of(plan: Plan) -> Ledger:
        store.begin(plan.manifest)
        share = share_of(plan.manifest, plan.manifest)
        if others:
            absorb(store, others, plan.manifest, share)
        return Ledger(plan, store, retry_failed=retry_failed, only=share)

    ledger, checked = ledger_of(plan), set[str]()
    store.keep_objects(pickle.dumps(plan.job.objects) if plan.job.objects else None)
    changes = differences(before[0], plan.manifest) if before else []
    # Replicates under a method's new key, if there are any, need their own check.
    while unchecked := set(plan.manifest.method_keys) - checked:
        plan, checked = check_stored(ledger, driver, unchecked), checked | unchecked
        ledger = ledger if plan is ledger.plan else ledger_of(plan)
    if before and (ledger.remaining or reuse):
        plan, kept = check_reuse(ledger, before[0], others, driver, reuse=reuse)
        ledger = ledger if plan is ledger.plan and not kept else ledger_of(plan)
        spared = [label for label, key in plan.manifest.methods.items() if key in kept]
        spared += ["every method"] * bool(kept)
        changes = [(what, why) for what, why in changes if what not in spared]
    if ledger.remaining:
        _announce(ledger, changes, says_resuming)
    return ledger


def _announce(ledger: Ledger, changes: list[tuple[str, str]], says_resuming: bool) -> None:
    name, out = ledger.plan.manifest.name, command_line(ledger.store.path)
    for what, why in changes:
        say(f"{name}: recomputing {what}: {why}")
    if changes:
        say(f"{name}: the old replicates stay until `simstudy prune {out}`")
    elif ledger.stored and says_resuming:
        say(f"{name}: resuming: {ledger.stored:,} replicates done, {ledger.remaining:,} to go")
