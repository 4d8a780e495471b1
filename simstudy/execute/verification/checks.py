"""The two checks of every run: of what the folder holds, and of what has just been computed."""

import math
from collections.abc import Collection, Mapping

from simstudy import processes
from simstudy.errors import RunError
from simstudy.execute.driver import Driver
from simstudy.execute.ledger import Ledger
from simstudy.execute.verification.evidence import Finding
from simstudy.execute.verification.examining import (
    BRIEF,
    Examination,
    as_unreproducible,
    describe,
    is_excused,
)
from simstudy.execute.verification.sampling import StoredMethod
from simstudy.plan import Plan
from simstudy.store.folder import Store
from simstudy.store.holdings import Holding
from simstudy.wording import listed, say

_FEWEST, _MOST, _MOST_DECISIONS = 6, 24, 60
_SHARE_OF_STORED_WORK = 0.01
_SHARE_FOR_ONE_REPEAT, _SHARE_FOR_MORE, _SECONDS_FOR_MORE = 0.1, 0.01, 0.05


def sample_size(stored: StoredMethod, usual: int | None = None) -> int:
    """Give the number of replicates to replay: by default one for each cell, within limits."""
    count = usual or min(max(len(stored.cells), _FEWEST), _MOST)
    count = _MOST_DECISIONS if stored.size > 4 * count and stored.gives_whole_numbers() else count
    return min(count, max(stored.size // 4, 2))


def budget(stored: Collection[StoredMethod]) -> float:
    """Give the seconds that checking these replicates may take."""
    return max(BRIEF, _SHARE_OF_STORED_WORK * sum(method.seconds for method in stored))


def check_stored(
    ledger: Ledger, driver: Driver, only: Collection[str], required: Collection[str] = ()
) -> Plan:
    """Replay a few of the replicates that a ledger found, of ``only`` these methods.

    Those that it lacks replicates of, and any that are ``required``, are checked at any cost.

    Returns
    -------
    Plan
        With a new key for each method whose replicates are stale, and a record of each that is
        not reproducible. It is the ledger's own plan if all is well.

    Raises
    ------
    RunError
        If the run would add to a method that now fails wherever it has had results.
    """
    plan, name = ledger.plan, ledger.plan.study.name
    stored = _to_check(plan, ledger.store, ledger.found)
    stored = {method: held for method, held in stored.items() if method in only}
    growing = {*ledger.lacking, *required} & stored.keys()
    findings = _examine(plan, stored, driver, growing, bool(ledger.remaining))
    for method, finding in findings.items():
        label = ledger.plan.job.labels[method]
        if finding.always_fails:
            text = f"{label} now fails on replicates that it once computed: {finding.failing[0]}"
            if method in growing:
                raise RunError(f"{name}: {text}; mend that, and run again. Nothing was changed")
            say(f"{name}: warning: did not check the stored replicates, as {text}")
        elif finding.unstable:
            plan = as_unreproducible(plan, finding.unstable[0])
        elif finding.changed:
            say(
                f"{name}: recomputing {label}: {describe(plan, finding.changed[0])}, so something "
                "has changed that its key cannot see; the old replicates are set aside"
            )
            plan = plan.with_manifest(plan.manifest.setting_aside(method, plan.job.steps_of(label)))
        elif finding.mended and not ledger.retries_failed:
            say(f"{name}: {label} no longer fails where it did; add --retry-failed to mend those")
    unchecked = [m for m, finding in findings.items() if not finding.checked and not finding.mended]
    if labels := [ledger.plan.job.labels[m] for m in unchecked if m not in ledger.unproven]:
        say(
            f"{name}: did not check the stored replicates of {listed(labels)}, as that would take "
            "too long; `simstudy verify` does"
        )
    return plan


def check_computed(ledger: Ledger, driver: Driver) -> Plan:
    """Repeat one or two of a ledger's new replicates, and give the plan with what that showed."""
    plan = ledger.plan
    served = ledger.steps.served if ledger.steps else ()
    computed = {method: cells for method, cells in ledger.computed.items() if method not in served}
    stored = _to_check(plan, ledger.store, computed)
    work = sum(method.seconds for method in stored.values())
    examination = Examination(plan, stored, driver)
    sample, little = examination.sample, max(_SECONDS_FOR_MORE, _SHARE_FOR_MORE * work)
    sample.fill(
        {method: sample_size(held, usual=2) for method, held in stored.items()}, lambda *_: little
    )
    # A repeat prepares its cell again, so one that is costly is made where it costs least.
    for method in stored:
        if not sample.of(method):
            sample.add_cheapest(method, max(BRIEF, _SHARE_FOR_ONE_REPEAT * work))
    # A script may have set what its workers lack, which only a replay in the script can show.
    from_script = not processes.is_command() and not plan.job.uses_numba
    on_workers = examination.sample.seconds > BRIEF or not from_script
    examination.replay(on_workers=on_workers, seconds=BRIEF, afresh=True, failures=False)
    if any(finding.failing for finding in examination.findings().values()):
        examination.confirm()
    for finding in examination.findings().values():
        if finding.changed and not finding.always_fails:
            plan = as_unreproducible(plan, finding.changed[0])
    return plan


def check_other_shard(plan: Plan, other: Ledger, driver: Driver) -> Plan:
    """Replay a few replicates of another shard, with which this one's will be joined."""
    stored = _to_check(plan, other.store, other.found)
    for finding in _examine(plan, stored, driver, (), has_work=False).values():
        if finding.changed and not finding.always_fails:
            context = f", first in shard {other.store.path.name} and then in another"
            plan = as_unreproducible(plan, finding.changed[0], context)
    return plan


def _to_check(
    plan: Plan, store: Store, holdings: Mapping[str, dict[str, Holding]]
) -> dict[str, StoredMethod]:
    known = {entry["method"] for entry in plan.manifest.current_unreproducible()}
    return {
        method: StoredMethod(store, method, cells)
        for method, cells in holdings.items()
        if cells and plan.study.verify and method not in known and not is_excused(plan, method)
    }


def _examine(
    plan: Plan,
    stored: dict[str, StoredMethod],
    driver: Driver,
    required: Collection[str],
    has_work: bool,
) -> dict[str, Finding]:
    """Replay within the budget, but one replicate of each ``required`` method whatever it costs."""
    examination, seconds = Examination(plan, stored, driver), budget(stored.values())
    examination.sample.fill(
        {method: sample_size(held) for method, held in stored.items()},
        lambda method, taken: math.inf if method in required and not taken else seconds,
    )
    on_workers = has_work and (examination.sample.seconds > BRIEF or driver.is_open)
    examination.replay(on_workers=on_workers, seconds=seconds)
    findings = examination.findings()
    if not examination.is_complete and not all(findings[method].checked for method in required):
        examination.replay(on_workers=True, seconds=math.inf)
    examination.confirm()
    return examination.findings()
