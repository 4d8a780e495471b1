"""What skewed columns do to a test that flips signs.

Flips make every column symmetric. Low orders average the difference out over the columns, and
the maximum can be corrected for it, but high orders rest on a few columns' third moments.
"""

from dataclasses import replace

import numpy as np

from simstudy.methods.calibration import warn
from simstudy.methods.inputs import Floats, center
from simstudy.methods.means.plan import Plan
from simstudy.methods.means.scaling import scaled

# The default orders that lose their level on skewed columns, as they are and whitened.
FAILING, FAILING_WHITENED = (5, 6), (3, 4)
# Skewness counts once it is so many standard errors from 0, and its square over n this large.
PLAIN_T, HARMLESS = 2.5, 0.002


def without_high_orders(plan: Plan, values: Floats) -> Plan:
    """``plan``, less those of its default orders that fail if ``values`` are plainly skewed."""
    if not plan.options.default_orders or not plainly_skewed(values):
        return plan
    note = "orders above 4 are left out: on skewed columns they reject too often"
    return replace(plan, options=plan.options.without(FAILING, note), not_whitened=FAILING_WHITENED)


def plainly_skewed(values: Floats) -> bool:
    """Whether the columns are skewed, alike or not, by enough to matter with so many rows."""
    return max(_common_skewness(values) ** 2, _squared_skewness(values)) > HARMLESS * len(values)


def warn_of_skewness(values: Floats, corrected: bool) -> None:
    """Of skewness that matters to the maximum, which may be ``corrected`` for the average."""
    n, p = values.shape
    if p >= 20 and _squared_skewness(values, about_average=corrected) * np.log(p) ** 3 > n / 2:
        fault = "differ in skewness" if corrected else "are skewed"
        warn(
            f"the columns {fault}, so with {n} rows the maximum rejects too often; "
            "transform them, or leave math.inf out of orders"
        )


def _common_skewness(values: Floats) -> float:
    """The columns' average skewness, or 0 unless that is plainly not 0.

    Heavy tails would pass for skewness in third moments. So it is taken from the mean of z·|z|,
    for standardised values z, which is skewness/3.75 by the Edgeworth expansion.
    """
    z = scaled(center(values))
    # The second term changes no mean, but allows for the error of the centring.
    by_row = (z * (np.abs(z) - 2 * np.abs(z).mean(axis=0))).mean(axis=1)
    plain = by_row.mean() ** 2 > PLAIN_T**2 * by_row.var(ddof=1) / len(by_row)
    return 3.75 * float(by_row.mean()) if plain else 0.0


def _squared_skewness(values: Floats, about_average: bool = False) -> float:
    """The columns' mean squared skewness, or 0 unless two halves of the rows plainly agree."""
    n, p = values.shape
    if n < 8 or p < 10:
        return 0.0
    halves = []
    for half in values[::2], values[1::2]:
        z = scaled(center(half))
        skewness = (z**2 * z).mean(axis=0)
        halves.append(center(skewness) if about_average else skewness)
    agreement = halves[0] * halves[1]
    return float(agreement.mean()) if agreement.mean() > 4 * agreement.std() / np.sqrt(p) else 0.0
