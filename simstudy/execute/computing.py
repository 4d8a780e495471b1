"""Compute what ledgers lack, and check what has been computed."""

import warnings
from collections.abc import Sequence

from simstudy.errors import RunError
from simstudy.execute.driver import Driver
from simstudy.execute.ledger import Ledger
from simstudy.execute.verification.checks import check_computed, check_stored
from simstudy.plan import Plan
from simstudy.plan.shards import share_of
from simstudy.summarise.messages import describe_messages
from simstudy.summarise.summary import summarise
from simstudy.wording import say


def compute_and_check(ledgers: Sequence[Ledger], driver: Driver) -> list[Ledger]:
    """Work through the ledgers, and put on record any method that does not repeat itself.

    Results that came from the stored outputs of steps are replayed with the steps run anew. If
    those outputs prove stale, the study has a new ledger, which is given in place of the old.
    """
    driver.compute(ledgers)
    checked = []
    for ledger in ledgers:
        plan = check_computed(ledger, driver)
        if served := ledger.steps and ledger.steps.served:
            plan = check_stored(_reopened(ledger, plan), driver, served, required=served)
        if plan is not ledger.plan:
            ledger.store.begin(plan.manifest)
            if plan.manifest.methods != ledger.plan.manifest.methods:
                (ledger,) = compute_and_check([_reopened(ledger, plan)], driver)
            else:
                ledger.plan = plan
        checked.append(ledger)
    return checked


def _reopened(ledger: Ledger, plan: Plan) -> Ledger:
    return Ledger(plan, ledger.store, only=share_of(plan.manifest, plan.manifest))


def compute_truths(ledgers: Sequence[Ledger], driver: Driver) -> None:
    """Work through the ledgers of truths.

    Raises
    ------
    RunError
        If any call fails, since the mean of the others may be biased.
    """
    had_work = [bool(ledger.remaining) for ledger in ledgers]
    for ledger, is_new in zip(compute_and_check(ledgers, driver), had_work, strict=True):
        name = ledger.plan.study.name
        if is_new and (messages := summarise(ledger.store, ledger.plan.manifest).messages):
            text = f"{name}:\n{describe_messages(messages, ledger.store.path)}"
            if any(message.kind == "error" for message in messages):
                rule = "every call of a truth must give finite numbers: one, or a dict by term"
                raise RunError(f"{text}\n{rule}")
            say(text)
        warn_if_unreproducible(ledger)


def warn_if_unreproducible(ledger: Ledger) -> None:
    if notes := ledger.plan.manifest.unreproducible_notes():
        warnings.warn(
            f"{ledger.plan.study.name}: {'; '.join(notes)}. Draw only from the argument rng and "
            "keep nothing between calls, or else set deterministic: false",
            stacklevel=4,
        )
