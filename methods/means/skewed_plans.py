"""What a test of means does about skewed columns: leave out the orders that fail, or warn."""

import math
from dataclasses import replace

from simstudy.methods.calibration import warn
from simstudy.methods.means.plan import Plan
from simstudy.methods.means.skewness import Skewness

# The default orders that lose their level on skewed columns, as they are and whitened.
FAILING, FAILING_WHITENED = (5, 6), (3, 4)


def without_failing_orders(plan: Plan, skewness: Skewness, *, corrected: bool) -> Plan:
    """``plan``, less those of its default orders that fail on columns of this ``skewness``.

    ``corrected`` says that its maximum is right where all columns are skewed alike.
    """
    if not plan.options.default_orders:
        return plan
    if skewness.spoils_high_orders:
        note = "orders above 4 are left out: on skewed columns they reject too often"
        options = plan.options.without(FAILING, note)
        plan = replace(plan, options=options, not_whitened=FAILING_WHITENED)
    if plan.options.combined[-1] and skewness.spoils_maximum(corrected=corrected):
        fault = "columns that differ in skewness" if corrected else "unlike, skewed groups"
        note = f"the maximum is left out: on {fault} it rejects too often"
        plan = replace(plan, options=plan.options.without([math.inf], note))
    return plan


def for_unlike_groups(plan: Plan, skewness: Skewness) -> Plan:
    """As `without_failing_orders`, with a warning if no order is safe."""
    _warn_of_few_columns(skewness)
    return without_failing_orders(plan, skewness, corrected=False)


def warn_of_skewness(plan: Plan, skewness: Skewness) -> None:
    """Of skewness that spoils what one sample's ``plan`` combines."""
    options, corrected = plan.options, plan.asymptotic is None
    has_maximum = options.has_maximum and options.combined[-1]
    if has_maximum and skewness.is_plain and skewness.spoils_maximum(corrected=corrected):
        fault = "differ in skewness" if corrected else "are skewed"
        warn(
            f"the columns {fault}, so with {skewness.n} rows the maximum rejects too often; "
            "transform them, or leave math.inf out of orders"
        )
    else:
        _warn_of_few_columns(skewness)


def warn_of_scaling(skewness: Skewness) -> None:
    """For one sample's omnibus."""
    if skewness.is_plain and skewness.spoils_scaling:
        warn(
            f"the columns differ in skewness, so with {skewness.n} rows the omnibus, which scales "
            "them, rejects too often; transform them, or use the default test"
        )


def _warn_of_few_columns(skewness: Skewness) -> None:
    if skewness.is_plain and skewness.spoils_all_orders:
        warn(
            f"a few skewed columns carry this test, so on means of {skewness.n} rows it may reject "
            "too often; transform them"
        )
