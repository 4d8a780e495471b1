"""Rows with a constant total, such as shares, percentages and centred log-ratios.

U(1) is a mean of the rows' totals. If those are constant it holds only rounding, which
studentising would blow up to the size of evidence.
"""

from dataclasses import replace

import numpy as np

from simstudy.methods.calibration import warn
from simstudy.methods.inputs import Floats
from simstudy.methods.options import Options

# The totals' mean square over that of independent columns' totals. Above the first they are never
# taken as constant, and below the second always: that allows for arithmetic in single precision.
NEARLY_CONSTANT, CONSTANT = 1e-2, 1e-8
MOST_DIGITS = 10
CONSTANT_TOTAL_NOTE = (
    "order 1 is left out: the rows have a constant total, so it would test only their rounding"
)


def leave_out_order_one(options: Options, values: Floats, about: Floats | None = None) -> Options:
    """``options``, with no weight on order 1 if the rows of ``values`` have a constant total.

    ``values`` are all rows as they were recorded, and ``about`` their mean under the null: by
    default the columns' means. Totals that are constant, but not the null's, are evidence.
    """
    if 1 not in options.orders:
        return options
    departures = values - (values.mean(axis=0) if about is None else about)
    ratio = variation_of_totals(departures)
    if ratio > NEARLY_CONSTANT or (ratio > CONSTANT and not _within_rounding(departures, values)):
        return options
    options = replace(options, constant_total=True)
    if len(options.orders) == 1:
        warn("the rows have a constant total, so order 1 has nothing to test; add other orders")
        return replace(options, floor=1.0)
    return options.without([1])


def variation_of_totals(departures: Floats) -> float:
    """The mean square of the rows' totals, over what it would be for uncorrelated columns."""
    largest = np.abs(departures).max()
    if largest == 0:
        return 1.0
    departures = departures / largest
    return float(np.sum(departures.sum(axis=1) ** 2) / np.vdot(departures, departures))


def _within_rounding(departures: Floats, values: Floats) -> bool:
    """Whether the totals' spread is under 3.5 standard deviations of their rounding."""
    return bool(np.linalg.norm(departures.sum(axis=1)) <= np.linalg.norm(_last_digits(values)))


def _last_digits(values: Floats) -> Floats:
    """The unit of each entry's last digit, if all have so many decimals or significant digits."""
    with np.errstate(divide="ignore"):
        leading = 10 ** np.floor(np.log10(np.abs(values)))
    mantissas = values / np.where(leading > 0, leading, 1)
    return np.maximum(_common_step(values), _common_step(mantissas) * leading)


def _common_step(values: Floats) -> float:
    """The largest of 1, 0.1, 0.01, ... of which all values are multiples, or else 0."""
    for decimals in range(MOST_DIGITS):
        steps = values * 10.0**decimals
        # The relative tolerance admits decimals that were stored in single precision.
        if (np.abs(steps - np.round(steps)) <= np.minimum(2e-7 * np.abs(steps), 0.01)).all():
            return 10.0**-decimals
    return 0.0
