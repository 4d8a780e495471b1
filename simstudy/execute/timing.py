"""Say where a study's time went, and what would save it."""

from collections.abc import Mapping
from typing import Any

from simstudy.contract.calling.arguments import UserFunction
from simstudy.plan import Plan
from simstudy.wording import duration, listed

_WORTH_SAYING = 1.0
_QUICK_CALL = 0.002


def describe_timing(plan: Plan, timing: Mapping[str, Any], replicates: int) -> str:
    steps = {f"in {label}": seconds for label, seconds in timing["methods"].items()}
    steps |= {"making data": timing["generator"], "preparing": timing["preparation"]}
    steps["in steps"] = timing["steps"]
    if (total := sum(steps.values())) < _WORTH_SAYING:
        return ""
    ranked = sorted(steps, key=steps.__getitem__, reverse=True)
    shares = [f"{steps[step] / total:.0%} {step}" for step in ranked if steps[step] > total / 200]
    text = f"Computing took {duration(total)}: {listed(shares, 4)}."

    methods, generators = plan.functions.methods, plan.functions.generators.values()
    # A method that needs a step gets one data set at a time, even if it is vectorised.
    singly = {
        f"in {label}": _could_be_vectorized(method) and not plan.job.steps_of(label)
        for label, method in methods.items()
    }
    singly["making data"] = all(map(_could_be_vectorized, generators))
    quick = [s for s in ranked if singly.get(s) and steps[s] < _QUICK_CALL * replicates]
    if sum(steps[step] for step in quick) > total / 2:
        text += (
            f" One call takes only {1e6 * steps[quick[0]] / replicates:,.0f} µs {quick[0]}, so a "
            "`vectorized` function, which handles many data sets at once, could be much faster."
        )
    return text


def _could_be_vectorized(function: UserFunction) -> bool:
    """Tell whether the user could rewrite it for stacks: it is theirs, and in Python."""
    return not (function.vectorized or function.is_from_library or function.foreign)
